"""The policies of a comparison, loaded, each under a name of its own."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relay_gym.envs.opponents import load_agents, planner_named
from relay_gym.errors import InputError, refused
from relay_gym.evaluation.match import Arena
from relay_gym.policies import Hints, Policy, as_policy, seed_folders
from relay_gym.policies.loading import is_name, split_suffixes
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Entrant:
    name: str
    policy: Policy  # the relay's
    source: str | None  # what the command line would call it
    agents: Policy | str | None = None  # where those are what is compared

    def playing_in(self, arena: Arena) -> Arena:
        return dataclasses.replace(arena, opponent=self.agents) if self.agents else arena


def source_of(policy: object) -> str | None:
    return os.fspath(policy) if isinstance(policy, str | os.PathLike) else None


def name_of(policy: object) -> str:
    own = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
    return source_of(policy) or str(own)


class Lineup:
    """With a `relay`, they are the agents' policies, and each plays against that."""

    def __init__(self, scenario: Scenario, hints: Hints, relay: Policy | None = None) -> None:
        self.scenario, self.hints, self.relay = scenario, hints, relay
        self.entrants: dict[str, Entrant] = {}
        self.recipes: dict[str, list[str]] = {}

    def add_all(self, policies: Any) -> None:
        if isinstance(policies, Mapping):
            named = [(str(name), policy) for name, policy in policies.items()]
        else:
            listed = policies if isinstance(policies, list | tuple) else [policies]
            named = [(name_of(policy), policy) for policy in listed]
        if not named:
            raise refused("policies", policies, "at least one policy")
        for name, policy in named:
            members = self._members(name, policy)
            if len(members) == 1:
                self._add(name, members[0][1])
            else:
                self.recipes[self._unused(name)] = [self._add(*member) for member in members]

    @staticmethod
    def _members(name: str, policy: Any) -> list[tuple[str, Any]]:
        if isinstance(policy, list | tuple) and policy:
            return [(f"{name}/{k}", member) for k, member in enumerate(policy)]
        source, shield = split_suffixes(source_of(policy) or "")
        folders = seed_folders(source) if source and not is_name(source) else []
        stem = name.removesuffix(shield).rstrip("/")
        return [(f"{stem}/{f.name}{shield}", f"{f}{shield}") for f in folders] or [(name, policy)]

    def _add(self, name: str, given: Any) -> str:
        name = self._unused(name)
        if self.relay:
            agents = planner_named(given) or load_agents(given, self.scenario, self.hints)
            self.entrants[name] = Entrant(name, self.relay, source_of(given), agents)
        else:
            policy = as_policy(given, self.scenario, RELAY_ROLES, self.hints)
            self.entrants[name] = Entrant(name, policy, source_of(given))
        return name

    def _unused(self, name: str) -> str:
        candidate, number = name, 1
        while candidate in self.entrants or candidate in self.recipes:
            number += 1
            candidate = f"{name} #{number}"
        return candidate

    def baseline(self, name: str | None) -> str:
        """The baseline's name. One that is not in the line-up yet joins it."""
        if name is None:
            return next(iter(self.entrants))
        if name in self.recipes:
            raise InputError(f"The baseline must be one policy, such as {self.recipes[name][0]!r}.")
        return name if name in self.entrants else self._add(name_of(name), name)
