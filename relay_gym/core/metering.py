"""`Meter`: working out a scenario's metrics after each step, and adding them up."""

from typing import Any

import numpy as np

from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.truth import State
from relay_gym.errors import InputError
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, REAL, WHOLE, lane, record
from relay_gym.metrics.metric import REDUCTIONS, Metric
from relay_gym.scenario import Scenario

Array = np.ndarray

# Of one metric in one world. `latest` is reduced over the steps for which the action was `held`.
READING = record(value=REAL, latest=REAL, episode=REAL, step=WHOLE, held=WHOLE)
_MEAN, _SUM, _MIN = map(REDUCTIONS.index, ("mean", "sum", "min"))
_FIRST_TERM = len(RELAY_TERMS + AGENTS_TERMS)
_IMAGINED = " This was in an imagined world, where a plan may go that is never flown."


@rule
def _is_finite(value: float) -> bool:
    """Tell whether a number is finite from its bits, since the compiler assumes that there is no
    NaN."""
    return bool((np.float64(value).view(np.int64) >> 52) & 2047 != 2047)


@rule
def _reduced(reduction: float, so_far: float, value: float, count: int) -> float:
    """Return a running reduction, such as a mean, after it takes in its `count`-th value."""
    if count == 1:
        return value
    if reduction in (_MEAN, _SUM):
        return so_far + (value if reduction == _SUM else (value - so_far) / count)
    return min(so_far, value) if reduction == _MIN else max(so_far, value)


@kernel
def _add_up(
    metrics: Array, worlds: Array, readings: Array, outcomes: Array, terms: Array, extend: bool
) -> int:
    """Add the new readings to the totals and the reward, in each world that has stepped or been
    reset. Return the index of the first bad value, or −1 if there is none."""
    for w in range(len(readings)):
        world = lane(worlds[w // LANES], w % LANES)
        for j, (low, high, weight, reduction, last_step) in enumerate(metrics):
            reading, value, step = readings[w, j], readings[w, j].value, world.step
            if step == 0:  # the value at a reset is not scored, and may be 0/0
                reading.step, reading.episode = 0, 0.0
                reading.latest = value if _is_finite(value) else 0.0
            elif step != reading.step:
                if not _is_finite(value) or (step <= last_step and not low <= value <= high):
                    return w * len(metrics) + j
                reading.step, reading.held = step, reading.held + 1 if extend else 1
                reading.latest = _reduced(reduction, reading.latest, value, reading.held)
                reading.episode = _reduced(reduction, reading.episode, value, step)
                world.reward_sum += weight * value
                world.outcome.relay_reward += weight * value
                outcomes[w].relay_reward += weight * value
                if terms.shape[1]:
                    terms[w, _FIRST_TERM + j] += weight * value
    return -1


class Meter:
    """Fills a simulator's `readings` with its metrics. The compiled step has already worked out the
    first `compiled` of them."""

    def __init__(self, scenario: Scenario, compiled: int, imagined: bool) -> None:
        self._where = _IMAGINED if imagined else ""
        self.names = [metric.name for metric in scenario.metrics]
        self._to_measure = list(enumerate(scenario.metrics))[compiled:]
        rows = [(*x.bounds, x.weight, REDUCTIONS.index(x.reduce)) for x in scenario.metrics]
        self._table = np.array([(*row, scenario.steps) for row in rows])

    def read(self, simulator: Any, extend: bool = False) -> None:
        readings, worlds = simulator.readings, simulator.worlds.blocks
        if self._to_measure:
            state = State(simulator)
            for j, metric in self._to_measure:
                readings["value"][:, j] = _measured(metric, state, len(readings), self._where)
        bad = _add_up(self._table, worlds, readings, simulator.outcomes, simulator.terms, extend)
        if bad >= 0:
            row, j = divmod(bad, len(self.names))
            metric, value = simulator.scenario.metrics[j], readings["value"][row, j]
            fault = f"outside its bounds={metric.bounds}" if np.isfinite(value) else "not finite"
            when = f"at {simulator.times()[row]:g} s"
            raise InputError(
                f"The metric {metric.name!r} gave {value:g} {when}, which is {fault}.{self._where}"
            )


def _measured(metric: Metric, state: State, count: int, where: str) -> Array:
    try:
        values = np.asanyarray(metric.measure(state))
    except Exception as error:
        wrote = isinstance(error, ValueError) and "read-only" in str(error)
        if wrote or isinstance(error, InputError):
            problem = "The state is read-only. Work on a copy." if wrote else error
            raise InputError(f"In the metric {metric.name!r}: {problem}{where}") from error
        error.add_note(f"This is in the metric {metric.name!r}.{where}")
        raise
    if values.shape != (count,) or values.dtype.kind not in "fiub":
        raise InputError(
            f"The metric {metric.name!r} gave {values.dtype} of shape {values.shape}, and must "
            f"give a real number for each world: shape ({count},).{where}"
        )
    return values if type(values) is np.ndarray else np.ma.filled(values.astype(float), np.nan)
