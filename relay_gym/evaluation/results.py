"""`Comparison`: what `evaluate` returns, and its JSON and CSV."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.core.figures import BRIEF, TABLE
from relay_gym.envs.opponents import Opponents
from relay_gym.errors import require_extra
from relay_gym.evaluation.episodes import Episodes
from relay_gym.evaluation.latex import latex_of
from relay_gym.evaluation.lineup import Competitor
from relay_gym.evaluation.match import Setup
from relay_gym.evaluation.measures import Measures, legend_of, measures_of
from relay_gym.evaluation.statistics import Estimate
from relay_gym.evaluation.table import Row, Section, TextTable, cell, grid_of, plain_text
from relay_gym.files import PathLike, keeping_inputs, write_csv, write_json, write_text
from relay_gym.migrations import stamped
from relay_gym.scenario import Scenario
from relay_gym.scenario.flags import describe
from relay_gym.tracks.clips import Clips
from relay_gym.version import __version__


@dataclass(frozen=True)
class Result:
    """One row of a `Comparison`. `estimates` maps the name of each figure, such as `fov_retention`,
    to an `Estimate` of its mean. `differences` does the same for the paired differences from the
    baseline."""

    estimates: dict[str, Estimate]
    differences: dict[str, Estimate]  # empty for the baseline itself

    def to_dict(self) -> dict[str, Any]:
        return {"estimates": as_json(self.estimates), "differences": as_json(self.differences)}


@dataclass(frozen=True)
class PolicyResult(Result):
    """The `Result` of one policy."""

    competitor: Competitor
    episodes: Episodes
    """Maps the name of each figure to its value in every episode. It also has `seed`, and each
    setting that `randomize` drew."""

    @classmethod
    def of(
        cls,
        competitor: Competitor,
        episodes: Episodes,
        baseline: Episodes,
        effective_size: float | None,
        measures: Measures,
    ) -> "PolicyResult":
        differences = {
            name: measure.difference(episodes[name], baseline[name], effective_size)
            for name, measure in measures.items()
            if episodes is not baseline
        }
        return cls(
            estimates_of(episodes, effective_size, measures), differences, competitor, episodes
        )

    @property
    def worst_episode(self) -> dict[str, Any]:
        """The figures of the episode with the lowest return."""
        worst = int(np.argmin(self.episodes["return"]))
        return {name: values[worst].item() for name, values in self.episodes.items()}

    def to_dict(self) -> dict[str, Any]:
        details = {
            "role": "evader" if self.competitor.agents else self.competitor.policy.role,
            "worst_episode": self.worst_episode,
        }
        return super().to_dict() | details


@dataclass(frozen=True)
class SeedsResult(Result):
    """The `Result` of several training seeds of one recipe. Its intervals allow for the variation
    between seeds, as well as between episodes."""

    members: list[str]
    """The names under which each seed's result is listed."""
    spread: dict[str, float]
    """The standard deviation of each figure between the seeds."""

    @classmethod
    def of(
        cls,
        members: dict[str, Episodes],
        baseline: Episodes,
        effective_size: float | None,
        measures: Measures,
    ) -> "SeedsResult":
        estimates, differences, spread = {}, {}, {}
        for name, measure in measures.items():
            values = np.array([episodes[name] for episodes in members.values()], float)
            estimates[name] = measure.over_seeds(values, None, effective_size)
            differences[name] = measure.over_seeds(values, baseline[name], effective_size)
            spread[name] = float(values.mean(axis=1).std(ddof=1))
        return cls(estimates, differences, list(members), spread)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"members": self.members, "spread": self.spread}


