"""A run folder: what it was asked to do, and how far it has come."""

import csv
import dataclasses
import importlib.metadata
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
from relay_gym.envs.cities.draws import Draws, training_scenario
from relay_gym.envs.opponents import planner_named
from relay_gym.errors import InputError
from relay_gym.evaluation.episodes import require_end
from relay_gym.evaluation.match import Setup
from relay_gym.files import require_writable, unquoted, write_csv, write_json
from relay_gym.migrations import read_stored, stamped
from relay_gym.policies.names import (
    POLICY_FILE,
    RUN_FILE,
    SHIPPED,
    as_shipped,
    is_name,
    seed_folders,
    shipped_name,
    split_suffixes,
)
from relay_gym.roles import observation_bounds
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.loading import with_map_path
from relay_gym.training.data import RunData
from relay_gym.training.origins import is_run_folder, recipe_of, start_network
from relay_gym.training.recipe import Recipe, recipe_for
from relay_gym.version import __version__

# What a new run takes from the one that it starts from.
_INHERITED = ("hidden", "activation", "per_agent", "cover", "mirror")
_PACKAGES = ("gymnasium", "numpy", "numba", "stable-baselines3", "torch")


@dataclass(frozen=True)
class Run:
    """A training run: its folder, its recipe and its scenario."""

    folder: Path
    recipe: Recipe
    scenario: Scenario
    data: RunData | None = None
    shield_by_default: bool = True  # for an opposing relay that learned behind the shield

    @classmethod
    def planned(
        cls,
        folder: Path,
        stated: dict[str, Any],
        scenario: Scenario,
        data: RunData | None = None,
        shield_by_default: bool = True,
    ) -> "Run":
        """Return a new run with the `stated` parts of its recipe, checked for everything that could
        stop it. Nothing is written yet."""
        for source in filter(None, (*stated.get("opponent", ()), stated.get("start_from"))):
            shipped_name(split_suffixes(source)[0])  # which refuses a name that is also a path
        earlier = _origin(stated.get("start_from"))
        if earlier and earlier["shield"] and earlier["role"] != "evader" and shield_by_default:
            scenario = scenario.replace(shield=True)
        complete = recipe_for(scenario, inheriting(stated))
        # A correction is as fast as the team, unless `residual_speed` was chosen.
        has_default_scale = not earlier and scenario.residual_speed == Scenario.residual_speed
        if has_default_scale and complete.role == "residual" and complete.authority is None:
            complete = dataclasses.replace(complete, authority=scenario.span("agent_speed")[1])
        if complete.authority == scenario.residual_speed:
            complete = dataclasses.replace(complete, authority=None)
        run = cls(folder, complete, scenario, data, shield_by_default)
        require_unused(folder)
        require_end(scenario)
        if any(map(planner_named, complete.opponent)):
            raise InputError(
                "A planner is too slow to train against. Take 'hunter', or an evader of yours."
            )
        if complete.role == "generalist":
            if data:
                raise InputError("A generalist draws its own teams, and cannot learn from tracks.")
            Draws(training_scenario({}, scenario), run.setup.opponent)
        for with_team, worlds in run.teams:
            dataclasses.replace(run.setup, scenario=with_team).check(complete.role, worlds)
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
        settings: dict[str, Any] = {
            "recipe": dataclasses.asdict(recipe),
            "scenario": with_map_path(
                self.scenario.to_dict(), lambda file: _relative(file, self.folder)
            ),
        }
        data = self.data and dataclasses.asdict(self.data) | {
            "files": [_relative(file, self.folder) for file in self.data.files]
        }
        settings |= {"tracks": data, "shield_by_default": self.shield_by_default}
        write_json(self.folder / RUN_FILE, stamped("run", provenance() | settings))
        return self

    @classmethod
    def open(cls, folder: Path) -> "Run":
        stored = read_stored("run", folder / RUN_FILE)
        try:
            recipe = recipe_for(None, stored["recipe"])
            recipe = _with_paths(recipe, lambda path: str(folder / path))
            scenario = load_scenario(with_map_path(stored["scenario"], lambda x: str(folder / x)))
            data = stored["tracks"]
            if data is not None:
                data = RunData(**data | {"files": tuple(str(folder / f) for f in data["files"])})
            return cls(folder, recipe, scenario, data, bool(stored["shield_by_default"]))
        except (KeyError, TypeError, AttributeError, InputError) as error:
            raise InputError(f"The run {folder / RUN_FILE} is damaged: {error}") from None

    @property
    def setup(self) -> Setup:
        """The setup in which the run is scored. With tracks, it plays the held-out part."""
        tracks = self.data.parts[1] if self.data else None
        opponents = list(map(as_shipped, self.recipe.opponent)) or None
        return Setup(self.scenario, opponents, tracks, shield_by_default=self.shield_by_default)

    @property
    def teams(self) -> list[tuple[Scenario, int]]:
        """The scenario and the number of worlds for each team size that the run trains with."""
        flown = self.scenario.replace(
            residual_speed=self.recipe.authority or self.scenario.residual_speed
        )
        scenarios = [flown.replace(n_agents=n) for n in self.recipe.teams] or [flown]
        return [
            (scenario, max(1, self.recipe.num_envs // len(scenarios))) for scenario in scenarios
        ]

    @property
    def steps(self) -> int:
        return self.recipe.steps

    def require_resumable(self) -> None:
        """Refuse to resume a run whose model file is missing. It would start again from scratch,
        and overwrite the policy that it has learned."""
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
        """Return the evaluation at each checkpoint."""
        path = self.folder / "curve.csv"
        if not path.exists():
            return []
        rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        try:
            return [{unquoted(name): float(value) for name, value in row.items()} for row in rows]
        except (TypeError, ValueError) as error:
            raise InputError(f"The learning curve {path} is damaged: {error}.") from None

    def extend_curve(self, point: dict[str, float]) -> None:
        earlier = [row for row in self.curve() if row["steps"] < point["steps"]]
        # An earlier release's rows may lack a column.
        rows = ([row.get(name, math.nan) for name in point] for row in (*earlier, point))
        write_csv(self.folder / "curve.csv", [point, *(map(_rounded, row) for row in rows)])


def _rounded(value: float) -> float:
    return int(value) if float(value).is_integer() else float(f"{value:.12g}")


def _traits(recipe: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    role = recipe["role"]
    seen = (
        layout_of(scenario).agent_bounds if role == "evader" else observation_bounds(role, scenario)
    )
    size = len(seen)
    return {**vars(scenario), **recipe, "observations": size}


def _origin(start_from: str | None) -> dict[str, Any] | None:
    """Return the recipe and the settings of what a run starts from."""
    if start_from is None:
        return None
    if not is_run_folder(start_from):
        network = start_network(start_from)
        return _traits(recipe_of(network), network.scenario)
    earlier = Run.open(Path(start_from))
    start_network(start_from)  # which refuses a run with no checkpoint
    return _traits(vars(earlier.recipe), earlier.scenario)


def inheriting(stated: dict[str, Any]) -> dict[str, Any]:
    """Return the `stated` parts of a recipe, together with the kind of network that the run starts
    from."""
    earlier = _origin(stated.get("start_from"))
    if earlier is None or earlier["role"] != stated.get("role", Recipe.role):
        return stated
    return {name: earlier[name] for name in (*_INHERITED, "authority")} | stated


def stored_source(source: str, folder: Path) -> str:
    """Return a shipped policy's name, or else the policy's path relative to `folder`."""
    return source.removeprefix(SHIPPED) if is_name(source) else _relative(source, folder)


def open_runs(folder: Path) -> list[Run]:
    """Open the run in `folder`, or each of its seeds."""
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
    def changed(opponent: str) -> str:
        source, shield = split_suffixes(opponent)
        named = source.strip().lower() in BEHAVIOURS or is_name(source)
        return opponent.removeprefix(SHIPPED) if named else change(source) + shield

    start_from = recipe.start_from and changed(recipe.start_from)
    return dataclasses.replace(
        recipe, opponent=tuple(map(changed, recipe.opponent)), start_from=start_from
    )
