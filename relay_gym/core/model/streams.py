"""Random numbers as pure functions of a key and a counter (SplitMix64).

A draw depends on the episode, the agent, the step and its purpose, and on nothing that happened.
So two policies meet the same starts, behaviours and noise, and there is no generator to share.
"""

from statistics import NormalDist

import numpy as np

from relay_gym.machinery.jit import rule

# The purposes of a draw. There is room for no more than these.
NOISE, MANOEUVRE, DIRECTION, PATIENCE, START_RANGE, START_ANGLE, SET_UP, LIFT = range(8)

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_NORMAL_LEVELS = np.array([NormalDist().inv_cdf((i + 0.5) / 4096) for i in range(4096)], "f4")


@rule
def derive(key: np.uint64, counter: int) -> np.uint64:
    """Return 64 random bits, which can serve as a key in turn."""
    bits = key + np.uint64(counter + 1) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@rule
def episode_key(seed: np.uint64, episode: int) -> np.uint64:
    """Return an episode's key. The relay's key (0), each agent's (1 to n) and the set-up's are
    derived from it."""
    return derive(derive(seed, 0), episode)


@rule
def uniform(key: np.uint64, step: int, purpose: int) -> float:
    """Return a uniform draw from [0, 1)."""
    return float(derive(key, 8 * step + purpose) >> np.uint64(11)) * 2.0**-53


@rule
def noise(key: np.uint64, step: int) -> float:
    """Return a standard normal draw. It has 4,096 equally likely levels, and so lies within
    ±3.67."""
    return np.float64(_NORMAL_LEVELS[derive(key, 8 * step + NOISE) >> np.uint64(52)])
