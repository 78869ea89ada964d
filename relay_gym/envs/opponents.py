"""The side that the learner does not play."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.errors import InputError, refused
from relay_gym.policies import Hints, Policy, PolicyLike, actor_for, as_policy
from relay_gym.policies.analytic import is_bearing
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.memory.controllers import Borrowed
from relay_gym.policies.shielded import ShieldedPolicy, require_authority, require_plain, unshielded
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.scenario.behaviours import BEHAVIOURS

Opponent = PolicyLike | None
Opponents = Opponent | Sequence[Opponent]
Pool = list[Policy | str | None]  # a name here is a behaviour, and None the scenario's own

PLANNERS = ("plan-escape", "plan-ram")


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
    load = _opposing_relay if role == "evader" else _opposing_agents
    return [load(opponent, scenario) for opponent in given]


def _opposing_relay(opponent: Opponent, scenario: Scenario) -> Policy:
    given = "bearing" if opponent is None else opponent
    policy = as_policy(given, scenario, RELAY_ROLES, Hints("direct"))
    require_authority(policy, scenario)
    require_plain(policy, "an opponent")
    return policy


def _opposing_agents(opponent: Opponent, scenario: Scenario) -> Policy | str | None:
    if opponent is None:
        return None
    if isinstance(opponent, str) and opponent.strip().lower() in BEHAVIOURS:
        return str(scenario.replace(behaviour=opponent).behaviour)
    hints = Hints("evader", other_names=(*scenario.known_behaviours, *PLANNERS))
    policy = as_policy(opponent, scenario, ["evader"], hints)
    require_plain(policy, "an opponent")
    return policy


class Opposition(ABC):
    """A pool, playing the worlds of a simulator. `own` is as for `actor_for`."""

    def __init__(self, simulator: Simulator, pool: Pool, own: bool) -> None:
        self.actors: list[tuple[np.ndarray, Actor]] = []
        for k, opponent in enumerate(pool):
            rows = np.arange(k, simulator.count, len(pool))
            if policy := self._seat(simulator, rows, opponent):
                self.actors.append(
                    (rows, actor_for(policy, simulator.scenario, len(rows), own=own))
                )

    @abstractmethod
    def _seat(self, simulator: Simulator, rows: np.ndarray, opponent: object) -> Policy | None:
        """Set the worlds up for `opponent`, and return it unless the simulator plays it itself."""

    @abstractmethod
    def act(self, simulator: Simulator) -> None:
        """Write the actions for the next simulation step."""

    def take_turns(self) -> None:
        """For an environment whose opponent others may have been given too."""
        self.actors = [(rows, Borrowed.of(actor)) for rows, actor in self.actors]

    def copies(self, rows: np.ndarray, exact: bool) -> Self:
        """For a batch whose k-th world is a copy of world `rows[k]`."""
        twin = copy.copy(self)
        twin.actors = []
        for own, actor in self.actors:
            if len(new := np.flatnonzero(np.isin(rows, own))):
                source = actor if exact else actor.copies(np.arange(len(own)), exact=True)
                twin.actors.append((new, source.copies(np.searchsorted(own, rows[new]), exact)))
        return twin

    def reset(self, rows: np.ndarray) -> None:
        for own, actor in self.actors:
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
        if not self.actors:
            return
        due = simulator.worlds["step"] % simulator.scenario.action_repeat == 0
        if due.any():
            observations = simulator.team_observations()
            for rows, actor in self.actors:
                if len(own := np.flatnonzero(due[rows])):
                    simulator.agent_actions[rows[own]] = actor.act(observations[rows[own]], own)


class OpposingRelay(Opposition):
    """Policies that fly the relay against learning agents."""

    def _seat(self, simulator: Simulator, rows: np.ndarray, opponent: object) -> Policy | None:
        assert isinstance(opponent, Policy)
        is_law, shield = is_bearing(unshielded(opponent)), isinstance(opponent, ShieldedPolicy)
        simulator.seat_relay(rows, residual=is_law or opponent.role == "residual", shield=shield)
        return None if is_law else opponent

    def act(self, simulator: Simulator) -> None:
        if self.actors:
            observations = simulator.relay_observations()
            for rows, actor in self.actors:
                simulator.relay_actions[rows] = actor.act(observations[rows])
