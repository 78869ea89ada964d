"""What only a new process can show: memory, start-up, and training from the command line."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import ENV_ID, EPISODE, Figure

from relay_gym import seeds
from relay_gym.errors import require_extra
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.match import Setup
from relay_gym.policies.analytic import Baseline
from relay_gym.training.run import Run


def _in_new_process(program: str, **environment: str) -> float:
    """The number that `program` prints."""
    command = [sys.executable, "-c", program]
    return float(subprocess.check_output(command, env=os.environ | environment, text=True))


_PEAK_MEMORY = """
import re, gymnasium, relay_gym
envs = gymnasium.make_vec("{name}", num_envs={count})
envs.reset(seed=0)
actions = envs.action_space.sample()
for _ in range({steps}):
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
    yield from peak_memory("65,536 environments", ENV_ID, 65_536)


def peak_memory(measure: str, name: str, count: int) -> Iterator[Figure]:
    if Path("/proc/self/status").exists():  # elsewhere, a child inherits its parent's peak
        program = _PEAK_MEMORY.format(name=name, count=count, steps=EPISODE)
        megabytes = _in_new_process(program) * 1024 / 1e6
        yield Figure(measure, megabytes, "MB", 500, False, "peak, whole process")


def start_up() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (_in_new_process(_FIRST_STEP, NUMBA_CACHE_DIR=cache) for _ in range(4))
    yield Figure("Import to first step, compiled", statistics.median(later), "s", 1.5, False)
    yield Figure("Import to first step, first time", first, "s", 20, False)


def training() -> Iterator[Figure]:
    require_extra("train", "stable_baselines3")
    with tempfile.TemporaryDirectory() as folder:
        start = time.time()
        command = [sys.executable, "-m", "relay_gym", "train", "--out", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        total, run = time.time() - start, Run.open(Path(folder))
        played = play_episodes(
            Baseline("tuned").record("tuned"), Setup(run.scenario), seeds.validation()
        )
        tuned = played["return"].mean()
        better = [int(row["steps"]) for row in run.curve() if row["return"] > tuned]
        saved = [Path(folder, "checkpoints", f"{steps}.npz").stat().st_mtime for steps in better]
        detail = f"{run.steps_done:,} steps, to a return of {run.curve()[-1]['return']:.1f}"
    yield Figure(
        "To a policy that beats tuned", min(saved, default=float("inf")) - start, "s", 30, False
    )
    yield Figure("train, to its end", total, "s", 60, False, detail)
