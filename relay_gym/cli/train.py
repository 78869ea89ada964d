import dataclasses
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.runs import RunOptions, announce, resumable, show_beside
from relay_gym.core.layout import layout_of
from relay_gym.errors import InputError, warn_of, whole_number
from relay_gym.metrics.listing import CUSTOM_METRICS, require_same
from relay_gym.policies.mismatch import mismatch_note
from relay_gym.policies.names import BASELINE_HOMES, as_path
from relay_gym.scenario import PRESETS
from relay_gym.scenario.loading import shield_by_default, stated_in
from relay_gym.training.jobs import train_runs
from relay_gym.training.recipe import Recipe, recipe_for
from relay_gym.training.run import Run, open_runs, require_unused


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    """Train a relay or the agents with Stable-Baselines3. Ctrl-C saves and stops.

    Example: relay-gym train --role evader --opponent tuned --seeds 2 --jobs 2 --out runs/attack

      --scenario NAME      a preset or a TOML file; by default, field
      --out FOLDER         a new or empty folder for the run
      --steps N            environment steps
      --role NAME          residual, direct or evader
      --generalist         train one relay for any city, as `scout` was; --terrain gives it maps
      --shield             learn behind the safety filter
      --seeds N, --jobs N  train several seeds, some of them side by side
      --resume FOLDER      go on from a run's last checkpoint

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    generalist: bool = False
    """Train a relay for any city, camera and team, by scout's recipe. It is short for --role
    generalist, whose scenario is city."""
    seeds: int = 1
    """Train this many seeds from --seed on, in the folders seed-0, seed-1, ..."""
    recipe: tyro.conf.OmitArgPrefixes[Recipe] = dataclasses.field(default_factory=Recipe)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "train", arguments)
    stated = options.stated_of(options.recipe)
    if options.generalist and stated.setdefault("role", "generalist") != "generalist":
        raise InputError(f"--generalist is a role, so it cannot go with --role {stated['role']}.")
    if stated.get("role", "").strip().lower() == "generalist" and options.scenario is None:
        options = dataclasses.replace(options, scenario="city")
    folder = options.folder(recipe_for(options.settings, stated).role)
    runs = open_runs(folder) if options.resume else _new_runs(options, stated, folder)
    first = runs[0]
    if options.resume:
        require_same(CUSTOM_METRICS.get(), first.scenario.metrics)
    for opponent in first.setup.check(first.recipe.role, first.recipe.num_envs):
        warn_of(mismatch_note(opponent, first.scenario))
    with resumable("train", folder):
        train_runs(runs, options.jobs)
    for run in runs:
        announce(run)
    _show_result(first, folder)


def _show_result(run: Run, folder: Path) -> None:
    scenario = run.scenario
    if run.recipe.role == "generalist":
        words = ["relay-gym", "benchmark", "--policies", "follow+mpc", "scout", as_path(folder)]
        print("Score it with:", shlex.join(words))
        return None
    if run.recipe.role == "evader":
        relays = list(dict.fromkeys(run.recipe.opponent or ["bearing"]))
        if not scenario.terrain:
            return show_beside(relays, dataclasses.replace(run.setup, opponent=as_path(run.folder)))
        rivals = ["mixed", *layout_of(scenario).attackers, as_path(folder)]
        return show_beside(
            rivals, dataclasses.replace(run.setup, opponent=relays[0], scores_agents=True)
        )
    opponent = run.recipe.opponent[0] if len(run.recipe.opponent) == 1 else None
    setup = dataclasses.replace(run.setup, opponent=opponent)
    layout = layout_of(scenario)
    law, lineup = layout.law.name, [name.removesuffix("+shield") for name in layout.lineup]
    show_beside([*lineup[: lineup.index(law) + 1], as_path(folder)], setup)
    if layout.rival:
        print(f"The baseline to beat is slower to score: add {layout.rival} to those policies.")
    elif scenario.replace(shield=False) != PRESETS[home := BASELINE_HOMES[law]] or run.data:
        print(f"`{law}` was fitted to `{home}`. For a fair baseline here, run `relay-gym tune`.")


def _new_runs(options: Options, stated: dict[str, Any], folder: Path) -> list[Run]:
    require_unused(folder)
    first, count = options.recipe.seed, whole_number("seeds", options.seeds, 1, 1_000)
    data, scenario = options.data(), options.settings
    chosen = options.stated | stated_in(options.scenario or "field")
    if "residual_speed" in chosen and stated.get("role", "residual") == "residual":
        stated = {"authority": scenario.residual_speed or None} | stated
    planned = [
        Run.planned(
            folder / f"seed-{seed}" if count > 1 else folder,
            stated | {"seed": seed},
            scenario,
            data,
            shield_by_default(options.changes),
        )
        for seed in range(first, first + count)
    ]
    return [run.create() for run in planned]
