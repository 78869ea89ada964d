"""The opponents, which play the side that the learner does not."""

import copy
import functools
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from relay_gym.core.observed import packed
from relay_gym.core.simulator import Simulator
from relay_gym.errors import InputError, refused
from relay_gym.policies import PolicyLike, PolicyRecord
from relay_gym.policies.acting import actor_for, require_authority
from relay_gym.policies.loading import record_for
from relay_gym.policies.memory.controllers import SharedActor
from relay_gym.policies.names import SHIPPED, as_shipped
from relay_gym.policies.sources import open_policy
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.scenario.behaviours import BEHAVIOURS

Opponent = PolicyLike | None
Opponents = Opponent | Sequence[Opponent]
Pool = list[PolicyRecord | str | None]  # a name here is a behaviour, and None the scenario's own

PLANNERS = ("plan-escape", "plan-ram")


def source_of(policy: object) -> str | None:
    return os.fspath(policy) if isinstance(policy, str | os.PathLike) else None


def name_of(policy: object) -> str:
    if isinstance(policy, PolicyRecord):
        return policy.full_name
    stated = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
    return source_of(policy) or str(stated)


def opponent_name(opponent: object, scenario: Scenario, recorded: bool) -> str:
    if recorded:
        return "recorded tracks"
    if opponent is None:
        return "+".join(dict.fromkeys(scenario.behaviours))
    return name_of(opponent).removeprefix(SHIPPED)


def is_scripted(opponent: object) -> bool:
    """Return whether `opponent` names a behaviour or an attacker that plans, and not a policy."""
    is_behaviour = isinstance(opponent, str) and opponent.strip().lower() in BEHAVIOURS
    return is_behaviour or planner_named(opponent) is not None


def planner_named(opponent: object) -> str | None:
    name = opponent.strip().lower().replace("_", "-") if isinstance(opponent, str) else None
    return name if name in PLANNERS else None


def load_opponents(
    opponents: Opponents,
    role: str,
    scenario: Scenario,
    count: int = 1,
    recorded: bool = False,
    shield_by_default: bool = True,
) -> Pool:
    """Load and check a learner's opponents. `count` worlds take them in turn."""
    given: list = list(opponents) if isinstance(opponents, list | tuple) else [opponents]
    if not 1 <= len(given) <= count:
        allowed = f"one opponent, or a list of at most one for each of the {count} environments"
        raise refused("opponent", opponents, allowed)
    if recorded and (role == "evader" or any(opponent is not None for opponent in given)):
        clash = "the role 'evader'" if role == "evader" else "an opponent"
        raise InputError(f"tracks cannot go with {clash}: the recording moves the agents.")
    if name := next(filter(None, map(planner_named, given)), None):
        raise InputError(
            f"The opponent {name!r} tries its plans against the relay's policy, which an "
            "environment does not know. Use it in evaluate, play or record, or take 'hunter'."
        )
    if role == "evader":
        return [_opposing_relay(opponent, scenario, shield_by_default) for opponent in given]
    return [load_agents(opponent, scenario) for opponent in given]


def _opposing_relay(
    opponent: Opponent, scenario: Scenario, shield_by_default: bool
) -> PolicyRecord:
    given = as_shipped("bearing") if opponent is None else opponent
    policy = record_for(
        given, scenario, RELAY_ROLES, default_role="direct", shield_by_default=shield_by_default
    )
    require_authority(policy, scenario)
    return policy


def load_agents(opponent: Any, scenario: Scenario, **how: Any) -> PolicyRecord | str | None:
    """Return a behaviour's name, or an evader's record. `how` is as for `record_for`."""
    if opponent is None:
        return None
    if is_scripted(opponent):
        return planner_named(opponent) or str(scenario.replace(behaviour=opponent).behaviour)
    source = open_policy(opponent, (*scenario.known_behaviours, *PLANNERS))
    return record_for(source, scenario, ["evader"], default_role="evader", **how)


class OpponentPlayer:
    """One opponent's actor, and the worlds that it plays in.

    It does not hold the record, whose function may be one that pickle cannot store.
    """

    def __init__(
        self, policy: PolicyRecord, scenario: Scenario, rows: np.ndarray, use_original: bool
    ) -> None:
        self.name, self.role, self.observed = policy.full_name, policy.role, policy.observed
        self.binds, self.needs_view = policy.binds, policy.needs_view
        self.rows, self.actor = (
            rows,
            actor_for(policy, scenario, len(rows), use_original=use_original),
        )


