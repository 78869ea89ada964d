"""Time this checkout beside another one, such as an earlier release, in one run.

    git worktree add ../earlier COMMIT && python baselines/against_release.py ../earlier

Each checkout runs in a process of its own, and they take turns. Keep the machine idle. With
--rates after the folder, it leaves out start-up and training.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import relay_gym

_WORKER = """
import sys, time, gymnasium as gym, relay_gym
def stepping(env, steps, rows):
    action = env.action_space.sample()
    env.reset(seed=0)
    def job():
        for _ in range(steps):
            if env.step(action)[3] is True:
                env.reset()
        return steps * rows
    return job
batch, policy = gym.make_vec("RelayFoV-v0", 4096), relay_gym.load_policy("residual")
seen = batch.reset(seed=0)[0]
jobs = {
    "4,096 environments, steps/s": stepping(batch, 301, 4096),
    "One environment, steps/s": stepping(gym.make("RelayFoV-v0"), 15_000, 1),
    "4,096 towns, steps/s": stepping(gym.make_vec("RelayFoV3D-v0", 4096), 60, 4096),
    "One town, steps/s": stepping(gym.make("RelayFoV3D-v0"), 10_000, 1),
    "A network on 4,096 observations, rows/s": lambda: sum(len(policy(seen)) for _ in range(30)),
}
def scoring(policy, episodes, **world):
    def job():
        relay_gym.evaluate(policy, episodes=episodes, **world)
        return episodes
    return job
jobs |= {
    "One uplink, steps/s": stepping(gym.make("RelayFoV3D-v0", scenario="uplink"), 5_000, 1),
    "evaluate residual, episodes/s": scoring("residual", 1000, scenario="field"),
    "evaluate town+shield, episodes/s": scoring("town+shield", 500, scenario="town"),
    "evaluate a function, episodes/s": scoring(lambda seen: [0, 0], 30, scenario="field"),
    "evaluate follow+mpc, episodes/s": scoring("follow+mpc+shield", 6, scenario="town"),
}
print(*jobs, sep=";", flush=True)
for line in sys.stdin:
    start = time.perf_counter()
    print(jobs[line.strip()]() / (time.perf_counter() - start), flush=True)
"""
_FIRST_STEP = (
    "import gymnasium; e = gymnasium.make('relay_gym:RelayFoV-v0'); e.reset(); e.step([0, 0])"
)


def report(measure: str, earlier: list[float], now: list[float]) -> None:
    ratio = statistics.median(b / a for a, b in zip(earlier, now, strict=True))
    both = " | ".join(
        f"{statistics.median(x):,.{0 if x[0] > 1000 else 1}f}" for x in (earlier, now)
    )
    print(f"| {measure} | {both} | {ratio:.2f}× |", flush=True)


def rates(checkouts: list[Path]) -> None:
    with contextlib.ExitStack() as stack:
        command, pipe = [sys.executable, "-c", _WORKER], subprocess.PIPE
        workers = [
            stack.enter_context(
                subprocess.Popen(command, cwd=cwd, stdin=pipe, stdout=pipe, text=True)
            )
            for cwd in checkouts
        ]

        def ask(worker: subprocess.Popen[str], line: str | None) -> str:
            assert worker.stdin and worker.stdout
            if line:
                print(line, file=worker.stdin, flush=True)
            return worker.stdout.readline().strip()

        for job in [ask(worker, None) for worker in workers][0].split(";"):  # noqa: RUF015
            rounds = [[float(ask(worker, job)) for worker in workers] for _ in range(22)]
            report(job, *map(list, zip(*rounds[1:], strict=True)))


def seconds(checkout: Path, *arguments: str, **environment: str) -> float:
    start = time.perf_counter()
    command, variables = [sys.executable, *arguments], os.environ | environment
    subprocess.run(command, cwd=checkout, env=variables, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main(checkouts: list[Path], work: Path) -> None:
    rates(checkouts)
    if "--rates" in sys.argv:
        return
    for measure, caches in (("First start, s", "abc"), ("Later starts, s", "a" * 9)):
        rounds = [
            [seconds(c, "-c", _FIRST_STEP, NUMBA_CACHE_DIR=str(work / cache)) for c in checkouts]
            for cache in caches
        ]
        report(measure, *map(list, zip(*rounds, strict=True)))
    earlier, now = checkouts
    for k, (checkout, seed) in enumerate([(now, 0), (earlier, 0), (now, 1), (now, 2)]):
        out = str(work / f"run-{k}")
        taken = seconds(checkout, "train.py", "--seed", str(seed), "--out", out)
        earned = relay_gym.evaluate(out)[out].estimates["return"].mean
        print(
            f"train.py in {checkout}, seed {seed}: {taken:.1f} s, return {earned:.2f}", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main([Path(sys.argv[1]), Path(__file__).parent.parent], Path(folder))
