"""Tune, retrain and rescore everything that is published. Run it in an editable install.

It goes on from whatever its work folder holds, so it can be stopped and started again.
"""

import argparse
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import publish
import score
import tune

from relay_gym.files import copy_file
from relay_gym.policies import seed_folders
from relay_gym.policies.analytic import TUNING_FILE
from relay_gym.policies.loading import POLICY_FILE, WEIGHTS

HERE = Path(__file__).parent


def run(recipe: str, folder: Path, jobs: int, *more: str) -> None:
    command, *flags = shlex.split(recipe)
    flags = ["--resume", str(folder)] if folder.exists() else [*flags, *more, "--out", str(folder)]
    program = [sys.executable, "-m", "relay_gym", command]
    subprocess.run([*program, *flags, "--jobs", str(jobs)], check=True)


def keep_seeds(folder: Path, name: str) -> None:
    for seed in seed_folders(folder):
        copy_file(seed / POLICY_FILE, score.SEED_WEIGHTS / f"{name}-{seed.name}.npz")


def retrain(work: Path, jobs: int) -> None:
    recipes = tomllib.loads((HERE / "recipes.toml").read_text(encoding="utf-8"))
    if not (work / TUNING_FILE.name).exists():
        tune.main()
        copy_file(TUNING_FILE, work / TUNING_FILE.name)
    for name, recipe in recipes["policies"].items():
        run(recipe, work / name, jobs)
        # The first seed ships, whichever scores best.
        shipped, *_ = seed_folders(work / name) or [work / name]
        copy_file(shipped / POLICY_FILE, WEIGHTS / f"{name}.npz")
        keep_seeds(work / name, name)
        for seed in seed_folders(work / name):
            copy_file(seed / "curve.csv", publish.CURVES / f"{name}-{seed.name}.csv")
    for name, target in score.TARGETS.items():
        flags = ["--opponent", target.policy, "--seed", str(target.first_seed)]
        flags += ["--shield"] if target.shield else []
        for goal, recipe in recipes["attacks"].items():
            run(recipe, work / f"{goal}-on-{name}", jobs, *flags)
            keep_seeds(work / f"{goal}-on-{name}", f"{goal}-on-{name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path("runs/baselines"), help="for the runs")
    parser.add_argument("--jobs", type=int, default=2, help="runs to train side by side")
    parser.add_argument("--score-only", action="store_true", help="keep the present weights")
    options = parser.parse_args()
    if not options.score_only:
        retrain(options.work, options.jobs)
    score.main()
    publish.main()


if __name__ == "__main__":
    main()
