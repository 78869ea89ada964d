"""Retrain and rescore what is published. Run it in an editable install.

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

from relay_gym.files import copy_file
from relay_gym.policies.names import POLICY_FILE, WEIGHTS, seed_folders

HERE = Path(__file__).parent
PROGRAM = [sys.executable, "-m", "relay_gym"]


def run(recipe: str, folder: Path, jobs: int, *more: str) -> None:
    command, *flags = shlex.split(recipe)
    flags = ["--resume", str(folder)] if folder.exists() else [*flags, *more, "--out", str(folder)]
    subprocess.run([*PROGRAM, command, *flags, "--jobs", str(jobs)], check=True)


def keep_seeds(folder: Path, name: str) -> None:
    for seed in seed_folders(folder):
        copy_file(seed / POLICY_FILE, score.SEED_WEIGHTS / f"{name}-{seed.name}.npz")


def load_recipes(work: Path) -> dict[str, dict[str, str]]:
    stored = tomllib.loads((HERE / "recipes.toml").read_text(encoding="utf-8"))
    places = {
        name: shlex.quote(str(path)) for name, path in (("work", work), ("root", HERE.parent))
    }
    places |= {name: stored.pop(name) for name in ("steady", "walkers", "briefly")}
    return {
        group: {name: recipe.format(**places) for name, recipe in recipes.items()}
        for group, recipes in stored.items()
    }


def retrain(work: Path, jobs: int) -> None:
    recipes = load_recipes(work)
    for name, recipe in (recipes["shipped tunings"] | recipes["tunings"]).items():
        if not (path := work / f"{name}.json").exists():
            subprocess.run([*PROGRAM, *shlex.split(recipe), "--out", str(path)], check=True)
        home = WEIGHTS if name in recipes["shipped tunings"] else score.SEED_WEIGHTS
        copy_file(path, home / path.name)
    for name, recipe in recipes["stages"].items():
        run(recipe, work / name, jobs)
    for name, recipe in recipes["policies"].items():
        run(recipe, work / name, jobs)
        shipped, *_ = seed_folders(work / name) or [work / name]
        copy_file(shipped / POLICY_FILE, WEIGHTS / f"{name}.npz")
        keep_seeds(work / name, name)
        for seed in seed_folders(work / name):
            copy_file(seed / "curve.csv", publish.CURVES / f"{name}-{seed.name}.csv")
    for name, recipe in recipes["rivals"].items():
        run(recipe, work / name, jobs)
        copy_file(work / name / POLICY_FILE, score.SEED_WEIGHTS / f"{name}.npz")
    for name, recipe in recipes["imitating"].items():
        run(recipe, work / name, jobs)
        keep_seeds(work / name, name)
    for name, target in score.TARGETS.items():
        flags = ["--opponent", target.policy, "--seed", str(target.first_seed)]
        for goal, recipe in recipes["scratch"].items():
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
    score.main(score.PARTS)
    publish.main()


if __name__ == "__main__":
    main()
