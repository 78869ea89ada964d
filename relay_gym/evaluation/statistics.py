"""95% intervals for the measures of a comparison."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean and its interval, which is unbounded where one sample leaves it unknown."""

    mean: float
    low: float
    high: float


def wilson(hits: int, trials: int) -> Estimate:
    interval = stats.binomtest(hits, trials).proportion_ci(CONFIDENCE, method="wilson")
    return Estimate(hits / trials, float(interval.low), float(interval.high))


def student(values: np.ndarray, low: float = -math.inf, high: float = math.inf) -> Estimate:
    """Student's t interval of the mean, kept within what the values can be."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2:
        return Estimate(mean, low, high)
    if np.ptp(values) == 0 and math.isfinite(high - low):
        # No spread was seen, yet Wilson's share of the episodes could be as far off as possible.
        unseen = wilson(0, count).high
        return Estimate(mean, mean - unseen * (mean - low), mean + unseen * (high - mean))
    error = float(np.std(values, ddof=1)) / math.sqrt(count)
    half = float(stats.t.ppf((1 + CONFIDENCE) / 2, count - 1)) * error
    return Estimate(mean, max(mean - half, low), min(mean + half, high))


def paired_rates(own: np.ndarray, other: np.ndarray) -> Estimate:
    """The difference of two rates on the same episodes, with Bonett and Price's interval, which
    keeps its width when few episodes differ."""
    count = len(own)
    gained, lost = int(np.sum(own & ~other)), int(np.sum(other & ~own))
    up, down = (gained + 1) / (count + 2), (lost + 1) / (count + 2)
    error = math.sqrt((up + down - (up - down) ** 2) / (count + 2))
    half = float(stats.norm.ppf((1 + CONFIDENCE) / 2)) * error
    return Estimate((gained - lost) / count, max(up - down - half, -1), min(up - down + half, 1))


@dataclass(frozen=True)
class Measure:
    label: str
    digits: int
    is_share: bool = False  # lies in [0, 1]
    is_rate: bool = False  # a yes or a no for each episode

    def estimate(self, values: np.ndarray) -> Estimate:
        if values.dtype == bool:
            return wilson(int(values.sum()), len(values))
        return student(values, 0, 1) if self.is_share else student(values)

    def difference(self, own: np.ndarray, other: np.ndarray) -> Estimate:
        if own.dtype == other.dtype == bool:
            return paired_rates(own, other)
        return student(own - other, -1, 1) if self.is_share else student(own - other)

    def text(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z.{self.digits}{'%' if self.is_rate else 'f'}}"

    def interval(self, estimate: Estimate) -> str:
        return f"[{self.text(estimate.low)}, {self.text(estimate.high)}]".replace("%", "")


MEASURES = {
    "fov_retention": Measure("FoV retention", 4, is_share=True),
    "collided": Measure("Collisions", 1, is_share=True, is_rate=True),
    "link_retention": Measure("Link retention", 3, is_share=True),
    "least_distance": Measure("Least distance", 2),
    "mean_range": Measure("Mean range", 1),
    "effort": Measure("Effort", 2),
    "return": Measure("Return", 1),
}
LEGEND = (
    "Means over episodes, with 95% intervals. Retention is the share of steps with every agent in "
    "view, or in link range. Collisions is the share of episodes with any. Distances are in m; "
    "effort is the commanded speed in m/s."
)
