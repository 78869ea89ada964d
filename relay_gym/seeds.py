"""Which episode seeds each use may draw on, so that no score rests on an episode seen before."""

EVALUATION_END = 2**32  # users' evaluations take seeds below this
TUNING_START = 2**33
VALIDATION_START = 2**34  # the periodic evaluations during training
VALIDATION_EPISODES = 200
MAX_TRAINING_SEED = 2**22 - 1
_TRAINING_START = 2**62


def validation(least: int = 0) -> range:
    return range(VALIDATION_START, VALIDATION_START + max(VALIDATION_EPISODES, least))


def training_start(seed: int, restart: int) -> int:
    """The first of 2**20 seeds for a training run, with new ones for each `restart`."""
    return _TRAINING_START + (seed << 40) + (restart % 2**20 << 20)
