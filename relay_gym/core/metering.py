"""`Meter`: working out a scenario's metrics after each step, and adding them up."""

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
# what the metrics earned over those, and over the episode; and then two figures for each metric.
_STEP, _HELD, _EARNED, RETURN, FIRST = range(5)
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
    values: Array,
    metrics: Array,
    worlds: Array,
    readings: Array,
    outcomes: Array,
    terms: Array,
    extend: bool,
    last_step: int,
) -> int:
    """Take in the worlds that have moved or begun anew. Gives the place of a bad value, or −1."""
    count = len(metrics)
    for w in range(len(readings)):
        step, own = lane(worlds[w // LANES], w % LANES).step, readings[w]
        if step == 0:  # which counts for nothing, and where a rate may be 0/0
            own[:] = 0.0
            for j in range(count):
                own[FIRST + j] = values[j, w] if _is_finite(values[j, w]) else 0.0
        if step == own[_STEP]:
            continue
        own[_STEP], own[_HELD], own[_EARNED] = step, own[_HELD] * extend + 1, own[_EARNED] * extend
        for j in range(count):
            (low, high, weight, reduction), value = metrics[j], values[j, w]
            if not _is_finite(value) or (step <= last_step and not low <= value <= high):
                return j * len(readings) + w
            now, whole = FIRST + j, FIRST + count + j
            if reduction == _MEAN and extend:
                own[now] += (value - own[now]) / own[_HELD]
            else:
                own[now] = _joined(reduction, own[now], value) if extend else value
            own[whole] = _joined(reduction, own[whole], value) if step > 1 else value
            own[_EARNED] += weight * value
            own[RETURN] += weight * value
            if terms.shape[1]:
                terms[w, _FIRST_TERM + j] += weight * value
        outcomes[w].relay_reward += own[_EARNED]
    return -1


class Meter:
    """It holds no state of its own: that is the simulator's `readings`."""

    def __init__(self, scenario: Scenario) -> None:
        self.metrics, self._last_step = scenario.metrics, scenario.steps
        self.names = [metric.name for metric in self.metrics]
        self.width = FIRST + 2 * len(self.names)
        self._table = np.array(
            [(*x.bounds, x.weight, REDUCTIONS.index(x.reduce)) for x in self.metrics]
        )

    def read(self, simulator: Any, extend: bool = False) -> None:
        state, count = State(simulator), simulator.count
        values = np.empty((len(self.names), count))
        for j, metric in enumerate(self.metrics):
            values[j] = _measured(metric, state, count)
        bad = _add_up(
            values, self._table, simulator.worlds.blocks, simulator.readings, simulator.outcomes,
            simulator.terms, extend, self._last_step,
        )  # fmt: skip
        if bad >= 0:
            metric, value = self.metrics[bad // count], values.flat[bad]
            fault = f"outside its bounds={metric.bounds}" if np.isfinite(value) else "not finite"
            when = f"at {state.time[bad % count]:g} s"
            raise InputError(f"The metric {metric.name!r} gave {value:g} {when}, which is {fault}.")

    def latest(self, readings: Array) -> dict[str, Array]:
        """Of the last step, or reduced over the steps for which its action was held."""
        return dict(zip(self.names, readings[:, FIRST:].T[: len(self.names)].copy(), strict=True))

    def latest_of(self, readings: Array, row: int) -> dict[str, float]:
        return dict(zip(self.names, readings[row].tolist()[FIRST:], strict=False))

    def episodes(self, readings: Array, name: str) -> Array:
        j = self.names.index(name)
        steps = np.maximum(readings[:, _STEP], 1) if self.metrics[j].reduce == "mean" else 1
        return readings[:, FIRST + len(self.names) + j] / steps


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
