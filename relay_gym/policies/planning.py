"""`+mpc`: a relay that tries changes to its base policy's action in the worlds that it imagines,
and flies those that earn the most of the scenario's reward.

It uses only an environment's `time`, `imagine`, `fork` and `step`, and a policy's `value`, as a
user's planner can.
"""

import copy
import dataclasses
import math
from typing import Any

import numpy as np

from relay_gym.core.model.scoring import RELAY_TERMS
from relay_gym.core.observed import packed
from relay_gym.errors import InputError, real_number
from relay_gym.policies.memory.actors import ALL, Actor, Rows
from relay_gym.policies.names import MPC
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import Scenario

LEAST_EFFORT, MOST_EFFORT = 0.1, 100.0

PERIOD = 0.5  # s between plans
STEP, HORIZON, HELD = 0.25, 4.0, 2.5  # s that an imagined step, a trial and an offset last
TEAMS, OFFSETS = 5, 14  # at an effort of 1
SPREAD = np.array([0.4, 0.4, 0.5, 0.2])  # of an offset's forward, left, up and yaw
OFFSET_COST = 0.02  # for each squared unit of offset, where a whole trial's reward counts 1
SOFTNESS = 0.01  # offsets that score within about this of the best are blended with it
EASING = 0.2  # s over which the offset flown follows the plan's


def with_planner(base: PolicyRecord, effort: float) -> PolicyRecord:
    """Return the record of `base` with the planner on top. Refuse a base that the planner cannot
    simulate."""
    effort = real_number("mpc_effort", effort, LEAST_EFFORT, MOST_EFFORT)
    if base.role == "evader":
        raise InputError(f"+mpc plans for the relay, but {base.name!r} drives the agents.")
    if base.needs_view or base.remembers or not base.batched:
        raise InputError(
            f"+mpc plays {base.full_name!r} in many imagined worlds in one call, so that must have "
            "no memory (no reset, clone, bind_env, frame stack or LSTM), and batched = True."
        )
    return dataclasses.replace(base, mpc_effort=effort, suffixes=MPC + base.suffixes)


def critic_for(base: PolicyRecord, scenario: Scenario) -> Any:
    """Return the base's `Network` if it has a critic that learned this scenario's reward, and
    otherwise None. The critic of another reward would pull the planner away from this one."""
    network = base.network
    if network is None or not network.critic:
        return None
    return network if _reward_of(network.scenario) == _reward_of(scenario) else None


def _reward_of(scenario: Scenario) -> dict[str, Any]:
    """Return the settings that define the relay's reward. A radio changes what `linked` means."""
    weights = {f"{term}_weight": getattr(scenario, f"{term}_weight") for term in RELAY_TERMS}
    metrics = {metric.name: metric.weight for metric in scenario.metrics if metric.weight}
    return weights | {"metrics": metrics, "frequency_ghz": scenario.frequency_ghz}


def trial_counts(effort: float) -> tuple[int, int]:
    """Return how many teams a plan imagines, and how many offsets it tries against each."""
    return max(1, round(TEAMS * math.sqrt(effort))), max(4, round(OFFSETS * math.sqrt(effort)))


class MpcActor(Actor):
    """The planner. Its random draws depend only on the time in an episode, so its score is the same
    in any batch."""

    _env: Any = None
    _is_copy = False

    def __init__(
        self, base: Actor, count: int, effort: float, takes_dict: bool, critic: Any
    ) -> None:
        self._base, self._takes_dict, self._critic = base, takes_dict, critic
        self._teams, self._width = trial_counts(effort)
        self._chosen, self._flown = np.zeros((2, count, len(SPREAD)))
        self._last = np.full(count, math.inf)  # when it last acted

    def bind(self, view: Any) -> None:
        self._env = view

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        if self._env is None and self._is_copy:
            return self._base.act(observations)
        if self._env is None:
            raise InputError("+mpc needs its environment: load_policy(name, env) hands it that.")
        if len(observations) != len(self._last):
            raise InputError(f"+mpc was given {len(self._last)} worlds, and acts in all at once.")
        time = np.atleast_1d(self._env.time)
        begins = time < self._last
        self._chosen[begins], self._flown[begins] = 0, 0
        self._last[begins] = time[begins] - PERIOD
        number = np.floor(time / PERIOD + 1e-6).astype(int)
        due = number > np.floor(self._last / PERIOD + 1e-6)
        if due.any():
            self._chosen[due] = self._plan(number)[due]
        eased = -np.expm1((self._last - time) / EASING)
        self._flown += (self._chosen - self._flown) * eased[:, None]
        self._last = time.astype(float)
        return np.clip(self._base.act(observations) + self._flown, -1, 1).astype(np.float32)

    def _plan(self, numbers: np.ndarray) -> np.ndarray:
        """Try some offsets in each world's imagined futures, and return a blend of the best for
        each world."""
        offsets = self._offsets(numbers)
        try:
            trials = self._env.imagine(self._teams, numbers, STEP, all_metrics=False)
            trials = trials.fork(self._width)
        except InputError as error:
            raise InputError(
                f"+mpc cannot make {self._teams * self._width} trials for each of num_envs="
                f"{len(numbers):,}. Take fewer worlds, or lower mpc_effort. In imagine: {error}"
            ) from error
        tried = np.repeat(offsets[:, None], self._teams, axis=1).reshape(-1, len(SPREAD))
        seen, earned, steps = trials.last_observation, 0.0, round(HORIZON / STEP)
        for step in range(steps):
            is_part = isinstance(seen, dict) and not self._takes_dict
            actions = self._base.act(seen["summary"] if is_part else packed(seen))
            seen, rewards, *_ = trials.step(actions + tried * (step * STEP < HELD))
            earned += rewards
        if self._critic:  # whose return has a reward for each of its own, shorter steps
            earned += self._critic.value(packed(seen)) * (self._critic.scenario.dt / STEP)
        s = trials.scenario
        whole = steps * (max(s.view_weight, s.link_weight) + s.served_weight or 1.0)
        scores = np.reshape(earned, (len(offsets), self._teams, -1)).mean(axis=1) / whole
        scores -= OFFSET_COST * (offsets**2).sum(axis=2)
        weights = np.exp((scores - scores.max(axis=1, keepdims=True)) / SOFTNESS)
        return (offsets * weights[..., None]).sum(axis=1) / weights.sum(axis=1, keepdims=True)

    def _offsets(self, numbers: np.ndarray) -> np.ndarray:
        """Return the offsets to try. They are zero, the last choice, and pairs of opposite random
        changes to half of the last choice."""
        shape = (self._width - 1) // 2, len(SPREAD)
        draws = {
            n: np.random.default_rng(n).normal(0, SPREAD, shape) for n in set(numbers.tolist())
        }
        drawn, last = np.array([draws[n] for n in numbers.tolist()]), self._chosen[:, None]
        return np.hstack([0 * last, last, last / 2 + drawn, last / 2 - drawn])[:, : self._width]

    def reset(self, rows: Rows) -> None:
        self._last[rows] = math.inf

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        """Return copies of the base policy's actor, since an attacker's plans model only the
        base."""
        twin = copy.copy(self)
        twin._base, twin._env = self._base.copies(rows, exact), None
        twin._chosen, twin._flown = self._chosen[rows], self._flown[rows]
        twin._last = self._last[rows]
        twin._is_copy = True
        return twin
