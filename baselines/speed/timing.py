"""A figure with its target, and timing jobs fairly on a busy machine."""

import contextlib
import os
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from relay_gym.errors import require_extra

ENV_ID, TOWN_ID = "RelayFoV-v0", "RelayFoV3D-v0"
BATCH = 4096
EPISODE = 301  # steps, with the reset that follows
_ROUNDS = 7


class Figure(NamedTuple):
    measure: str
    value: float
    unit: str
    target: float
    at_least: bool
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.at_least else self.value <= self.target


Job = Callable[[], None]


def stepper(env: Any, steps: int) -> Job:
    """Takes `steps` steps with random actions, resets included."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(16)]
    resets_itself = isinstance(env, gym.vector.VectorEnv)
    env.reset(seed=0)

    def run() -> None:
        for k in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[k % 16])
            if not resets_itself and (terminated or truncated):
                env.reset()

    return run


def seconds_of(*jobs: Job, rounds: int = _ROUNDS) -> list[float]:
    """The median time of each job. They take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, job_times in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            job_times.append(time.perf_counter() - start)
    return [statistics.median(job_times[1:]) for job_times in times]  # the first round warms up


def versus(measure: str, envs: Iterable[Any], steps: int, other: str, target: float) -> Figure:
    """The speed of one environment or batch, against that of a second, which is called `other`."""
    first, second = envs
    times = seconds_of(stepper(first, steps), stepper(second, steps))
    ours, theirs = (getattr(first, "num_envs", 1) * steps / seconds for seconds in times)
    detail = f"{ours:,.0f} and {theirs:,.0f} steps/s"
    return Figure(measure, ours / theirs, f"× {other}", target, True, detail)


def frame_rate(name: str, episodes: int, steps: int, **settings: Any) -> float:
    require_extra("render", "pygame")
    env, seconds = gym.make(name, render_mode="rgb_array", **settings), 0.0
    for seed in range(episodes):
        env.reset(seed=seed)
        env.render()
        start = time.perf_counter()
        for _ in range(steps):
            env.step(np.zeros(env.action_space.shape or ()))
            env.render()
        seconds += time.perf_counter() - start
    return episodes * steps / seconds


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """For this thread and what it starts, where the system lets us choose."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
