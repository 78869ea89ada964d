"""`evaluate`: several relay policies on the same episodes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from relay_gym import seeds as seed_ranges
from relay_gym.envs.game import Game, scenario_from
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import InputError, choice, refused, whole_number
from relay_gym.evaluation.episodes import play_episodes, require_end
from relay_gym.evaluation.results import Comparison, Entrant, PolicyResult, SeedsResult
from relay_gym.policies import POLICY_NAMES, PolicyLike, as_policy, seed_folders
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario, ScenarioLike
from relay_gym.scenario.flags import differences
from relay_gym.terminal import tracked

DEFAULT_POLICIES = ("bearing", "margin", "tuned", "retreat", "residual")
MAX_EPISODES = 1_000_000

Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike | Sequence[PolicyLike]]


def evaluate(
    policies: Policies = DEFAULT_POLICIES,
    *,
    episodes: int = 1_000,
    seed: int = 0,
    scenario: ScenarioLike = "field",
    opponent: Opponent = None,
    baseline: str | None = None,
    role: str = "residual",
    **settings: Any,
) -> Comparison:
    """Play each relay policy through the episodes of seeds `seed`, `seed + 1`, ...

    Args:
        policies: Names, paths, SB3 models or callables; a dict gives them your own names. A list
            in that dict, or a folder from `train --seeds`, is summarised as seeds of one recipe.
        episodes: How many each policy plays.
        seed: The first episode's seed. Training and tuning use none of those allowed here.
        scenario: A preset's name, a TOML file or a `Scenario`; `settings` change it.
        opponent: A behaviour or a policy for the agents. By default, the scenario's behaviour.
        baseline: The name of the policy that differences are taken from. By default, the first.
        role: `residual` or `direct`, for a callable or a model that does not state its own.
    """
    scenario = scenario_from(scenario, settings, "episodes", "seed", "opponent", "baseline", "role")
    count = whole_number("episodes", episodes, 1, MAX_EPISODES)
    first = whole_number("seed", seed, 0, seed_ranges.EVALUATION_END - count)
    seeds = range(first, first + count)
    require_end(scenario)
    Game("residual", scenario, opponent)  # refuses a wrong opponent before any work
    lineup = _Lineup(scenario, choice("role", role, RELAY_ROLES))
    lineup.add_all(policies)
    baseline = lineup.baseline(baseline)

    played = {
        entrant.name: play_episodes(entrant.policy, opponent, scenario, seeds)
        for entrant in tracked(list(lineup.entrants.values()), "Evaluating")
    }
    results = {
        name: PolicyResult.of(entrant, played[name], played[baseline])
        for name, entrant in lineup.entrants.items()
    }
    recipes = {
        name: SeedsResult.of({member: results[member] for member in members}, results[baseline])
        for name, members in lineup.recipes.items()
    }
    against = (
        "+".join(dict.fromkeys(scenario.behaviours)) if opponent is None else name_of(opponent)
    )
    notes = list(lineup.notes())
    return Comparison(scenario, opponent, against, seeds, baseline, results, recipes, notes)


def source_of(policy: object) -> str | None:
    return os.fspath(policy) if isinstance(policy, str | os.PathLike) else None


def name_of(policy: object) -> str:
    own = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
    return source_of(policy) or str(own)


class _Lineup:
    """The policies of a comparison, loaded, each under a name of its own."""

    def __init__(self, scenario: Scenario, role: str) -> None:
        self.scenario, self.role = scenario, role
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
        source = source_of(policy)
        folders = seed_folders(source) if source and source.lower() not in POLICY_NAMES else []
        return [(f"{name.rstrip('/')}/{f.name}", f) for f in folders] or [(name, policy)]

    def _add(self, name: str, given: Any) -> str:
        name = self._unused(name)
        policy = as_policy(given, self.scenario, RELAY_ROLES, self.role)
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

    def notes(self) -> Iterable[str]:
        for name, entrant in self.entrants.items():
            made_for = entrant.policy.scenario
            if made_for is not None and (changes := differences(made_for, self.scenario)):
                listed = ", ".join(f"{setting}={value}" for setting, value in changes.items())
                yield f"{name} was trained with {listed}."
