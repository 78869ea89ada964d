"""How often the 95% intervals hold the truth, which is the mean of a large pool of episodes."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

import relay_gym
from relay_gym.core.figures import BRIEF
from relay_gym.evaluation.measures import measures_of

_FIRST_SEED = 10**6


def coverage(
    relays: Sequence[str], pool: int, sizes: Sequence[int], repeats: int
) -> dict[str, dict[str, dict[str, float]]]:
    """For each relay, sample size and measure; and for its paired difference from `tuned`."""
    scores = relay_gym.evaluate(
        relays, scenario="field", baseline="tuned", episodes=pool, seed=_FIRST_SEED
    )
    baseline = scores.policies["tuned"].episodes
    found: dict[str, dict[str, dict[str, float]]] = {}
    for relay in relays:
        episodes, found[relay] = scores.policies[relay].episodes, {}
        for size in sizes:
            samples, shares = np.random.default_rng(0).integers(pool, size=(repeats, size)), {}
            for name, measure in measures_of(scores.scenario, BRIEF).items():
                values, other = episodes[name], baseline[name]
                means = [measure.estimate(values[rows]) for rows in samples]
                differences = [measure.difference(values[rows], other[rows]) for rows in samples]
                for key, truth, estimates in (
                    (name, values.mean(), means),
                    (f"{name} difference", values.mean() - other.mean(), differences),
                ):
                    shares[key] = sum(x.low <= truth <= x.high for x in estimates) / repeats
            found[relay][str(size)] = {key: float(share) for key, share in shares.items()}
    return found


def coverage_over_seeds(
    trained: Sequence[str], pool: int, sizes: Sequence[int], repeats: int
) -> dict[str, dict[str, float]]:
    """Measure the same for a recipe's FoV retention in the town, and its lead over `follow`.

    Nobody can train thousands of seeds, so each simulated seed is made from the `trained` ones. In
    each episode it scores as one of those, drawn at random, and all its scores are then moved so
    that its true mean is a normal draw about theirs.
    """
    policies = ["follow+shield", *trained]
    scores = relay_gym.evaluate(policies, scenario="town", episodes=pool, seed=_FIRST_SEED)
    baseline, *seeds = (x.episodes["fov_retention"] for x in scores.policies.values())
    real, measure = np.array(seeds), measures_of(scores.scenario)["fov_retention"]
    truth, lead = real.mean(), real.mean() - baseline.mean()
    random, found = np.random.default_rng(0), {}
    for count, spread, size in itertools.product((3, 5, 10), (0.002, 0.05), sizes):
        held = []
        for _ in range(repeats):
            episodes = random.integers(pool, size=size)
            values = real[random.integers(len(real), size=(count, size)), episodes]
            values = _moved(values, truth, random.normal(truth, spread, (count, 1)).clip(0, 1))
            mean = measure.over_seeds(values)
            difference = measure.over_seeds(values, baseline[episodes])
            held.append([mean.low <= truth <= mean.high, difference.low <= lead <= difference.high])
        shares = zip(("mean", "difference"), np.mean(held, axis=0).tolist(), strict=True)
        found[f"{count} seeds, spread {spread}, {size} episodes"] = dict(shares)
    return found


def _moved(values: np.ndarray, mean: float, wanted: np.ndarray) -> Any:
    """Scale shares towards 0 or towards 1, so that their true `mean` becomes the `wanted` one."""
    lower, higher = values * wanted / mean, 1 - (1 - values) * (1 - wanted) / (1 - mean)
    return np.where(wanted < mean, lower, higher)
