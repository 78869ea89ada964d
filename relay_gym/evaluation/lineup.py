"""Loading the policies of a comparison, giving each a unique name, and choosing where they play."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from relay_gym.core.layout import layout_of
from relay_gym.core.observed import ImageSizes, Observed
from relay_gym.core.starts import county_of
from relay_gym.envs.opponents import (
    PLANNERS,
    Opponent,
    is_scripted,
    load_agents,
    name_of,
    opponent_name,
    source_of,
)
from relay_gym.errors import InputError, choice, refused
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.match import Setup, require_copyable
from relay_gym.files import keeping_inputs, note_inputs
from relay_gym.policies import PolicyRecord
from relay_gym.policies.loading import record_for
from relay_gym.policies.names import as_shipped, is_name, seed_folders, split_suffixes
from relay_gym.policies.origins import agreed_scenario, held_out, learned_scenarios
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.policies.sources import Source, open_policy
from relay_gym.roles import RELAY_ROLES, ROLES
from relay_gym.scenario import ScenarioLike, load_scenario
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.loading import shield_by_default
from relay_gym.tracks.loading import TracksLike, load_tracks

_UNUSED_WRAPPER = (
    "wrapper= is for models and functions, so it changes nothing here. To score a quantity of your "
    "own, and have +mpc plan for it, give it as a relay_gym.Metric in metrics=[...]."
)


@dataclass(frozen=True)
class Competitor:
    """One policy of a comparison, under the name that its row has."""

    name: str
    policy: PolicyRecord  # the relay's
    source: str | None  # what the command line would call it
    agents: PolicyRecord | str | None = None  # set when the agents' policies are compared

    def playing_in(self, setup: Setup) -> Setup:
        return dataclasses.replace(setup, opponent=self.agents) if self.agents else setup


@dataclass(frozen=True)
class Lineup:
    """The policies of a comparison, and the setup in which they play. With the role `evader`, each
    of the agents' policies meets the same relay."""

    setup: Setup
    competitors: dict[str, Competitor]
    recipes: dict[str, list[str]]  # the names of the competitors that are seeds of one recipe
    baseline: str
    against: str  # the name of the other side
    notes: list[str]  # sentences about choices that were made for the user
    inputs: frozenset[Path]  # the files that were read


class Entries:
    """The policies that the user gave, each read from its file and given a unique name."""

    class Entry(NamedTuple):
        opened: Source | str  # a name here is a behaviour, or an attacker that plans
        typed: str | None

    def __init__(self, of_agents: bool) -> None:
        self._of_agents = of_agents
        self.entries: dict[str, Entries.Entry] = {}
        self.recipes: dict[str, list[str]] = {}

    @property
    def sources(self) -> list[Source]:
        return [x.opened for x in self.entries.values() if isinstance(x.opened, Source)]

    def add_all(self, policies: Any) -> None:
        if isinstance(policies, Mapping):
            named = [(str(name), policy) for name, policy in policies.items()]
        else:
            listed = policies if isinstance(policies, list | tuple) else [policies]
            named = [(name_of(policy), policy) for policy in listed]
        if not named:
            raise refused("policies", policies, "at least one policy")
        for name, policy in named:
            members = _seeds_of(name, policy)
            if len(members) == 1:
                self._add(name, members[0][1])
            else:
                self.recipes[self._unused(name)] = [self._add(*member) for member in members]

    def _add(self, name: str, given: Any) -> str:
        name = self._unused(name)
        if self._of_agents and is_scripted(given):
            opened = given
        else:
            opened = open_policy(given, (*BEHAVIOURS, *PLANNERS) if self._of_agents else ())
        self.entries[name] = self.Entry(opened, source_of(given))
        return name

    def _unused(self, name: str) -> str:
        candidate, number = name, 1
        while candidate in self.entries or candidate in self.recipes:
            number += 1
            candidate = f"{name} #{number}"
        return candidate

    def baseline(self, name: Any) -> str:
        """Return the baseline's name, and add it to the entries if it is not among them yet."""
        if name is None:
            return next(iter(self.entries))
        if name in self.recipes:
            raise InputError(f"The baseline must be one policy, such as {self.recipes[name][0]!r}.")
        return name if name in self.entries else self._add(name_of(name), name)


def _seeds_of(name: str, policy: Any) -> list[tuple[str, Any]]:
    """Return the name and the policy of each training seed in a list, or in a folder from `train
    --seeds`. Any other policy is returned as a list of one."""
    if isinstance(policy, list | tuple) and policy:
        return [(f"{name}/{k}", member) for k, member in enumerate(policy)]
    source, suffixes = split_suffixes(source_of(policy) or "")
    is_path = source and not (isinstance(policy, str) and is_name(source))
    folders, stem = seed_folders(source) if is_path else [], name.removesuffix(suffixes).rstrip("/")
    return [(f"{stem}/{x.name}{suffixes}", f"{x}{suffixes}") for x in folders] or [(name, policy)]


