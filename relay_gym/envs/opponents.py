"""The side that the learner does not play."""

import copy
import dataclasses
import functools
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from relay_gym.core.observed import Observed, packed
from relay_gym.core.simulator import Simulator
from relay_gym.errors import InputError, refused, warn_of
from relay_gym.policies import Hints, Policy, PolicyLike, actor_for, as_policy
from relay_gym.policies.base import traits_of
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.memory.controllers import Borrowed, Cloned
from relay_gym.policies.shielded import is_bearing, require_authority, require_plain
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.scenario.behaviours import BEHAVIOURS

Opponent = PolicyLike | None
Opponents = Opponent | Sequence[Opponent]
Pool = list[Policy | str | None]  # a name here is a behaviour, and None the scenario's own

PLANNERS = ("plan-escape", "plan-ram")


def source_of(policy: object) -> str | None:
    return os.fspath(policy) if isinstance(policy, str | os.PathLike) else None


def name_of(policy: object) -> str:
    own = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
    return source_of(policy) or str(own)


def opponent_name(opponent: object, scenario: Scenario, recorded: bool) -> str:
    if recorded:
        return "recorded tracks"
    return "+".join(dict.fromkeys(scenario.behaviours)) if opponent is None else name_of(opponent)


def planner_named(opponent: object) -> str | None:
    name = opponent.strip().lower().replace("_", "-") if isinstance(opponent, str) else None
    return name if name in PLANNERS else None


def load_opponents(
    opponents: Opponents, role: str, scenario: Scenario, count: int = 1, recorded: bool = False
) -> Pool:
    """A learner's opponents, loaded and checked. `count` worlds take them in turn."""
    given: list = list(opponents) if isinstance(opponents, list | tuple) else [opponents]
    if not 1 <= len(given) <= count:
        allowed = f"one opponent, or a list of at most one for each of the {count} environments"
        raise refused("opponent", opponents, allowed)
    if recorded and (role == "evader" or any(opponent is not None for opponent in given)):
        clash = "the role 'evader'" if role == "evader" else "an opponent"
        raise InputError(f"tracks cannot go with {clash}: the recording moves the agents.")
    for name in filter(None, map(planner_named, given)):
        raise InputError(
            f"The opponent {name!r} tries its plans against the relay's policy, which an "
            "environment does not know. Use it in evaluate, play or record, or take 'hunter'."
        )
    load = _opposing_relay if role == "evader" else load_agents
    return [load(opponent, scenario) for opponent in given]


def _opposing_relay(opponent: Opponent, scenario: Scenario) -> Policy:
    given = "bearing" if opponent is None else opponent
    policy = as_policy(given, scenario, RELAY_ROLES, Hints("direct"))
    require_authority(policy, scenario)
    require_plain(policy, "an opponent", plans=True)
    return policy


def load_agents(
    opponent: Opponent, scenario: Scenario, given: Hints | None = None
) -> Policy | str | None:
    if opponent is None:
        return None
    if isinstance(opponent, str) and opponent.strip().lower() in BEHAVIOURS:
        return str(scenario.replace(behaviour=opponent).behaviour)
    names = *scenario.known_behaviours, *PLANNERS
    hints = dataclasses.replace(given or Hints("evader"), other_names=names)
    return as_policy(opponent, scenario, ["evader"], hints)


class Seat(NamedTuple):
    """It does not hold the policy, whose function may be one that pickle cannot store."""

    rows: np.ndarray
    actor: Actor
    observed: Observed | None
    binder: str | None  # its name, if it drives the agents and asks for the environment
    batched: bool
    plans_as: str | None  # its role, if it is a relay with `+mpc`


