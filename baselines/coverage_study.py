"""How often the 95% intervals hold the truth, which is the mean of a large pool of episodes."""

from collections.abc import Sequence

import numpy as np

from relay_gym import Scenario, load_policy
from relay_gym.core.figures import BRIEF
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.match import Arena
from relay_gym.evaluation.measures import measures_of

_FIRST_SEED = 10**6


def coverage(
    relays: Sequence[str], pool: int, sizes: Sequence[int], repeats: int
) -> dict[str, dict[str, dict[str, float]]]:
    """For each relay, sample size and measure; and for its paired difference from `tuned`."""
    seeds, arena = range(_FIRST_SEED, _FIRST_SEED + pool), Arena(Scenario())
    baseline = play_episodes(load_policy("tuned"), arena, seeds)
    found: dict[str, dict[str, dict[str, float]]] = {}
    for relay in relays:
        episodes, found[relay] = play_episodes(load_policy(relay), arena, seeds), {}
        for size in sizes:
            samples, shares = np.random.default_rng(0).integers(pool, size=(repeats, size)), {}
            for name, measure in measures_of(arena.scenario, BRIEF).items():
                own, other = episodes[name], baseline[name]
                means = [measure.estimate(own[rows]) for rows in samples]
                differences = [measure.difference(own[rows], other[rows]) for rows in samples]
                for key, truth, estimates in (
                    (name, own.mean(), means),
                    (f"{name} difference", own.mean() - other.mean(), differences),
                ):
                    shares[key] = sum(x.low <= truth <= x.high for x in estimates) / repeats
            found[relay][str(size)] = {key: float(share) for key, share in shares.items()}
    return found