class Opposition(ABC):
    """A pool of opponents, which take the worlds of a game in turn. `use_original` is as for
    `actor_for`."""

    _bound = False  # whether its players have their views of this game, and not of an original

    def __init__(self, simulator: Simulator, pool: Pool, use_original: bool) -> None:
        self.players: list[OpponentPlayer] = []
        recorded = bool(simulator.clips)
        simulator.opponents = [opponent_name(x, simulator.scenario, recorded) for x in pool]
        for k, opponent in enumerate(pool):
            rows = np.arange(k, simulator.count, len(pool))
            if policy := self._set_up(simulator, rows, opponent):
                self.players.append(OpponentPlayer(policy, simulator.scenario, rows, use_original))

    @abstractmethod
    def _set_up(self, simulator: Simulator, rows: np.ndarray, opponent: Any) -> PolicyRecord | None:
        """Set up the worlds in `rows` for `opponent`. Return its record, or None if the simulator
        plays that opponent itself."""

    @abstractmethod
    def act(self, game: Any) -> None:
        """Write the actions for the next simulation step."""

    def share_with_other_envs(self) -> None:
        """Make it safe for other environments to be given the same object as their opponent."""
        for player in self.players:
            player.actor = SharedActor.of(player.actor)

    def _bind(self, game: Any) -> None:
        """Give a view of its worlds to each player that asks for one, before it first acts in this
        game."""
        if not self._bound:
            self._bound = True
            for player in self.players:
                if player.needs_view:
                    player.actor.bind(game.view(player.rows, player.role, player.observed))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bound": False}

    def copies(self, rows: np.ndarray, exact: bool) -> Self:
        """Return the opposition of a batch whose k-th world is a copy of world `rows[k]`."""
        twin = copy.copy(self)
        twin.players = []
        for player in self.players:
            if player.binds:
                raise InputError(
                    f"fork cannot copy {player.name!r}, which has the original's bind_env."
                )
            if len(new_rows := np.flatnonzero(np.isin(rows, player.rows))):
                actor, copied = player.actor, copy.copy(player)
                if not exact:  # new generators are seeded from the old, which must not move on
                    actor = actor.copies(np.arange(len(player.rows)), exact=True)
                copied.actor = actor.copies(np.searchsorted(player.rows, rows[new_rows]), exact)
                copied.rows = new_rows
                twin.players.append(copied)
        return twin

    def reset(self, game: Any, rows: np.ndarray) -> None:
        self._bind(game)
        for player in self.players:
            player.actor.reset(np.flatnonzero(np.isin(player.rows, rows)))


class OpposingAgents(Opposition):
    """Scripts or policies that drive the agents against a relay."""

    def _set_up(self, simulator: Simulator, rows: np.ndarray, opponent: Any) -> PolicyRecord | None:
        if isinstance(opponent, PolicyRecord):
            simulator.script(rows, None)
            return opponent
        if isinstance(opponent, str):
            simulator.script(rows, [opponent])
        return None

    def act(self, game: Any) -> None:
        """Give new actions to the agents that have held theirs for `action_repeat` steps."""
        if not self.players:
            return
        simulator = game.simulator
        due = simulator.worlds["step"] % simulator.scenario.action_repeat == 0
        if due.any():
            self._bind(game)
            seen = functools.cache(lambda keys: packed(simulator.observe(keys, by_team=True)))
            for player in self.players:
                if len(acting := np.flatnonzero(due[player.rows])):
                    rows = player.rows[acting]
                    actions = player.actor.act(seen(player.observed)[rows], acting)
                    simulator.agent_actions[rows] = actions


class OpposingRelay(Opposition):
    """Policies that fly the relay against learning agents."""

    def _set_up(self, simulator: Simulator, rows: np.ndarray, opponent: Any) -> PolicyRecord | None:
        residual = opponent.is_bearing or opponent.role == "residual"
        simulator.configure_relay(rows, residual=residual, shield=opponent.shield)
        if opponent.observed:
            opponent.observed.require(simulator.scenario, simulator.count)
            simulator.prepare_to_observe(opponent.observed)
        return None if opponent.is_bearing else opponent

    def act(self, game: Any) -> None:
        if not self.players:
            return
        self._bind(game)
        simulator, seen = game.simulator, {}
        for player in self.players:
            if player.observed not in seen:
                seen[player.observed] = packed(simulator.observe(player.observed))
            observations = seen[player.observed][player.rows]
            simulator.relay_actions[player.rows] = player.actor.act(observations)
