import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.runs import RunOptions, announce, resumable, show_beside
from relay_gym.core.layout import layout_of
from relay_gym.errors import warn_of, whole_number
from relay_gym.evaluation.match import Arena
from relay_gym.policies import POLICY_NAMES
from relay_gym.policies.analytic import ANALYTIC_HOMES
from relay_gym.policies.misfit import misfit
from relay_gym.scenario import PRESETS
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
    folder = options.folder(options.recipe.completed(options.settings).role)
    chosen = "residual_speed" in options.stated
    if chosen and options.recipe.role == "residual" and options.recipe.authority is None:
        recipe = dataclasses.replace(
            options.recipe, authority=options.settings.residual_speed or None
        )
        options = dataclasses.replace(options, recipe=recipe)
    runs = open_runs(folder) if options.resume else _new_runs(options, folder)
    first = runs[0]
    for opponent in first.arena.check(first.recipe.role, first.recipe.num_envs):
        warn_of(misfit(opponent, first.scenario))
    with resumable("train", folder):
        train_runs(runs, options.jobs)
    for run in runs:
        announce(run)
    _show_result(first, folder)


def _show_result(run: Run, folder: Path) -> None:
    def path(place: Path) -> str:
        return f"./{place}" if str(place).lower() in POLICY_NAMES else str(place)

    scenario = run.scenario
    if run.recipe.role == "evader":
        relays = list(dict.fromkeys(run.recipe.opponent or ["bearing"]))
        if not scenario.terrain:
            return show_beside(relays, Arena(scenario, path(run.folder)))
        rivals = ["mixed", *layout_of(scenario).attackers, path(folder)]
        return show_beside(rivals, Arena(scenario, relays[0], scores_agents=True))
    opponent = run.recipe.opponent[0] if len(run.recipe.opponent) == 1 else None
    arena = dataclasses.replace(run.arena, opponent=opponent)
    layout = layout_of(scenario)
    law, lineup = layout.law.name, [name.removesuffix("+shield") for name in layout.lineup]
    show_beside([*lineup[: lineup.index(law) + 1], path(folder)], arena)
    if layout.rival:
        print(f"The baseline to beat is slower to score: add {layout.rival} to those policies.")
    elif scenario.replace(shield=False) != PRESETS[home := ANALYTIC_HOMES[law]] or run.data:
        print(f"`{law}` was fitted to `{home}`. For a fair baseline here, run `relay-gym tune`.")


def _new_runs(options: Options, folder: Path) -> list[Run]:
    require_unused(folder)
    first, count = options.recipe.seed, whole_number("seeds", options.seeds, 1, 1_000)
    data = options.data()
    planned = [
        Run.planned(
            folder / f"seed-{seed}" if count > 1 else folder,
            dataclasses.replace(options.recipe, seed=seed),
            options.settings,
            data,
        )
        for seed in range(first, first + count)
    ]
    return [run.create() for run in planned]
