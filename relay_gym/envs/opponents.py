"""The side that the learner does not play."""

from collections.abc import Sequence

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.errors import refused
from relay_gym.policies import Policy, PolicyLike, as_policy
from relay_gym.policies.analytic import is_bearing
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import BEHAVIOURS

Opponent = PolicyLike | None
Opponents = Opponent | Sequence[Opponent]


def _shares(opponents: Opponents, count: int) -> list[tuple[slice, Opponent]]:
    """Each opponent with its worlds. The worlds of a batch take a list of them in turn."""
    pool: list = list(opponents) if isinstance(opponents, list | tuple) else [opponents]
    if not 1 <= len(pool) <= count:
        allowed = f"one opponent, or a list of at most one for each of the {count} environments"
        raise refused("opponent", opponents, allowed)
    return [(slice(k, None, len(pool)), opponent) for k, opponent in enumerate(pool)]


class OpposingAgents:
    """Scripts or policies that drive the agents against a learning relay."""

    def __init__(self, simulator: Simulator, opponents: Opponents) -> None:
        scenario = simulator.scenario
        self.policies: list[tuple[np.ndarray, Policy]] = []
        for rows, opponent in _shares(opponents, simulator.count):
            if isinstance(opponent, str) and opponent.strip().lower() in BEHAVIOURS:
                simulator.script(rows, scenario.replace(behaviour=opponent).behaviours)
            elif opponent is not None:
                policy = as_policy(opponent, scenario, ["evader"], "evader", BEHAVIOURS)
                self.policies.append((np.arange(simulator.count)[rows], policy))
                simulator.script(rows, None)

    def act(self, simulator: Simulator) -> None:
        """Give new actions to the agents that have held theirs for `action_repeat` steps."""
        if not self.policies:
            return
        due = simulator.worlds["step"] % simulator.scenario.action_repeat == 0
        if due.any():
            observations = simulator.team_observations()
            for rows, policy in self.policies:
                rows = rows[due[rows]]
                if len(rows):
                    simulator.agent_actions[rows] = policy.act(observations[rows])


class OpposingRelay:
    """Policies that fly the relay against learning agents."""

    def __init__(self, simulator: Simulator, opponents: Opponents) -> None:
        self.policies: list[tuple[slice, Policy]] = []
        for rows, opponent in _shares(opponents, simulator.count):
            given = "bearing" if opponent is None else opponent
            policy = as_policy(given, simulator.scenario, RELAY_ROLES, "direct")
            simulator.worlds["residual"][rows] = is_bearing(policy) or policy.role == "residual"
            if not is_bearing(policy):  # which the simulator flies without leaving the kernel
                self.policies.append((rows, policy))

    def act(self, simulator: Simulator) -> None:
        if self.policies:
            observations = simulator.relay_observations()
            for rows, policy in self.policies:
                simulator.relay_actions[rows] = policy.act(observations[rows])