def prepare_lineup(
    policies: Any,
    settings: Mapping[str, Any],
    *,
    scenario: ScenarioLike | None = None,
    opponent: Opponent = None,
    baseline: str | None = None,
    role: str | None = None,
    wrapper: Wrapper | None = None,
    tracks: TracksLike | None = None,
    plan_effort: float = 1.0,
    observe: Any = None,
    image_sizes: ImageSizes = None,
    county: str | None = None,
    mpc_effort: float = 1.0,
) -> Lineup:
    """Load and check the arguments of `evaluate` that say who plays, and where."""
    role = role and choice("role", role, ROLES)
    evading, notes = role == "evader", list[str]()
    with keeping_inputs() as inputs:
        given = Entries(evading)
        if policies is not None:
            given.add_all(policies)
            baseline = given.baseline(baseline)
        relay = open_policy(opponent) if evading and opponent is not None else None
        if scenario is None:
            learned = learned_scenarios(given.sources) or learned_scenarios(
                [relay] if relay else []
            )
            scenario = agreed_scenario(learned)
            if learned and not scenario:
                notes.append("The policies learned in different scenarios, so these play `field`.")
        scenario = load_scenario("field" if scenario is None else scenario, **settings)
        require_end(scenario)
        layout = layout_of(scenario)
        if policies is None:
            defaults = ("mixed", *layout.attackers) if evading else layout.lineup
            given.add_all({name: as_shipped(name) for name in defaults})
            baseline = given.baseline(baseline)
        if observed := Observed.of(observe, image_sizes, role):
            observed.require(scenario)

        setup = Setup(
            scenario,
            None if evading else opponent,
            None if tracks is None else load_tracks(tracks),
            plan_effort,
            county_of(county, scenario, default="test"),
            mpc_effort,
            scores_agents=evading,
            shield_by_default=shield_by_default(settings),
        )
        setup.check()
        adapting: dict[str, Any] = {"role": role, "wrapper": wrapper, "observed": observed}
        if evading:
            opponent = as_shipped(layout.player) if opponent is None else opponent
            competitors = _agents_competitors(given, setup, relay or opponent, adapting)
        else:
            competitors = _relay_competitors(given, setup, adapting)
        for competitor in competitors.values():
            if planner := competitor.playing_in(setup).planner:
                require_copyable(competitor.policy, planner)
        players = [x.agents if evading else x.policy for x in competitors.values()]
        if wrapper and not any(getattr(player, "pipeline", None) for player in players):
            notes.append(_UNUSED_WRAPPER)
        if setup.tracks is not None:
            setup = _kept_to_held_out(setup, [x.policy for x in competitors.values()], notes)
            note_inputs(*setup.tracks.files if setup.tracks else ())
        note_inputs(*scenario.terrain.files if scenario.terrain else ())

    against = opponent_name(opponent, scenario, recorded=setup.tracks is not None)
    return Lineup(
        setup, competitors, given.recipes, str(baseline), against, notes, frozenset(inputs)
    )


def _relay_competitors(
    given: Entries, setup: Setup, adapting: dict[str, Any]
) -> dict[str, Competitor]:
    return {
        name: Competitor(name, _relay(entry.opened, setup, "residual", adapting), entry.typed)
        for name, entry in given.entries.items()
    }


def _agents_competitors(
    given: Entries, setup: Setup, relay: Any, adapting: dict[str, Any]
) -> dict[str, Competitor]:
    policy = _relay(relay, setup, "direct", {})
    return {
        name: Competitor(name, policy, x.typed, load_agents(x.opened, setup.scenario, **adapting))
        for name, x in given.entries.items()
    }


def _relay(given: Any, setup: Setup, default_role: str, adapting: dict[str, Any]) -> PolicyRecord:
    return record_for(
        given,
        setup.scenario,
        RELAY_ROLES,
        default_role=default_role,
        mpc_effort=setup.mpc_effort,
        shield_by_default=setup.shield_by_default,
        **adapting,
    )


def _kept_to_held_out(setup: Setup, policies: list[PolicyRecord], notes: list[str]) -> Setup:
    assert setup.tracks is not None
    if (unseen := held_out(setup.tracks, policies)) is setup.tracks:
        return setup
    kept = "Every policy keeps to seconds {:g} to {:g} of the tracks, which none learned from."
    notes.append(kept.format(*unseen.span))
    setup = dataclasses.replace(setup, tracks=unseen)
    try:
        setup.check()
    except InputError as error:
        raise InputError(f"{notes[-1]} {error}") from None
    return setup
