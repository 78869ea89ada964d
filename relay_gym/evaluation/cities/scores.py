"""`BenchmarkScores`: what `benchmark` returns."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from relay_gym.core.figures import BRIEF
from relay_gym.errors import require_extra
from relay_gym.evaluation.cities.tasks import CAMERAS, EPISODES, VERSION, WALKERS, TaskBatch
from relay_gym.evaluation.results import Comparison, PolicyResult, SeedsResult, as_json
from relay_gym.evaluation.statistics import Estimate
from relay_gym.evaluation.table import TextTable, cell, grid_of, plain_text
from relay_gym.files import PathLike, keeping_inputs, write_figure
from relay_gym.policies.mismatch import knows_the_map
from relay_gym.terrain.cities import CITIES, title_of

PARTS = ("city", "camera", "walkers")


@dataclass(frozen=True, repr=False)
class BenchmarkScores(Comparison):
    """A `Comparison` over the benchmark's tasks. Each result's `episodes` also say the `city`, the
    `camera` and the `walkers` of each episode, and whether the relay had the `true_state`."""

    batches: list[TaskBatch]

    @classmethod
    def of(
        cls,
        batches: list[TaskBatch],
        baseline: str,
        policies: dict[str, PolicyResult],
        recipes: dict[str, SeedsResult],
        notes: list[str],
        inputs: frozenset[Path],
    ) -> Self:
        setup, seeds = dataclasses.replace(batches[0].setup, opponent=None), batches[0].seeds
        against = ", ".join(WALKERS)
        return cls(setup, against, seeds, baseline, policies, recipes, notes, inputs, batches)

    @property
    def _maps(self) -> tuple[Any, ...]:
        assert self.scenario.terrain is not None
        return self.scenario.terrain.maps

    @property
    def _episodes_per_task(self) -> int:
        return len(self.seeds) // len(self._maps)

    @property
    def _departures(self) -> list[str]:
        """Return each way in which these tasks are not the standard ones."""
        departures = []
        if tuple(terrain.name for terrain in self._maps) != CITIES:
            departures.append("other maps")
        if self._episodes_per_task < EPISODES:
            departures.append(f"under {EPISODES} episodes")
        return departures

    @property
    def is_standard(self) -> bool:
        """Whether these are the six cities, with at least 50 episodes of each task."""
        return not self._departures

    def _members(self, name: str) -> list[PolicyResult]:
        names = self.recipes[name].members if name in self.recipes else [name]
        return [self.policies[member] for member in names]

    def _marks(self, name: str) -> dict[str, bool]:
        """Return, for each advantage that is marked beside a name, whether this policy had it."""
        members = self._members(name)
        policies = [member.competitor.policy for member in members]
        return {
            "true_state": any(member.episodes["true_state"][0] for member in members),
            "trained_on_these_maps": any(knows_the_map(x, self.scenario, name) for x in policies),
        }

    def _label(self, name: str) -> str:
        marks = (mark for mark, applies in self._marks(name).items() if applies)
        return " ".join([super()._label(name), *(f"({x.replace('_', ' ')})" for x in marks)])

    def _heading(self) -> str:
        tasks, count = len(self.batches) * len(self._maps), self._episodes_per_task
        episodes = "1 episode" if count == 1 else f"{count:,} episodes"
        heading = f"Benchmark of cities, version {VERSION}: {tasks} tasks, {episodes} each"
        if self.is_standard:
            return heading
        return f"{heading}. Not the standard score: {' and '.join(self._departures)}"

    def served_by(self, name: str, part: str) -> dict[str, Estimate]:
        """Return a policy's `served` for each `city`, each `camera` or each kind of `walkers`."""
        members, measure = self._members(name), self._measures()["served"]
        tasks = members[0].episodes[part]
        served = np.array([member.episodes["served"] for member in members])
        kinds = map(str, self._maps) if part == "city" else dict.fromkeys(tasks.tolist())
        if len(members) > 1:
            return {kind: measure.over_seeds(served[:, tasks == kind]) for kind in kinds}
        return {kind: measure.estimate(served[0, tasks == kind]) for kind in kinds}

    def _breakdown(self, title: str, *parts: str) -> TextTable:
        rows = []
        for name in self:
            served = [item for part in parts for item in self.served_by(name, part).items()]
            rows.append((self._label(name), [[f"{x.mean:.3f}"] for _, x in served]))
        return TextTable(title, [title_of(kind) for kind, _ in served], rows)

    def _headline(self) -> TextTable:
        """Return the table of main figures, whose second column is the lead in `served` over the
        baseline."""
        measures = {key: x for key, x in self._measures(BRIEF).items() if key != "return"}
        grid = grid_of(self.sections()[0], measures)
        if len(self) > 1:
            grid.headers.insert(1, f"Lead over {self._label(self.baseline)}")
            for result, (_, cells) in zip(self.values(), grid.rows, strict=True):
                lead = result.differences.get("served")
                cells.insert(1, cell(measures["served"], lead, "+") if lead else [""])
        return grid

    def grids(self, full: bool) -> list[TextTable]:
        return [
            *(super().grids(full) if full else [self._headline()]),
            self._breakdown("Served, by city", "city"),
            self._breakdown("Served, by camera and by walkers", "camera", "walkers"),
        ]

    def legend(self, full: bool) -> str:
        if full:
            return super().legend(full)
        return f"Means with 95% intervals. {self._measures()['served'].about}"

    def __repr__(self) -> str:
        return plain_text(self, full=False)

    def to_dict(self) -> dict[str, Any]:
        content = super().to_dict()
        content["episodes"] = len(self.seeds) * len(self.batches)
        for name in self:
            served = {f"served_by_{x}": as_json(self.served_by(name, x)) for x in PARTS}
            kind = "recipes" if name in self.recipes else "policies"
            content[kind][name] |= self._marks(name) | served
        suite = {
            "version": VERSION,
            "standard": self.is_standard,
            "episodes_per_task": self._episodes_per_task,
            "cities": [{"name": str(x), "digest": x.digest} for x in self._maps],
            "cameras": CAMERAS,
            "first_seeds": {f"{x.camera}/{x.walkers}": x.seeds.start for x in self.batches},
        }
        return content | {"benchmark": suite}

    def save_figure(self, path: PathLike) -> None:
        """Draw `served`, in all and by city, camera and walkers, as a .pdf, an .svg or a .png."""
        require_extra("render", "matplotlib")
        from relay_gym.evaluation.cities.figure import figure_of

        with keeping_inputs(self.inputs):
            write_figure(path, figure_of(self), dpi=150)
