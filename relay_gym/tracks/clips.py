"""`Clips`: every episode that a recording yields for a scenario."""

import functools
import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from relay_gym.errors import InputError
from relay_gym.scenario import Scenario
from relay_gym.tracks.placing import placed
from relay_gym.tracks.recording import Tracks, counted

MAX_START_TIMES = 2_000
MAX_TEAMS_AT_ONCE = 12
_MOMENTS = 5  # of a stretch, at which the distances between agents are compared
_PLACINGS = 8  # from the scenario's own starts to the tightest that is still in view and clear


class Clips:
    """For each clip: its start in `times`, its team's `samples` there, and their `starts`."""

    def __init__(self, tracks: Tracks, scenario: Scenario) -> None:
        self.tracks, self.scenario = tracks, scenario
        self.ground, self._placing = np.zeros(0), None
        if scenario.dimensions == 3:
            tracks, self.ground, self._placing = placed(tracks, scenario.terrain)
        self.recording = tracks.times, tracks.points
        self.duration = scenario.steps * scenario.dt
        key = scenario.n_agents, self.duration, scenario.dt, scenario.span("link_range")[1]
        if key not in tracks._cut:
            tracks._cut[key] = _cut(tracks, *key)
        self.times, self.samples, self.starts = tracks._cut[key]

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @functools.cached_property
    def too_fast(self) -> bool:
        limit = self.scenario.span("agent_speed")[1] * (1 + 1e-9)
        return bool(np.nanmax(self.tracks.speeds(), initial=0) > limit)

    def picked(self, draws: np.ndarray) -> np.ndarray:
        return (draws * len(self.times)).astype(int)

    def separate(self, times: np.ndarray | None = None) -> float:
        """Return how many stretches that do not overlap would cover the clips that start at
        `times`, which by default are all of them."""
        gaps = np.diff(np.unique(self.times if times is None else times))
        return 1 + float(np.minimum(gaps, self.duration).sum()) / self.duration

    def relay_starts(self, teams: np.ndarray, drawn: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the nearest place from which each team is in view and outside the ring. The teams
        are in the sensor frame.

        It keeps to `start_spread` and `start_near`, unless giving way on them buys the link.
        """

        def setting(name: str) -> np.ndarray:
            return np.reshape(drawn.get(name, getattr(self.scenario, name)), (-1, 1))

        spread, near = np.maximum(setting("start_spread"), 0.05), setting("start_near")
        best, placed = np.zeros(len(teams), complex), np.zeros(len(teams), bool)
        for share in np.linspace(0, 1, _PLACINGS):
            angle = (
                np.radians(setting("fov_deg")) / 2 * (spread + share * np.maximum(0.95 - spread, 0))
            )
            clear = near - share * np.maximum(near - 1.2 * setting("safe_distance"), 0)
            relays = _behind(teams, np.tan(np.minimum(angle, 1.5)), clear)
            linked = (np.abs(teams - relays[:, None]) <= setting("link_range")).all(axis=1)
            best = np.where((linked & ~placed) | (share == 0), relays, best)
            placed |= linked
            if placed.all():
                break
        return best

    def notes(self) -> list[str]:
        """Return what a user should know before trusting a score on these clips."""
        tracks, limit = self.tracks, self.scenario.span("agent_speed")[1]
        speeds = tracks.speeds()
        speeds = speeds[~np.isnan(speeds)]
        notes = [f"Rows left out: {counted(tracks.left_out)}."] if tracks.left_out else []
        notes += [self._placing] if self._placing else []
        if (faster := speeds > limit * (1 + 1e-9)).any():
            notes.append(
                f"{faster.sum():,} of {len(speeds):,} recorded moves exceed agent_speed={limit:g} "
                f"(up to {speeds.max():.3g} m/s). They are kept, and lie outside the guarantees."
            )
        return notes


def _behind(teams: np.ndarray, slope: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Return the apex of the tightest cone of this slope around each team, drawn back to be
    `clear`."""
    left, right = (teams.imag - slope * teams.real).max(1), (teams.imag + slope * teams.real).min(1)
    x, y = (right - left) / (2 * slope[:, 0]), (left + right) / 2
    room = np.sqrt(np.maximum(clear**2 - (teams.imag - y[:, None]) ** 2, 0))
    return np.minimum(x, (teams.real - room).min(axis=1)) - 1e-9 + 1j * y


def _openings(begins: np.ndarray, ends: np.ndarray, n: int) -> np.ndarray:
    """Return the intervals, as rows, in which at least `n` of the given ones overlap."""
    moments = np.concatenate([begins, ends])
    order = np.argsort(moments, kind="stable")
    enough = np.cumsum(np.where(order < len(begins), 1, -1)) >= n
    return moments[order][np.flatnonzero(np.diff(enough, prepend=False))].reshape(-1, 2)


def _run_spans(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    begins, ends = tracks.times[tracks.runs[:, 1]], tracks.times[tracks.runs[:, 2]]
    return np.maximum(begins, tracks.window[0]), np.minimum(ends, tracks.window[1])


def longest_together(tracks: Tracks, n: int) -> float:
    """Return the longest time for which some `n` agents are all recorded."""
    begins, ends = _run_spans(tracks)
    low, high = 0.0, max(float((ends - begins).max()), 0.0) + 1e-6
    for _ in range(40):
        middle = (low + high) / 2
        fits = ends - middle >= begins
        found = len(_openings(begins[fits], ends[fits] - middle, n))
        low, high = (middle, high) if found else (low, middle)
    return low


def _start_times(tracks: Tracks, n: int, duration: float, dt: float) -> np.ndarray:
    begins, ends = _run_spans(tracks)
    fits = ends - duration + 1e-9 >= begins
    openings = _openings(begins[fits], ends[fits] - duration + 1e-9, n)
    if not len(openings):
        if n > len(tracks.ids):
            cure = f"they hold only {len(tracks.ids)}. Lower n_agents"
        elif (longest := longest_together(tracks, n)) >= dt:
            cure = f"the longest is {longest:.4g} s. Lower duration or n_agents, or raise max_gap"
        else:
            cure = "so many are never recorded at once. Lower n_agents, or raise max_gap"
        part = "" if tracks.window[1] == math.inf else " from {:g} to {:g} s".format(*tracks.span)
        raise InputError(
            f"The tracks{part} have no stretch of duration={duration:g} s with n_agents={n} "
            f"recorded throughout: {cure}."
        )
    stride = max(dt, float(np.diff(openings).sum()) / MAX_START_TIMES)
    # A day into a recording, the rounding in `arange` can carry a time past the last that fits.
    times = np.concatenate(
        [
            np.arange(first, np.nextafter(last, np.inf), stride).clip(max=last)
            for first, last in openings
        ]
    )
    return times[:: math.ceil(len(times) / (2 * MAX_START_TIMES))]


def _cut(
    tracks: Tracks, n: int, duration: float, dt: float, link_range: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut a recording into clips. At each start time, each agent in turn forms a team with the n −
    1 others who stay closest to it."""
    start_times, (begins, ends) = _start_times(tracks, n, duration, dt), _run_spans(tracks)
    # Complex numbers sort by their real part first, so one search finds a time within a run.
    keys = np.repeat(np.arange(len(begins)), np.diff(tracks.runs[:, 1:])[:, 0] + 2).astype(complex)
    keys.imag = tracks.times
    clips, tightest = [], math.inf
    for turn, time in enumerate(start_times):
        present = np.flatnonzero((begins <= time) & (ends - duration + 2e-9 >= time))
        moments = time + np.linspace(0, duration, _MOMENTS)
        rows = np.searchsorted(keys, present[:, None] + 1j * moments, "right") - 1
        share = (moments - tracks.times[rows]) / (tracks.times[rows + 1] - tracks.times[rows])
        points = tracks.points[rows] + (tracks.points[rows + 1] - tracks.points[rows]) * share
        anchors = np.roll(points, -turn * MAX_TEAMS_AT_ONCE, axis=0)[:MAX_TEAMS_AT_ONCE]
        apart = np.abs(anchors[:, None] - points).max(axis=2)
        teams = np.sort(np.argsort(apart, axis=1, kind="stable")[:, :n])
        for team in map(list, sorted(set(map(tuple, teams.tolist())))):
            starts = points[team, 0]
            width = float(np.abs(starts[:, None] - starts).max())
            tightest = min(tightest, width)
            if width <= 2 * link_range:  # or no place could link them
                clips.append((time, rows[team, 0], starts))
    if not clips:
        raise InputError(
            f"No n_agents={n} of the tracks are together: the closest team is {tightest:.4g} m "
            f"wide, over twice link_range={link_range:g}. Raise link_range, lower n_agents, or "
            "check the scale."
        )
    times, samples, places = zip(*clips, strict=True)
    return np.array(times), np.array(samples), np.array(places)
