"""`Tracks`: where each agent was and when, in metres and seconds."""

import dataclasses
import functools
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from relay_gym.errors import InputError, finite_array, real_number

DEFAULT_HOLDOUT = 0.25


def counted(left_out: Mapping[str, int]) -> str:
    return "; ".join(f"{count:,} ({why})" for why, count in left_out.items())


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Recorded agents, from `load_tracks`. It never changes, so all its users share one copy.

    The samples lie in runs, each of one agent and with no long gap. After each run comes a row
    whose time is infinite.
    """

    ids: tuple[str, ...]
    """The agents' names."""
    times: np.ndarray  # since the first sample
    points: np.ndarray  # x + iy
    runs: np.ndarray  # for each: its agent, its first row and its last
    left_out: dict[str, int]
    """How many rows were not used, for each reason."""
    assumed: tuple[str, ...]  # what the files did not state
    files: tuple[str, ...]
    options: dict[str, Any]  # the keywords of `load_tracks` that read them so
    columns: dict[str, str] = field(default_factory=dict)  # that were taken, as that option
    sources: tuple[str, ...] = ()  # the same in words
    stated: tuple[str, ...] = ()  # the units that the files or the options gave
    centre: tuple[float, float] | None = None  # the longitude and latitude of x = y = 0, if known
    window: tuple[float, float] = (0.0, math.inf)  # the part that episodes may use
    _cut: dict[Any, Any] = field(default_factory=dict, init=False)  # clips, by what they fit

    def __post_init__(self) -> None:  # the kernel reads on to the infinite time, unchecked
        if len(self.times) != len(self.points) or self.times[-1] != math.inf:
            raise InputError("These are not whole tracks. Make them with load_tracks.")

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return "\n".join(self.reading)

    @functools.cached_property
    def reading(self) -> tuple[str, str, str]:
        """How the source was read, and what came of it, so that a wrong reading shows at once."""
        units = [f"Stated: {', '.join(self.stated)}."] if self.stated else []
        speeds, (first, last) = self.speeds(), self.span
        median = f"{np.nanmedian(speeds):.3g} m/s" if np.isfinite(speeds).any() else "no speed"
        area = f"{np.ptp(self.points.real):,.1f} by {np.ptp(self.points.imag):,.1f} m"
        agents = f"{len(self.ids):,} agent{'s' * (len(self.ids) > 1)}"
        return (
            f"Tracks: {'; '.join(self.sources[:3])}{'; ...' * (len(self.sources) > 3)}.",
            " ".join([*units, *self.assumed]),
            f"{agents}, {first:,.1f} to {last:,.1f} s, over {area}, usually at {median}; "
            f"{sum(self.left_out.values()):,} rows left out.",
        )

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last moment that episodes may use."""
        return self.window[0], min(self.window[1], float(self.times[self.runs[:, 2]].max()))

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the samples, and so the same however their file was saved."""
        samples = np.round([self.times, self.points.real, self.points.imag], 4) + 0.0
        return hashlib.sha256(samples.tobytes()).hexdigest()[:16]

    def samples(self, agent: str) -> np.ndarray:
        """Return the rows of time, x and y of the agent with this id."""
        agent_runs = self.runs[self.runs[:, 0] == self.ids.index(agent)]
        rows = np.concatenate([np.arange(first, last + 1) for _, first, last in agent_runs])
        return np.stack([self.times[rows], self.points[rows].real, self.points[rows].imag], axis=1)

    def speeds(self) -> np.ndarray:
        """Return the speed from each sample to the next. It is NaN across a gap, or outside the
        window."""
        begin, end = self.times[:-1], self.times[1:]
        moves = np.isfinite(begin + end) & (end > self.window[0]) & (begin < self.window[1])
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(moves, np.abs(np.diff(self.points)) / (end - begin), np.nan)

    def split(self, holdout: float = DEFAULT_HOLDOUT) -> tuple["Tracks", "Tracks"]:
        """Return a part to train on, and the last `holdout` share of the samples. The two do not
        overlap in time."""
        share = real_number("holdout", holdout, 0.001, 0.999)
        first, last = self.span
        cut = float(
            np.quantile(self.times[(self.times >= first) & (self.times <= last)], 1 - share)
        )
        return self.between(first, cut - 1e-6), self.between(cut, last)

    def between(self, first: float, last: float) -> "Tracks":
        """Return the same recording, with its episodes kept to these seconds of it."""
        first = real_number("window", first, 0, float(self.times[self.runs[:, 2]].max()))
        window = first, real_number("window", last, first - 1e-6, 1e12)
        return dataclasses.replace(self, window=window, options=self.options | {"window": window})

    def to_dict(self) -> dict[str, Any]:
        """Return what identifies this recording, for results and run folders."""
        return {
            "files": list(self.files),
            "options": self.options,
            "digest": self.digest,
            "span": list(self.span),
        }


def learned_tracks(stored: Any) -> dict[str, Any] | None:
    """Check and return what a policy's file holds of `Tracks.to_dict`."""
    if stored is not None:
        finite_array("The span of its tracks", stored["span"], (2,))
        return stored | {"digest": str(stored["digest"])}
    return None