class Opposition(ABC):
    """A pool, playing the worlds of a simulator. `own` is as for `actor_for`."""

    _bound: str | None = None  # the name of a controller that has the environment
    _env: Any = None
    _stale = False  # in a copy, whose controller still has the original's environment

    def __init__(self, simulator: Simulator, pool: Pool, own: bool) -> None:
        self.seats: list[Seat] = []
        self._alone = len(pool) == 1
        recorded = bool(simulator.clips)
        simulator.opponents = [opponent_name(x, simulator.scenario, recorded) for x in pool]
        for k, opponent in enumerate(pool):
            rows = np.arange(k, simulator.count, len(pool))
            if policy := self._seat(simulator, rows, opponent):
                actor = actor_for(policy, simulator.scenario, len(rows), own=own)
                its = traits_of(policy)
                binder = policy.name if its.binds and policy.role == "evader" else None
                plans_as = policy.role if its.trials else None
                self.seats.append(Seat(rows, actor, its.observed, binder, its.batched, plans_as))

    @abstractmethod
    def _seat(self, simulator: Simulator, rows: np.ndarray, opponent: object) -> Policy | None:
        """Set the worlds up for `opponent`, and return it unless the simulator plays it itself."""

    @abstractmethod
    def act(self, simulator: Simulator) -> None:
        """Write the actions for the next simulation step."""

    def take_turns(self) -> None:
        """For an environment whose opponent others may have been given too."""
        self.seats = [seat._replace(actor=Borrowed.of(seat.actor)) for seat in self.seats]

    def introduce(self, env: Any) -> None:
        """Hand the environment to the agents' controller, if it asks for that."""
        for rows, actor, _, binder, *_ in (seat for seat in self.seats if seat.binder):
            if isinstance(actor, Cloned):
                actor.bind([env._world(row) for row in rows.tolist()])
            elif self._alone:
                actor.bind(env)
            else:
                warn_of(f"The bind_env of {binder!r} is not called: it has only part of the batch.")
                continue
            self._bound, self._env = binder, env

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _stale="_bound" in state)

    def _catch_up(self) -> None:
        if self._stale:
            self._stale = False
            self.introduce(self._env)

    def copies(self, rows: np.ndarray, exact: bool) -> Self:
        """For a batch whose k-th world is a copy of world `rows[k]`."""
        if self._bound:
            raise InputError(
                f"fork cannot copy {self._bound!r}, which has the original's bind_env."
            )
        twin = copy.copy(self)
        twin.seats = []
        for seat in self.seats:
            own, actor = seat.rows, seat.actor
            if len(new := np.flatnonzero(np.isin(rows, own))):
                source = actor if exact else actor.copies(np.arange(len(own)), exact=True)
                copied = source.copies(np.searchsorted(own, rows[new]), exact)
                twin.seats.append(seat._replace(rows=new, actor=copied))
        return twin

    def reset(self, rows: np.ndarray) -> None:
        self._catch_up()
        for own, actor, *_ in self.seats:
            actor.reset(np.flatnonzero(np.isin(own, rows)))


class OpposingAgents(Opposition):
    """Scripts or policies that drive the agents against a relay."""

    def _seat(self, simulator: Simulator, rows: np.ndarray, opponent: object) -> Policy | None:
        if isinstance(opponent, Policy):
            simulator.script(rows, None)
            return opponent
        if isinstance(opponent, str):
            simulator.script(rows, [opponent])
        return None

    def act(self, simulator: Simulator) -> None:
        """Give new actions to the agents that have held theirs for `action_repeat` steps."""
        if not self.seats:
            return
        due = simulator.worlds["step"] % simulator.scenario.action_repeat == 0
        if due.any():
            self._catch_up()
            seen = functools.cache(lambda observed: packed(simulator.team_parts(observed)))
            for rows, actor, observed, *_ in self.seats:
                if len(own := np.flatnonzero(due[rows])):
                    observations = seen(observed)[rows[own]]
                    simulator.agent_actions[rows[own]] = actor.act(observations, own)


class OpposingRelay(Opposition):
    """Policies that fly the relay against learning agents."""

    def _seat(self, simulator: Simulator, rows: np.ndarray, opponent: object) -> Policy | None:
        assert isinstance(opponent, Policy)
        is_law, shield = is_bearing(opponent), traits_of(opponent).shielded
        simulator.seat_relay(rows, residual=is_law or opponent.role == "residual", shield=shield)
        return None if is_law else opponent

    def act(self, simulator: Simulator) -> None:
        if self.seats:
            observations = simulator.relay_observations()
            for rows, actor, *_ in self.seats:
                simulator.relay_actions[rows] = actor.act(observations[rows])
