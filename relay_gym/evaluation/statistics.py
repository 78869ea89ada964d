"""95% intervals for a mean."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

TAIL = 0.025


class Estimate(NamedTuple):
    """A `mean`, and its 95% interval from `low` to `high`. From a single episode, the interval may
    be unbounded."""

    mean: float
    low: float
    high: float


def student(values: np.ndarray, effective_size: float | None = None) -> Estimate:
    """Return Student's t interval, for values that amount to `effective_size` independent ones."""
    mean, count = float(np.mean(values)), effective_size or len(values)
    if count < 2:
        return Estimate(mean, -math.inf, math.inf)
    error = float(np.std(values, ddof=1)) / math.sqrt(count)
    half = float(special.stdtrit(count - 1, 1 - TAIL)) * error
    return Estimate(mean, mean - half, mean + half)


def gaffke(
    values: np.ndarray, low: float, high: float, effective_size: float | None = None
) -> Estimate:
    """Return Gaffke's interval, for values from `low` to `high` of any skew.

    Each end adds one sample at that extreme, weights the samples by a flat Dirichlet draw, and
    takes the 2.5% quantile of their mean. On zeros and ones that is Clopper and Pearson's.
    """
    levels, counts = np.unique(np.asarray(values, float), return_counts=True)
    weights, mean = counts * ((effective_size or len(values)) / len(values)), float(np.mean(values))
    lower = low + _quantile(levels - low, weights)
    upper = high - _quantile(high - levels, weights)
    return Estimate(mean, min(lower, mean), max(upper, mean))


def with_seeds(of_episodes: Estimate, seed_means: np.ndarray) -> Estimate:
    """Widen the interval of a mean over episodes, to allow for the training seeds too.

    The seeds and the episodes are drawn independently, so on each side their two margins add in
    quadrature (Zou and Donner's method of variance estimates recovery). What is particular to one
    seed on one episode counts in both margins, which errs on the wide side.
    """
    mean, low, high = of_episodes
    of_seeds = student(seed_means)
    margin = of_seeds.high - of_seeds.mean
    below, above = math.hypot(mean - low, margin), math.hypot(high - mean, margin)
    return Estimate(mean, mean - below, mean + above)


def _quantile(heights: np.ndarray, weights: np.ndarray) -> float:
    """Return the low quantile of the Dirichlet mean of `heights`, with one more sample at 0."""
    above = heights > 1e-12 * heights.max()
    heights, weights, floor = heights[above], weights[above], 1 + weights[~above].sum()
    if len(heights) <= 1:
        return float(np.sum(heights * special.betaincinv(weights, floor, TAIL)))
    heights, weights = np.append(heights, 0.0), np.append(weights, floor)
    total, top = weights.sum(), heights.max()

    def tilted(log_shift: float) -> tuple[float, float]:
        """Return a mean, and the normal score of falling below it, by Barndorff-Nielsen's
        saddlepoint formula. Tilting the weights by 1/(height + shift) solves the saddlepoint's
        equation."""
        shift = top * math.exp(log_shift)
        mean = (weights * heights / (heights + shift)).sum() / (weights / (heights + shift)).sum()
        pull = (heights - mean) / (mean + shift)
        root = math.sqrt(2 * (weights * np.log1p(pull)).sum())
        curvature = math.sqrt((weights * (pull / (1 + pull)) ** 2).sum())
        return mean, root + math.log(curvature / root) / root

    def excess(log_shift: float) -> float:
        return tilted(log_shift)[1] + float(special.ndtri(TAIL))

    centre = (weights * heights).sum() / total
    spread = math.sqrt((weights * (heights - centre) ** 2).sum())
    near_centre = math.log(2 * spread / top)  # where the score is still below 1
    if excess(-25) < 0:  # there are too few independent samples to say anything
        return 0.0
    return float(tilted(optimize.brentq(excess, -25, near_centre, xtol=1e-12))[0])
