"""Tune, train and score on three public recordings, into scores.json.

    python baselines/recordings.py FOLDER

FOLDER holds the files, which are not ours to ship. docs/results.md says where they come from.
"""

import contextlib
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import publish
import score

import relay_gym
from relay_gym.cli.parsing import parse
from relay_gym.cli.train import Options

_FOOTBALL = "--tracks lastrow_liv_che.csv --fps 20 --scale 1.05 0.68 --exclude 0"
FLAGS = {
    "football": f"{_FOOTBALL} --duration 3 --holdout 0.4",
    "football, whole": f"{_FOOTBALL} --duration 8 --holdout 0",
    "pedestrians": "--tracks ucy_zara01_obsmat.txt --fps 25 --duration 10",
    "goats": "--tracks goat_01.csv goat_02.csv goat_03.csv --max-speed 14",
}
SHIPPED = ["bearing", "margin", "tuned", "residual", "direct", "robust", "drone", "push+shield"]


def figures(flags: list[str], work: Path) -> dict[str, Any]:
    fitted = {"retuned": work / "tuned.json", "trained": work / "run"}
    for command, out in zip(
        (["tune"], ["train", "--steps", "2200000"]), fitted.values(), strict=True
    ):
        subprocess.run(
            [sys.executable, "-m", "relay_gym", *command, *flags, "--out", out], check=True
        )
    options = parse(Options, "train", flags)
    data = options.data()
    assert data is not None
    policies: Any = {name: name for name in SHIPPED} | fitted
    comparison = relay_gym.evaluate(policies, scenario=options.settings, tracks=data.parts[1])
    return score.figures_of(comparison)


if __name__ == "__main__":
    with contextlib.chdir(sys.argv[1]), tempfile.TemporaryDirectory() as work:
        found = {
            name: figures(shlex.split(flags), Path(work, name)) for name, flags in FLAGS.items()
        }
    score.store("recordings", found)
    publish.main()
