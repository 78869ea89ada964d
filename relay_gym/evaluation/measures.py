"""The figures of a comparison: how each is written, and which interval suits it."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from relay_gym.core.figures import TABLE, EpisodeFigure, figures_of
from relay_gym.evaluation.statistics import Estimate, gaffke, student, with_seeds
from relay_gym.metrics.metric import number_text
from relay_gym.scenario import Scenario

# A penalty has no useful bound, so its interval allows for an episode this many times the worst.
_UNSEEN = 2.0


class Measure(EpisodeFigure):
    """A figure of an episode, with the methods that estimate its mean and write it as text."""

    def estimate(self, values: np.ndarray, effective_size: float | None = None) -> Estimate:
        """Return the mean with its interval. If the episodes overlap, `effective_size` is how many
        independent ones they amount to."""
        return _within(values, *self._limits(values), effective_size)

    def difference(
        self, values: np.ndarray, other: np.ndarray, effective_size: float | None = None
    ) -> Estimate:
        (low, high), (least, most) = self._limits(values), self._limits(other)
        return _within(values.astype(float) - other, low - most, high - least, effective_size)

    def _limits(self, values: np.ndarray) -> tuple[float, float]:
        """Return the limits between which we assume that any episode lies, even one that the sample
        missed."""
        if not self.rare_losses or len(values) < 2:
            return self.bounds
        if self.may_gain:
            return values.min() - np.ptp(values), values.max() + np.ptp(values)
        return _UNSEEN * values.min(), 0

    def over_seeds(
        self,
        values: np.ndarray,
        baseline: np.ndarray | None = None,
        effective_size: float | None = None,
    ) -> Estimate:
        """Estimate a recipe's mean, or its paired difference from a `baseline`. `values` has a row
        for each training seed, and a column for each episode."""
        of_episodes, (low, high) = values.mean(axis=0), self.bounds
        if baseline is None:
            estimate = self.estimate(of_episodes, effective_size)
        else:
            estimate = self.difference(of_episodes, baseline, effective_size)
            low, high = low - high, high - low
        return _clipped(with_seeds(estimate, values.mean(axis=1)), low, high)

    def for_column(self, estimates: Iterable[Estimate]) -> "Measure":
        """Return this measure with a fixed number of decimals, chosen so that the largest mean in a
        column has four significant figures. Very large or very small means keep their exponents."""
        largest = max((abs(x.mean) for x in estimates if math.isfinite(x.mean)), default=0)
        if self.digits is not None or not 1e-4 <= largest < 1e9:
            return self
        return dataclasses.replace(self, digits=max(3 - math.floor(math.log10(largest)), 0))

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


def _within(
    values: np.ndarray, low: float, high: float, effective_size: float | None = None
) -> Estimate:
    if high - low == math.inf:
        return _clipped(student(values, effective_size), low, high)
    return gaffke(
        np.clip(values, low, high), low, high, effective_size
    )  # a sum may round past a bound


def measures_of(scenario: Scenario, shown: int = TABLE, of_agents: bool = False) -> Measures:
    return {
        figure.name: Measure(**vars(figure)) for figure in figures_of(scenario, shown, of_agents)
    }


def legend_of(measures: Measures) -> str:
    sentences = (measure.about for measure in measures.values() if measure.about)
    return " ".join(["Means over episodes, with 95% intervals.", *sentences])
