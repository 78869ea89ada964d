"""`Meter`: working out a scenario's metrics after each step, and adding them up."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.truth import State
from relay_gym.errors import InputError
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.metrics.metric import REDUCTIONS, Metric
from relay_gym.scenario import Scenario

Array = np.ndarray

# A world's readings: the step that they are of, and how many steps the action has been held for;
# and what the metrics earned over those, and over the episode. From FIRST on, each metric has its
# value at that step, its figure for the held steps, and its figure for the episode.
_STEP, _HELD, _EARNED, RETURN, FIRST = range(5)
_NOW, _WHOLE, EACH = range(1, 4)
_NOWS = slice(FIRST + _NOW, None, EACH)
_MEAN, _SUM, _MIN = map(REDUCTIONS.index, ("mean", "sum", "min"))
_FIRST_TERM = len(RELAY_TERMS + AGENTS_TERMS)


@rule
def _is_finite(value: float) -> bool:
    """By its bits, since the compiler takes it that there is no NaN."""
    return bool((np.float64(value).view(np.int64) >> 52) & 2047 != 2047)


@rule
def _joined(reduction: float, so_far: float, value: float) -> float:
    if reduction in (_MEAN, _SUM):
        return so_far + value
    return min(so_far, value) if reduction == _MIN else max(so_far, value)


@kernel
def _add_up(
    metrics: Array, worlds: Array, readings: Array, outcomes: Array, terms: Array, extend: bool
) -> int:
    """Take in the worlds that have moved or begun anew. Gives the place of a bad value, or −1."""
    for w, own in enumerate(readings):
        step = lane(worlds[w // LANES], w % LANES).step
        if step == 0:  # which counts for nothing, and where a rate may be 0/0
            own[:FIRST] = 0.0
            for at in range(FIRST, len(own), EACH):
                own[at + _NOW], own[at + _WHOLE] = own[at] if _is_finite(own[at]) else 0.0, 0.0
        if step == own[_STEP]:
            continue
        own[_STEP], own[_HELD], own[_EARNED] = step, own[_HELD] * extend + 1, own[_EARNED] * extend
        for j, (low, high, weight, reduction, last_step) in enumerate(metrics):
            value, now, whole = own[FIRST + EACH * j :][:EACH]
            if not _is_finite(value) or (step <= last_step and not low <= value <= high):
                return w * len(metrics) + j
            if reduction == _MEAN and extend:
                now += (value - now) / own[_HELD]
            else:
                now = _joined(reduction, now, value) if extend else value
            own[FIRST + EACH * j + _NOW] = now
            own[FIRST + EACH * j + _WHOLE] = _joined(reduction, whole, value) if step > 1 else value
            own[_EARNED] += weight * value
            own[RETURN] += weight * value
            if terms.shape[1]:
                terms[w, _FIRST_TERM + j] += weight * value
        outcomes[w].relay_reward += own[_EARNED]
    return -1


class Meter:
    """It holds no state of its own: that is the simulator's `readings`, in which the compiled step
    leaves the values of the first `compiled` metrics."""

    def __init__(self, scenario: Scenario, compiled: int) -> None:
        self.metrics, self.names = scenario.metrics, [x.name for x in scenario.metrics]
        self.width = FIRST + EACH * len(self.names)
        self._to_measure = [(FIRST + EACH * j, x) for j, x in enumerate(self.metrics)][compiled:]
        rows = [(*x.bounds, x.weight, REDUCTIONS.index(x.reduce)) for x in self.metrics]
        self._table = np.array([(*row, scenario.steps) for row in rows])

    def read(self, simulator: Any, extend: bool = False) -> None:
        readings, worlds = simulator.readings, simulator.worlds.blocks
        if self._to_measure:
            state = State(simulator)
            for column, metric in self._to_measure:
                readings[:, column] = _measured(metric, state, len(readings))
        bad = _add_up(self._table, worlds, readings, simulator.outcomes, simulator.terms, extend)
        if bad >= 0:
            row, j = divmod(bad, len(self.metrics))
            metric, value = self.metrics[j], readings[row, FIRST + EACH * j]
            fault = f"outside its bounds={metric.bounds}" if np.isfinite(value) else "not finite"
            when = f"at {State(simulator).time[row]:g} s"
            raise InputError(f"The metric {metric.name!r} gave {value:g} {when}, which is {fault}.")

    def latest(self, readings: Array) -> dict[str, Array]:
        """Of the last step, or reduced over the steps for which its action was held."""
        return dict(zip(self.names, readings[:, _NOWS].T.copy(), strict=True))

    def latest_of(self, readings: Array, row: int) -> Iterator[tuple[str, float]]:
        return zip(self.names, readings[row, _NOWS].tolist())  # noqa: B905 (strict is slow)

    def episodes(self, readings: Array, name: str) -> Array:
        j = self.names.index(name)
        steps = np.maximum(readings[:, _STEP], 1) if self.metrics[j].reduce == "mean" else 1
        return readings[:, FIRST + EACH * j + _WHOLE] / steps


def _measured(metric: Metric, state: State, count: int) -> Array:
    try:
        values = np.asarray(metric.measure(state))
    except InputError as error:
        raise InputError(f"In the metric {metric.name!r}: {error}") from error
    except Exception as error:
        if isinstance(error, ValueError) and "read-only" in str(error):
            problem = "writes to the state, which is read-only. Work on a copy."
            raise InputError(f"The metric {metric.name!r} {problem}") from error
        error.add_note(f"This is in the metric {metric.name!r}.")
        raise
    if values.shape != (count,) or values.dtype.kind not in "fiub":
        raise InputError(
            f"The metric {metric.name!r} gave {values.dtype} of shape {values.shape}, and must "
            f"give a real number for each world: shape ({count},)."
        )
    return values
