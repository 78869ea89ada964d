"""The figures of a comparison: how each is written, and which interval suits it."""

from dataclasses import dataclass

import numpy as np

from relay_gym.evaluation.statistics import Estimate, gaffke, student

# A penalty has no useful bound, so its interval allows for an episode this many times the worst.
_UNSEEN = 2.0


@dataclass(frozen=True)
class Measure:
    label: str
    digits: int
    is_share: bool = False  # lies in [0, 1]
    is_rate: bool = False  # a yes or a no for each episode
    is_penalty: bool = False  # at most 0, and mostly made of rare large losses

    def estimate(self, values: np.ndarray, worth: float | None = None) -> Estimate:
        """`worth` is how many independent episodes these amount to, if fewer than they are."""
        if self.is_share:
            return gaffke(values, 0, 1, worth)
        if self.is_penalty and len(values) > 1:
            return gaffke(values, _UNSEEN * values.min(), 0, worth)
        return student(values, worth)

    def difference(
        self, own: np.ndarray, other: np.ndarray, worth: float | None = None
    ) -> Estimate:
        differences = own.astype(float) - other
        if self.is_share:
            return gaffke(differences, -1, 1, worth)
        if self.is_penalty and len(own) > 1:
            return gaffke(differences, _UNSEEN * own.min(), -_UNSEEN * other.min(), worth)
        return student(differences, worth)

    def over_seeds(self, means: np.ndarray, baseline: float | None = None) -> Estimate:
        """Of a few training seeds' means, or of their differences from the baseline's."""
        values, least = means - (baseline or 0), 0 if baseline is None else -1
        if self.is_share and np.ptp(means) == 0:
            return gaffke(values, least, 1)
        mean, low, high = student(values)
        return Estimate(mean, max(low, least), min(high, 1)) if self.is_share else student(values)

    def text(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z.{self.digits}{'%' if self.is_rate else 'f'}}"

    def interval(self, estimate: Estimate, gap: str = " ") -> str:
        return f"[{self.text(estimate.low)},{gap}{self.text(estimate.high)}]".replace("%", "")


MEASURES = {
    "fov_retention": Measure("FoV retention", 4, is_share=True),
    "collided": Measure("Collisions", 1, is_share=True, is_rate=True),
    "link_retention": Measure("Link retention", 3, is_share=True),
    "least_distance": Measure("Least distance", 2),
    "mean_range": Measure("Mean range", 1),
    "effort": Measure("Effort", 2),
    "return": Measure("Return", 1, is_penalty=True),
    "least_border": Measure("Least border gap", 2),
    "command_change": Measure("Command change", 2),
}
HEADLINE = ("fov_retention", "collided", "link_retention", "return")
LEGEND = (
    "Means over episodes, with 95% intervals. Retention is the share of steps with every agent in "
    "view, or in link range. Collisions is the share of episodes with any. Distances and gaps are "
    "in m; effort is the commanded speed, and command change its change in a step, in m/s."
)
