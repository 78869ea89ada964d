"""A run folder: what it was asked to do, and how far it has come."""

import csv
import dataclasses
import importlib.metadata
import io
import math
import os
import platform
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay_gym.core.layout import layout_of
from relay_gym.envs.opponents import planner_named
from relay_gym.errors import InputError
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.match import Arena
from relay_gym.files import read_json, require_writable, write_json, write_text
from relay_gym.policies import seed_folders
from relay_gym.policies.loading import POLICY_FILE, is_name, split_suffixes
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.loading import with_map_path
from relay_gym.training.data import RunData
from relay_gym.training.origins import recipe_of, start_network
from relay_gym.training.recipe import STEADY_PPO, CompleteRecipe, Recipe
from relay_gym.version import __version__

FORMAT = 5
SETTINGS_FILE = "run.json"
_INHERITED = ("hidden", "per_agent", "cover", "mirror")  # from the run that a new one starts from
_PACKAGES = ("gymnasium", "numpy", "numba", "stable-baselines3", "torch")


@dataclass(frozen=True)
class Run:
    folder: Path
    recipe: CompleteRecipe
    scenario: Scenario
    data: RunData | None = None

    @classmethod
    def planned(
        cls, folder: Path, recipe: Recipe, scenario: Scenario, data: RunData | None = None
    ) -> "Run":
        """A new run, checked for everything that could stop it. Nothing is written yet."""
        earlier, complete = _origin(recipe.start_from), inheriting(recipe).completed(scenario)
        # Its own `residual_speed` stays where that was chosen.
        usual = not earlier and scenario.residual_speed == Scenario.residual_speed
        if usual and complete.role == "residual" and complete.authority is None:
            complete = dataclasses.replace(complete, authority=scenario.span("agent_speed")[1])
        if complete.authority == scenario.residual_speed:
            complete = dataclasses.replace(complete, authority=None)
        run = cls(folder, complete, scenario, data)
        require_unused(folder)
        require_end(scenario)
        if any(map(planner_named, complete.opponent)):
            raise InputError(
                "A planner is too slow to train against. Take 'hunter', or an evader of yours."
            )
        for own, worlds in run.teams:
            dataclasses.replace(run.arena, scenario=own).check(complete.role, worlds)
        if earlier:
            run._require_same_network(earlier)
        return run

    def _require_same_network(self, theirs: dict[str, Any]) -> None:
        mine = _traits(vars(self.recipe), self.scenario)
        team = ["n_agents"] if self.recipe.role == "evader" and not self.recipe.per_agent else []
        kind = "dimensions", "role", "algorithm", "normalise_observations", "observations"
        for name in (*kind, *_INHERITED, *team):
            if mine[name] != theirs[name]:
                raise InputError(
                    f"Cannot start from {self.recipe.start_from}: it has {name}={theirs[name]!r}, "
                    f"not {mine[name]!r}."
                )

    def create(self) -> "Run":
        # Paths are stored from the run's own folder, so that runs can move together.
        recipe = _with_paths(self.recipe, lambda path: _relative(path, self.folder))
        settings = {
            "recipe": dataclasses.asdict(recipe),
            "scenario": with_map_path(
                self.scenario.to_dict(), lambda file: _relative(file, self.folder)
            ),
        }
        data = self.data and dataclasses.asdict(self.data) | {
            "files": [_relative(file, self.folder) for file in self.data.files]
        }
        stored = {"format": FORMAT} | provenance() | settings | {"tracks": data}
        write_json(self.folder / SETTINGS_FILE, stored)
        return self

    @classmethod
    def open(cls, folder: Path) -> "Run":
        stored = read_json(folder / SETTINGS_FILE, "run", FORMAT)
        try:
            implied = STEADY_PPO if stored["format"] == 1 else {}
            recipe = Recipe(**implied | stored["recipe"]).completed()
            recipe = _with_paths(recipe, lambda path: str(folder / path))
            scenario = load_scenario(with_map_path(stored["scenario"], lambda x: str(folder / x)))
            data = stored.get("tracks")
            if data is not None:
                data = RunData(**data | {"files": tuple(str(folder / f) for f in data["files"])})
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"The run {folder / SETTINGS_FILE} is damaged: {error}") from None
        return cls(folder, recipe, scenario, data)

    @property
    def arena(self) -> Arena:
        """Where it is scored, which with tracks is on the part held out."""
        tracks = self.data.parts[1] if self.data else None
        return Arena(self.scenario, list(self.recipe.opponent) or None, tracks)

    @property
    def teams(self) -> list[tuple[Scenario, int]]:
        """The scenario of each team size that it learns with, and its number of worlds."""
        flown = self.scenario.replace(
            residual_speed=self.recipe.authority or self.scenario.residual_speed
        )
        scenarios = [flown.replace(n_agents=n) for n in self.recipe.teams] or [flown]
        return [(own, max(1, self.recipe.num_envs // len(scenarios))) for own in scenarios]

    @property
    def steps(self) -> int:
        return self.recipe.steps

    def require_resumable(self) -> None:
        """Without its model, going on would begin again and overwrite what it has learned."""
        if not self.model_file.exists() and (self.policy_file.exists() or self.curve()):
            raise InputError(
                f"Cannot resume {self.folder}: its model.zip is missing, and starting again would "
                f"overwrite its {POLICY_FILE}. Put model.zip back, or train into a new --out."
            )

    @property
    def model_file(self) -> Path:
        return self.folder / "model.zip"

    @property
    def policy_file(self) -> Path:
        return self.folder / POLICY_FILE

    @property
    def steps_done(self) -> int:
        curve = self.curve()
        return int(curve[-1]["steps"]) if curve else 0

    @property
    def finished(self) -> bool:
        return self.steps_done >= self.steps

    def curve(self) -> list[dict[str, float]]:
        """The evaluation at each checkpoint."""
        path = self.folder / "curve.csv"
        if not path.exists():
            return []
        rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        try:
            return [{name: float(value) for name, value in row.items()} for row in rows]
        except (TypeError, ValueError) as error:
            raise InputError(f"The learning curve {path} is damaged: {error}.") from None

    def extend_curve(self, point: dict[str, float]) -> None:
        earlier = [row for row in self.curve() if row["steps"] < point["steps"]]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(point)
        for row in (*earlier, point):  # an earlier release's rows may lack a column
            writer.writerow(f"{row.get(name, math.nan):.12g}" for name in point)
        write_text(self.folder / "curve.csv", text.getvalue())


def _traits(recipe: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    layout = layout_of(scenario)
    size = len(layout.agent_bounds if recipe["role"] == "evader" else layout.relay_bounds)
    return {**vars(scenario), **recipe, "observations": size}


def _origin(start_from: str | None) -> dict[str, Any] | None:
    """The recipe and the settings of what a run starts from."""
    if network := start_network(start_from):
        return _traits(recipe_of(network), network.scenario)
    if start_from is None:
        return None
    earlier = Run.open(Path(start_from))
    if not earlier.model_file.exists():
        raise InputError(f"Cannot start from {earlier.folder}: it has no checkpoint yet.")
    return _traits(vars(earlier.recipe), earlier.scenario)


def inheriting(recipe: Recipe) -> Recipe:
    """With the kind of network that it starts from, where it does not say."""
    earlier = _origin(recipe.start_from)
    if earlier is None or earlier["role"] != recipe.role:
        return recipe
    unstated = (name for name in (*_INHERITED, "authority") if getattr(recipe, name) is None)
    return dataclasses.replace(recipe, **{name: earlier[name] for name in unstated})


def stored_source(source: str, folder: Path) -> str:
    """A policy's name, or its path from `folder`."""
    return source if is_name(source) else _relative(source, folder)


def open_runs(folder: Path) -> list[Run]:
    """The run in `folder`, or each of its seeds."""
    return [Run.open(place) for place in seed_folders(folder) or [folder]]


def require_unused(folder: Path) -> None:
    require_writable(folder, folder=True)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(
            f"{folder} already holds files, and training never overwrites. Choose another --out, "
            f"or go on with --resume {shlex.quote(str(folder))}."
        )


def provenance() -> dict[str, Any]:
    versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {
        "command": shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]),
        "versions": {"relay-gym": __version__, "python": platform.python_version()} | versions,
    }


def _relative(path: str, folder: Path) -> str:
    return "./" + Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()


def _with_paths(recipe: CompleteRecipe, change: Callable[[str], str]) -> CompleteRecipe:
    def changed(opponent: str) -> str:
        source, shield = split_suffixes(opponent)
        named = source.strip().lower() in BEHAVIOURS or is_name(source)
        return opponent if named else change(source) + shield

    start_from = recipe.start_from
    start_from = start_from and (start_from if is_name(start_from) else change(start_from))
    return dataclasses.replace(
        recipe, opponent=tuple(map(changed, recipe.opponent)), start_from=start_from
    )