@dataclass(frozen=True, repr=False)
class Comparison(Mapping[str, Result]):
    """What `evaluate` returns: a mapping from each policy's name to its `Result`, which prints as a
    table. A list of training seeds has an entry of its own, beside one for each seed."""

    setup: Setup
    opponent_name: str
    seeds: range
    baseline: str
    policies: dict[str, PolicyResult]
    recipes: dict[str, SeedsResult]
    notes: list[str]
    """What a reader of the table should know, in sentences."""
    inputs: frozenset[Path]  # the files that it was made from, which none of its writers replaces

    def _measures(self, shown: int = TABLE) -> Measures:
        return measures_of(self.scenario, shown, self.setup.scores_agents)

    @property
    def scenario(self) -> Scenario:
        """The settings that were played."""
        return self.setup.scenario

    @property
    def opponent(self) -> Opponents:
        return self.setup.opponent

    def __getitem__(self, name: str) -> Result:
        return self.recipes[name] if name in self.recipes else self.policies[name]

    def __iter__(self) -> Iterator[str]:
        return itertools.chain(self.policies, self.recipes)

    def __len__(self) -> int:
        return len(self.policies) + len(self.recipes)

    def __repr__(self) -> str:
        return plain_text(self)

    def sections(self) -> list[Section]:
        """Return the table of means, then that of paired differences."""
        means = self._rows({name: x.estimates for name, x in self.items()})
        for row, name in zip(means, self, strict=True):
            if name in self.recipes:
                for key, spread in self.recipes[name].spread.items():
                    row.cells[key].append(f"sd {self._measures()[key].text(spread)}")
        sections = [Section(self._heading(), means)]
        differences = {name: x.differences for name, x in self.items() if x.differences}
        if differences:
            title = f"Paired difference from {self.baseline}"
            sections.append(Section(title, self._rows(differences, sign="+")))
        return sections

    def _rows(self, figures: dict[str, dict[str, Estimate]], sign: str = "") -> list[Row]:
        columns = {
            key: measure.for_column(estimates[key] for estimates in figures.values())
            for key, measure in self._measures().items()
        }
        return [
            Row(self._label(name), {key: cell(columns[key], x, sign) for key, x in row.items()})
            for name, row in figures.items()
        ]

    def _label(self, name: str) -> str:
        return f"{name} ({len(self.recipes[name].members)} seeds)" if name in self.recipes else name

    def _heading(self) -> str:
        return (
            f"{describe(self.scenario)} against {self.opponent_name}: "
            f"{len(self.seeds):,} episodes each, seeds {self.seeds[0]} to {self.seeds[-1]}"
        )

    def grids(self, full: bool) -> list[TextTable]:
        """Return the tables to print: the main figures, or all with the paired differences."""
        if full:
            return [grid_of(section, self._measures()) for section in self.sections()]
        return [grid_of(self.sections()[0], self._measures(BRIEF))]

    def legend(self, full: bool) -> str:
        if full:
            return legend_of(self._measures())
        return "Means with 95% intervals. --full adds more figures and the paired differences."

    def to_dict(self) -> dict[str, Any]:
        content = {
            "version": __version__,
            "scenario": self.scenario.to_dict(),
            "opponent": self.opponent_name,
            "plan_effort": self.setup.plan_effort if self.setup.planner else None,
            "mpc_effort": self.setup.mpc_effort,
            "county": self.setup.county,
            "tracks": self.setup.tracks and self.setup.tracks.to_dict(),
            "seed": self.seeds.start,
            "episodes": len(self.seeds),
            "baseline": self.baseline,
            "policies": {name: result.to_dict() for name, result in self.policies.items()},
            "recipes": {name: result.to_dict() for name, result in self.recipes.items()},
            "notes": self.notes,
        }
        return stamped("results", content)

    def save_json(self, path: PathLike) -> None:
        """Write the scenario, and every figure with its interval."""
        with keeping_inputs(self.inputs):
            write_json(path, self.to_dict())

    def save_csv(self, path: PathLike) -> None:
        """Write one row for each policy and episode, with what `randomize` drew for it."""
        with keeping_inputs(self.inputs):
            write_csv(path, self._episode_rows())

    def save_latex(self, path: PathLike) -> None:
        """Write the main figures as a LaTeX `table`, which needs no package."""
        with keeping_inputs(self.inputs):
            write_text(path, latex_of(self.grids(full=False), self.notes))

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each policy and episode, as `save_csv` has."""
        require_extra("tracks", "pandas")
        import pandas

        frames = (pandas.DataFrame({"policy": x} | y.episodes) for x, y in self.policies.items())
        return pandas.concat(frames, ignore_index=True)

    def _episode_rows(self) -> Iterator[list[Any]]:
        columns = list(self.policies[self.baseline].episodes)
        rows = (
            [name, *row]
            for name, result in self.policies.items()
            for row in zip(*(result.episodes[column].tolist() for column in columns), strict=True)
        )
        return itertools.chain([["policy", *columns]], rows)

    def _typical_seed(self) -> int:
        """Return the seed whose returns rank nearest to the median, for all the policies."""
        ranks = [x.episodes["return"].argsort().argsort() for x in self.policies.values()]
        return self.seeds[np.abs(np.array(ranks) - (len(self.seeds) - 1) / 2).max(axis=0).argmin()]


def results_of(
    competitors: dict[str, Competitor],
    recipes: dict[str, list[str]],
    played: dict[str, Episodes],
    baseline: str,
    measures: Measures,
    effective_size: float | None = None,
) -> tuple[dict[str, PolicyResult], dict[str, SeedsResult]]:
    """Return the result of each policy, and of each list of training seeds."""
    against = played[baseline], effective_size, measures
    return (
        {name: PolicyResult.of(x, played[name], *against) for name, x in competitors.items()},
        {
            name: SeedsResult.of({x: played[x] for x in members}, *against)
            for name, members in recipes.items()
        },
    )


def effective_size_of(setup: Setup, episodes: Episodes) -> float | None:
    """Return how many independent episodes these amount to if they are cut from one recording, and
    otherwise None."""
    if setup.tracks is None:
        return None
    stretches = Clips(setup.tracks, setup.scenario).separate(episodes["start_time"])
    return min(stretches, len(episodes["seed"]))


def estimates_of(
    episodes: Episodes, effective_size: float | None, measures: Measures
) -> dict[str, Estimate]:
    return {
        name: measure.estimate(episodes[name], effective_size) for name, measure in measures.items()
    }


def as_json(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {
        name: {part: x if math.isfinite(x) else None for part, x in estimate._asdict().items()}
        for name, estimate in estimates.items()
    }
