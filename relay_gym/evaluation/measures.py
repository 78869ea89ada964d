"""The figures of a comparison: how each is written, and which interval suits it."""

import math

import numpy as np

from relay_gym.core.figures import TABLE, Figure, figures_of
from relay_gym.evaluation.statistics import Estimate, gaffke, student, with_seeds
from relay_gym.metrics.metric import number_text
from relay_gym.scenario import Scenario

# A penalty has no useful bound, so its interval allows for an episode this many times the worst.
_UNSEEN = 2.0


class Measure(Figure):
    def estimate(self, values: np.ndarray, worth: float | None = None) -> Estimate:
        """`worth` is how many independent episodes these amount to, if fewer than they are."""
        return _within(values, *self._limits(values), worth)

    def difference(
        self, own: np.ndarray, other: np.ndarray, worth: float | None = None
    ) -> Estimate:
        (low, high), (least, most) = self._limits(own), self._limits(other)
        return _within(own.astype(float) - other, low - most, high - least, worth)

    def _limits(self, values: np.ndarray) -> tuple[float, float]:
        """Between which an episode that the sample missed is taken to lie."""
        if not self.rare_losses or len(values) < 2:
            return self.bounds
        if self.may_gain:
            return values.min() - np.ptp(values), values.max() + np.ptp(values)
        return _UNSEEN * values.min(), 0

    def over_seeds(
        self, values: np.ndarray, baseline: np.ndarray | None = None, worth: float | None = None
    ) -> Estimate:
        """Estimate a recipe's mean, or its paired difference from a `baseline`. `values` has a row
        for each training seed, and a column for each episode."""
        of_episodes, (low, high) = values.mean(axis=0), self.bounds
        if baseline is None:
            estimate = self.estimate(of_episodes, worth)
        else:
            estimate = self.difference(of_episodes, baseline, worth)
            low, high = low - high, high - low
        return _clipped(with_seeds(estimate, values.mean(axis=1)), low, high)

    def text(self, value: float, sign: str = "") -> str:
        if self.digits is None:
            return number_text(value, sign)
        return f"{value:{sign}z.{self.digits}{'%' if self.is_rate else 'f'}}"

    def interval(self, estimate: Estimate, gap: str = " ") -> str:
        return f"[{self.text(estimate.low)},{gap}{self.text(estimate.high)}]".replace("%", "")


Measures = dict[str, Measure]


def _clipped(estimate: Estimate, least: float, most: float) -> Estimate:
    mean, low, high = estimate
    return Estimate(mean, min(max(low, least), mean), max(min(high, most), mean))


def _within(values: np.ndarray, low: float, high: float, worth: float | None = None) -> Estimate:
    if high - low == math.inf:
        return _clipped(student(values, worth), low, high)
    return gaffke(np.clip(values, low, high), low, high, worth)  # a sum may round past a bound


def measures_of(scenario: Scenario, shown: int = TABLE, of_agents: bool = False) -> Measures:
    return {
        figure.name: Measure(**vars(figure)) for figure in figures_of(scenario, shown, of_agents)
    }


def legend_of(measures: Measures) -> str:
    sentences = (measure.about for measure in measures.values() if measure.about)
    return " ".join(["Means over episodes, with 95% intervals.", *sentences])
