"""`Comparison`: what `evaluate` returns, and its JSON and CSV."""

import csv
import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym import __version__
from relay_gym.envs.opponents import Opponent
from relay_gym.evaluation.episodes import Episodes
from relay_gym.evaluation.statistics import MEASURES, Estimate
from relay_gym.evaluation.table import plain_text
from relay_gym.files import PathLike, write_json, write_text
from relay_gym.policies import Policy
from relay_gym.scenario import Scenario

FORMAT = 1


@dataclass(frozen=True)
class Entrant:
    name: str
    policy: Policy
    source: str | None  # what the command line would call it


@dataclass(frozen=True)
class Result:
    """One row of a comparison. Both mappings go from a measure's name to an `Estimate`."""

    estimates: dict[str, Estimate]
    differences: dict[str, Estimate]  # from the baseline; empty for the baseline itself

    def to_dict(self) -> dict[str, Any]:
        return {"estimates": as_json(self.estimates), "differences": as_json(self.differences)}


@dataclass(frozen=True)
class PolicyResult(Result):
    entrant: Entrant
    episodes: Episodes

    @classmethod
    def of(cls, entrant: Entrant, episodes: Episodes, baseline: Episodes) -> "PolicyResult":
        differences = {
            name: measure.difference(episodes[name], baseline[name])
            for name, measure in MEASURES.items()
            if episodes is not baseline
        }
        return cls(estimates_of(episodes), differences, entrant, episodes)

    @property
    def worst_episode(self) -> dict[str, Any]:
        """The episode of the lowest return."""
        worst = int(np.argmin(self.episodes["return"]))
        return {name: values[worst].item() for name, values in self.episodes.items()}

    def to_dict(self) -> dict[str, Any]:
        details = {"role": self.entrant.policy.role, "worst_episode": self.worst_episode}
        return super().to_dict() | details


@dataclass(frozen=True)
class SeedsResult(Result):
    """Several training seeds of one recipe. Each seed's mean is one sample."""

    members: list[str]
    spread: dict[str, float]  # the standard deviation between seeds

    @classmethod
    def of(cls, members: dict[str, PolicyResult], baseline: PolicyResult) -> "SeedsResult":
        estimates, differences, spread = {}, {}, {}
        for name, measure in MEASURES.items():
            means = np.array([member.estimates[name].mean for member in members.values()])
            estimates[name] = measure.estimate(means)
            differences[name] = measure.difference(means, np.array(baseline.estimates[name].mean))
            spread[name] = float(means.std(ddof=1))
        return cls(estimates, differences, list(members), spread)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"members": self.members, "spread": self.spread}


@dataclass(frozen=True, repr=False)
class Comparison:
    """Policies on the same episodes. Print it, or index it by a policy's name."""

    scenario: Scenario
    opponent: Opponent
    opponent_name: str
    seeds: range
    baseline: str
    policies: dict[str, PolicyResult]
    recipes: dict[str, SeedsResult]
    notes: list[str]

    def __getitem__(self, name: str) -> Result:
        return self.recipes[name] if name in self.recipes else self.policies[name]

    def __repr__(self) -> str:
        return plain_text(self)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": __version__,
            "scenario": self.scenario.to_dict(),
            "opponent": self.opponent_name,
            "seed": self.seeds.start,
            "episodes": len(self.seeds),
            "baseline": self.baseline,
            "policies": {name: result.to_dict() for name, result in self.policies.items()},
            "recipes": {name: result.to_dict() for name, result in self.recipes.items()},
            "notes": self.notes,
        }

    def save_json(self, path: PathLike) -> None:
        write_json(path, self.to_dict())

    def save_csv(self, path: PathLike) -> None:
        """One row for each policy and episode."""
        text = io.StringIO()
        writer = csv.writer(text)
        columns = list(self.policies[self.baseline].episodes)
        writer.writerow(["policy", *columns])
        for name, result in self.policies.items():
            # A spreadsheet would run a name that begins like a formula.
            cell = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
            values = (result.episodes[column].tolist() for column in columns)
            writer.writerows([cell, *row] for row in zip(*values, strict=True))
        write_text(path, text.getvalue())


def estimates_of(episodes: Episodes) -> dict[str, Estimate]:
    return {name: measure.estimate(episodes[name]) for name, measure in MEASURES.items()}


def as_json(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {
        name: {part: x if math.isfinite(x) else None for part, x in estimate._asdict().items()}
        for name, estimate in estimates.items()
    }
