"""The policies of a comparison, loaded, each under a name of its own."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relay_gym.core.layout import layout_of
from relay_gym.core.observed import ImageSizes, Observed
from relay_gym.envs.opponents import Opponent, load_agents, name_of, planner_named, source_of
from relay_gym.errors import InputError, choice, refused
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.match import Arena, require_copyable
from relay_gym.policies import Hints, Policy, PolicyLike, as_policy, seed_folders
from relay_gym.policies.loading import is_name, split_suffixes
from relay_gym.roles import RELAY_ROLES, ROLES
from relay_gym.scenario import Scenario
from relay_gym.tracks.loading import load_tracks


@dataclass(frozen=True)
class Entrant:
    name: str
    policy: Policy  # the relay's
    source: str | None  # what the command line would call it
    agents: Policy | str | None = None  # where those are what is compared

    def playing_in(self, arena: Arena) -> Arena:
        return dataclasses.replace(arena, opponent=self.agents) if self.agents else arena


class Lineup:
    """With a `relay`, they are the agents' policies, and each plays against that."""

    def __init__(self, arena: Arena, hints: Hints, relay: PolicyLike | None = None) -> None:
        self.arena, self.scenario, self.hints = arena, arena.scenario, hints
        self.against = name_of(relay) if relay else arena.opponent_name
        flown = Hints("direct", mpc_effort=arena.mpc_effort)
        self.relay = as_policy(relay, arena.scenario, RELAY_ROLES, flown) if relay else None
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
        if planner := self.entrants[name].playing_in(self.arena).planner:
            require_copyable(self.entrants[name].policy, planner)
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


def set_up(
    policies: Any,
    *,
    scenario: Scenario,
    opponent: Opponent = None,
    role: str | None = None,
    wrapper: Any = None,
    tracks: Any = None,
    plan_effort: float = 1.0,
    observe: Any = None,
    image_sizes: ImageSizes = None,
    county: str | None = None,
    mpc_effort: float = 1.0,
) -> tuple[Lineup, Arena]:
    """From those arguments of `evaluate` that say who plays, and where."""
    require_end(scenario)
    role, layout = role and choice("role", role, ROLES), layout_of(scenario)
    if observed := Observed.of(observe, image_sizes, role):
        observed.require(role or "residual", scenario)
    evading, recording = role == "evader", None if tracks is None else load_tracks(tracks)
    agents, relay = (None, opponent or layout.player) if evading else (opponent, None)
    arena = Arena(scenario, agents, recording, plan_effort, county, mpc_effort, evading)
    arena.check()
    lineup = Lineup(
        arena, Hints(role or "residual", role, wrapper, (), observed, mpc_effort), relay
    )
    usual = ("mixed", *layout.attackers) if evading else layout.lineup
    lineup.add_all(usual if policies is None else policies)
    return lineup, arena
