"""Three dimensions beside the plane, and what a map costs as it grows."""

import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from processes import peak_memory
from timing import BATCH, ENV_ID, EPISODE, TOWN_ID, Figure, frame_rate, versus

from relay_gym.metrics.metric import Metric
from relay_gym.terrain.loading import load_terrain


def town() -> Iterator[Figure]:
    yield versus("One town", map(gym.make, (TOWN_ID, ENV_ID)), 20_000, "the plane", 0.6)
    batches = (gym.make_vec(name, BATCH) for name in (TOWN_ID, ENV_ID))
    yield versus("4,096 towns", batches, EPISODE, "the plane", 1 / 6)
    yield from peak_memory("4,096 towns", TOWN_ID, BATCH)


def _sight_lines(state: Any) -> np.ndarray:
    return state.visible(state.relay_position, state.agent_positions).mean(axis=1)


def metrics() -> Iterator[Figure]:
    batches = (gym.make_vec(TOWN_ID, BATCH, metrics=x) for x in (Metric("clear", _sight_lines), ()))
    yield versus("4,096 towns, with a metric of sight lines", batches, 60, "none", 0.6)


def perspective() -> Iterator[Figure]:
    yield Figure("rgb_array, over a town", frame_rate(TOWN_ID, 3, 100), "frames/s", 100, True)


def _blocks(side: int) -> np.ndarray:
    built = np.arange(side) % 32 > 10
    return np.outer(built, built) * np.float32(15)


def _load(heights: np.ndarray) -> None:
    gym.make(TOWN_ID, terrain=load_terrain(heights, cell=1)).reset(seed=0)


def maps() -> Iterator[Figure]:
    _load(_blocks(200))
    costs = []
    for side in (1_000, 3_162):
        heights = _blocks(side)
        tracemalloc.start()
        start = time.perf_counter()
        _load(heights)
        costs.append((time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    for what, unit, small, large in zip(("time", "memory"), ("s", "MB"), *costs, strict=True):
        detail = f"{small:.3g} and {large:.3g} {unit}"
        yield Figure(f"From 1 to 10 km² of map: {what}", large / small, "×", 12, False, detail)
