import dataclasses
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.runs import RunOptions, announce, resumable
from relay_gym.errors import whole_number
from relay_gym.scenario.flags import scenario_flags
from relay_gym.training.jobs import train_runs
from relay_gym.training.recipe import Recipe
from relay_gym.training.run import Run, open_runs, require_unused


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    """Train a relay or the agents with Stable-Baselines3. Ctrl-C saves and stops.

    Example: relay-gym train --role evader --opponent tuned --seeds 2 --jobs 2 --out runs/attack
    """

    seeds: int = 1
    """Train this many seeds from --seed on, in the folders seed-0, seed-1, ..."""
    recipe: tyro.conf.OmitArgPrefixes[Recipe] = dataclasses.field(default_factory=Recipe)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "train", arguments)
    folder = options.folder(options.recipe.completed().role)
    runs = open_runs(folder) if options.resume else _new_runs(options, folder)
    with resumable("train", folder):
        train_runs(runs, options.jobs)
    for run in runs:
        announce(run)
    if runs[0].recipe.role == "evader":
        scoring = ["--opponent", str(runs[0].folder)]
    else:
        scoring = ["--policies", "bearing", "tuned", str(folder)]
    print(
        "Score it with:",
        shlex.join(["relay-gym", "evaluate", *scoring, *scenario_flags(runs[0].scenario)]),
    )


def _new_runs(options: Options, folder: Path) -> list[Run]:
    require_unused(folder)
    first, count = options.recipe.seed, whole_number("seeds", options.seeds, 1, 1_000)
    planned = [
        Run.planned(
            folder / f"seed-{seed}" if count > 1 else folder,
            dataclasses.replace(options.recipe, seed=seed),
            options.settings,
        )
        for seed in range(first, first + count)
    ]
    return [run.create() for run in planned]
