"""Speed and memory, measured through the public interfaces against references in the same run."""

import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from relay_gym.errors import require_extra

ENV_ID = "RelayFoV-v0"
_ROUNDS = 7
_EPISODE = 301  # steps, with the reset that follows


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


def _stepper(env: Any, steps: int) -> Job:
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


def _seconds(*jobs: Job) -> list[float]:
    """The median time of each job. They take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(_ROUNDS + 1):
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]  # the first round warms up


def _against_cartpole(measure: str, make: Any, count: int, steps: int, target: float) -> Figure:
    jobs = (_stepper(make(name), steps) for name in (ENV_ID, "CartPole-v1"))
    ours, theirs = (count * steps / seconds for seconds in _seconds(*jobs))
    detail = f"{ours:,.0f} and {theirs:,.0f} steps/s"
    return Figure(measure, ours / theirs, "× CartPole", target, True, detail)


def single() -> Iterator[Figure]:
    yield _against_cartpole("One environment", gym.make, 1, 30_000, 1.0)


def batch() -> Iterator[Figure]:
    make = functools.partial(gym.make_vec, num_envs=4096)
    yield _against_cartpole("4,096 environments", make, 4096, 2 * _EPISODE, 0.35)


def _traced_bytes(sizes: dict[str, Any]) -> int:
    tracemalloc.start()
    try:
        _stepper(gym.make_vec(ENV_ID, **sizes), 3)()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def scaling() -> Iterator[Figure]:
    for name, small in (
        ("n_agents", {"num_envs": 4096, "n_agents": 3}),
        ("n_agents", {"num_envs": 128, "n_agents": 100}),
        ("num_envs", {"num_envs": 4096, "n_agents": 3}),
    ):
        both: list[dict[str, Any]] = [small, small | {name: 10 * small[name]}]
        noun = "agents" if name == "n_agents" else "environments"
        what = f"{small[name]:,} to {10 * small[name]:,} {noun}"
        before, after = _seconds(*(_stepper(gym.make_vec(ENV_ID, **s), _EPISODE) for s in both))
        yield Figure(f"From {what}: time", after / before, "×", 12, False)
        before, after = map(_traced_bytes, both)
        yield Figure(f"From {what}: memory", after / before, "×", 12, False)


def _in_new_process(program: str, **environment: str) -> float:
    """The number that `program` prints."""
    command = [sys.executable, "-c", program]
    return float(subprocess.check_output(command, env=os.environ | environment, text=True))


_PEAK_MEMORY = f"""
import re, gymnasium, relay_gym
envs = gymnasium.make_vec("{ENV_ID}", num_envs=65_536)
envs.reset(seed=0)
actions = envs.action_space.sample()
for _ in range({_EPISODE}):
    envs.step(actions)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
_FIRST_STEP = f"""
import time
start = time.perf_counter()
import gymnasium, relay_gym
env = gymnasium.make("{ENV_ID}")
env.reset(seed=0)
env.step([0, 0])
print(time.perf_counter() - start)
"""


def footprint() -> Iterator[Figure]:
    if Path("/proc/self/status").exists():  # elsewhere, a child inherits its parent's peak
        megabytes = _in_new_process(_PEAK_MEMORY) * 1024 / 1e6
        yield Figure("65,536 environments", megabytes, "MB", 500, False, "peak, whole process")


def start_up() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (_in_new_process(_FIRST_STEP, NUMBA_CACHE_DIR=cache) for _ in range(4))
    yield Figure("Import to first step, compiled", statistics.median(later), "s", 1.5, False)
    yield Figure("Import to first step, first time", first, "s", 20, False)


def ppo_share() -> Iterator[Figure]:
    require_extra("train", "stable_baselines3")
    import torch

    from relay_gym.envs.sb3 import RelayVecEnv
    from relay_gym.training.models import new_model
    from relay_gym.training.recipe import Recipe

    class TimedEnv(RelayVecEnv):
        seconds = 0.0

        def step_wait(self) -> Any:
            start = time.perf_counter()
            result = super().step_wait()
            self.seconds += time.perf_counter() - start
            return result

    torch.set_num_threads(1)
    recipe = Recipe().completed()
    env = TimedEnv(recipe.num_envs or 1)
    model = new_model(recipe, env).learn(1)
    env.seconds, start = 0.0, time.perf_counter()
    model.learn(300_000)
    total = time.perf_counter() - start
    detail = f"PPO makes {model.num_timesteps / total:,.0f} steps/s"
    yield Figure("Share of PPO's wall time", 100 * env.seconds / total, "%", 10, False, detail)


def evaluation() -> Iterator[Figure]:
    from relay_gym.evaluation.comparison import evaluate

    evaluate(episodes=1)
    start = time.perf_counter()
    evaluate()
    yield Figure("The default comparison", time.perf_counter() - start, "s", 10, False)


def rendering() -> Iterator[Figure]:
    require_extra("render", "pygame")
    for n_agents in (3, 50):
        env = gym.make(ENV_ID, render_mode="rgb_array", n_agents=n_agents)
        env.reset(seed=0)
        env.render()
        start = time.perf_counter()
        for _ in range(300):
            env.step([0, 0])
            env.render()
        rate = 300 / (time.perf_counter() - start)
        yield Figure(f"rgb_array, {n_agents} agents", rate, "frames/s", 200, True)


PARTS = {
    part.__name__: part
    for part in (single, batch, scaling, footprint, start_up, evaluation, rendering, ppo_share)
}
