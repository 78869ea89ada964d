"""A run folder: what it was asked to do, and how far it has come."""

import csv
import dataclasses
import importlib.metadata
import io
import os
import platform
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay_gym import __version__
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents
from relay_gym.errors import InputError
from relay_gym.evaluation.episodes import require_end
from relay_gym.files import read_json, require_writable, write_json, write_text
from relay_gym.policies import POLICY_NAMES, seed_folders
from relay_gym.policies.loading import POLICY_FILE
from relay_gym.scenario import BEHAVIOURS, Scenario, load_scenario
from relay_gym.training.recipe import Recipe

FORMAT = 1
SETTINGS_FILE = "run.json"
_PACKAGES = ("gymnasium", "numpy", "numba", "stable-baselines3", "torch")


@dataclass(frozen=True)
class Run:
    folder: Path
    recipe: Recipe
    scenario: Scenario

    @classmethod
    def planned(cls, folder: Path, recipe: Recipe, scenario: Scenario) -> "Run":
        """A new run, checked for everything that could stop it. Nothing is written yet."""
        run = cls(folder, recipe.completed(), scenario)
        require_unused(folder)
        require_end(scenario)
        Game(run.recipe.role, scenario, run.opponent, run.recipe.num_envs or 1)
        if recipe.start_from is not None:
            run._require_same_network(cls.open(Path(recipe.start_from)))
        return run

    def _require_same_network(self, earlier: "Run") -> None:
        if not earlier.model_file.exists():
            raise InputError(f"Cannot start from {earlier.folder}: it has no checkpoint yet.")
        mine, theirs = ({**vars(run.recipe), **vars(run.scenario)} for run in (self, earlier))
        team = ["n_agents"] if self.recipe.role == "evader" else []
        for name in ("role", "algorithm", "hidden", "normalise_observations", *team):
            if mine[name] != theirs[name]:
                raise InputError(
                    f"Cannot start from {earlier.folder}: it has {name}={theirs[name]!r}, "
                    f"not {mine[name]!r}."
                )

    def create(self) -> "Run":
        # Paths are stored from the run's own folder, so that runs can move together.
        recipe = _with_paths(self.recipe, lambda path: _relative(path, self.folder))
        settings = {"recipe": dataclasses.asdict(recipe), "scenario": self.scenario.to_dict()}
        write_json(self.folder / SETTINGS_FILE, {"format": FORMAT} | provenance() | settings)
        return self

    @classmethod
    def open(cls, folder: Path) -> "Run":
        stored = read_json(folder / SETTINGS_FILE, "run", FORMAT)
        try:
            recipe, scenario = Recipe(**stored["recipe"]), load_scenario(stored["scenario"])
            recipe = _with_paths(recipe.completed(), lambda path: str(folder / path))
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"The run {folder / SETTINGS_FILE} is damaged: {error}") from None
        return cls(folder, recipe, scenario)

    @property
    def opponent(self) -> Opponents:
        return list(self.recipe.opponent) or None

    @property
    def steps(self) -> int:
        return self.recipe.steps or 0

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
        writer.writerows([f"{row[name]:.12g}" for name in point] for row in (*earlier, point))
        write_text(self.folder / "curve.csv", text.getvalue())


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


def _with_paths(recipe: Recipe, change: Callable[[str], str]) -> Recipe:
    names = (*BEHAVIOURS, *POLICY_NAMES)
    opponent = tuple(o if o.strip().lower() in names else change(o) for o in recipe.opponent)
    start_from = recipe.start_from and change(recipe.start_from)
    return dataclasses.replace(recipe, opponent=opponent, start_from=start_from)
