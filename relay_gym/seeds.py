"""Which episode seeds each use may draw on, so that no score rests on an episode seen before."""

import numpy as np

EVALUATION_END = 2**32  # users' evaluations take seeds below this
BENCHMARK_START = 600_000_000  # among those, so that `evaluate` can play any of its episodes
TUNING_START = 2**33
VALIDATION_START = 2**34  # the periodic evaluations during training
VALIDATION_EPISODES = 200
MAX_TRAINING_SEED = 2**22 - 1
_TRAINING_START = 2**62
_DRAWN_START = 2**63


def validation(least: int = 0) -> range:
    return range(VALIDATION_START, VALIDATION_START + max(VALIDATION_EPISODES, least))


def training_start(seed: int, restart: int) -> int:
    """Return the first of 2**20 seeds for a training run, with new ones for each `restart`."""
    return _TRAINING_START + (seed << 40) + (restart % 2**20 << 20)


def of_drawn_episodes(rng: np.random.Generator, count: int) -> range:
    """Draw the seeds of some episodes of the benchmark's training side."""
    first = _DRAWN_START + int(rng.integers(2**62))
    return range(first, first + count)
