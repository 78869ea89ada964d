"""Three dimensions beside the plane, and what a map costs as it grows."""

import functools
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym.bench.processes import peak_memory
from relay_gym.bench.timing import ENV_ID, EPISODE, Figure, seconds_of, stepper
from relay_gym.errors import require_extra
from relay_gym.metrics.metric import Metric
from relay_gym.terrain.loading import load_terrain

TOWN_ID = "RelayFoV3D-v0"


def town() -> Iterator[Figure]:
    batch = functools.partial(gym.make_vec, num_envs=4096)
    for measure, make, count, steps, target in (
        ("One town", gym.make, 1, 20_000, 0.6),
        ("4,096 towns", batch, 4096, EPISODE, 1 / 6),
    ):
        jobs = (stepper(make(name), steps) for name in (TOWN_ID, ENV_ID))
        ours, planar = (count * steps / seconds for seconds in seconds_of(*jobs))
        detail = f"{ours:,.0f} and {planar:,.0f} steps/s"
        yield Figure(measure, ours / planar, "× the plane", target, True, detail)
    yield from peak_memory("4,096 towns", TOWN_ID, 4096)


def _sight_lines(state: Any) -> np.ndarray:
    return state.visible(state.relay_position, state.agent_positions).mean(axis=1)


def metrics() -> Iterator[Figure]:
    listed = (), [Metric("clear", _sight_lines)]
    jobs = (stepper(gym.make_vec(TOWN_ID, 4096, metrics=own), 60) for own in listed)
    plain, measured = seconds_of(*jobs)
    yield Figure("4,096 towns, with a metric of sight lines", plain / measured, "× none", 0.6, True)


def perspective() -> Iterator[Figure]:
    require_extra("render", "pygame")
    env, seconds = gym.make(TOWN_ID, render_mode="rgb_array"), 0.0
    for seed in range(3):
        env.reset(seed=seed)
        env.render()
        start = time.perf_counter()
        for _ in range(100):
            env.step(np.zeros(4))
            env.render()
        seconds += time.perf_counter() - start
    yield Figure("rgb_array, over a town", 300 / seconds, "frames/s", 100, True)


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
