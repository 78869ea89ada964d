"""The one check, after every reader, that the tracks could be of anything that moves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.tracks.options import PLACES, SECONDS, flag
from relay_gym.tracks.recording import Tracks, counted

_SLOWEST, _FASTEST, _WALKING, _SPRINT = 2e-4, 100.0, 1.5, 15.0  # m/s
_MOST_TURNS = 16  # samples, within which each of several joined agents has its next
_MOST_LEFT_OUT = 0.8
_ON_PURPOSE = ("excluded", "not kept", "repeated")
_LIKELY_DATES = (3e8, 4e9)  # s since 1970: from 1979 to 2096
_DEGREE, _BEYOND_NOISE = 1e5, 50.0  # m


def lost_rows(left_out: Mapping[str, int], part: Any) -> str:
    """Say why rows were left out, and name the option that may bring back the most of them."""
    why = max(left_out, key=lambda why: left_out[why] * (why not in _ON_PURPOSE))
    cure = flag("columns", {"no id": "id NAME", "no time": "time NAME"}.get(why, PLACES))
    cure = flag("keep", f"{why.split(' in ', 1)[1]} '*'") if why.startswith("flagged") else cure
    curable = bool(part.columns) and why not in _ON_PURPOSE
    return counted(left_out) + (f". Check the columns, or give {cure}" if curable else "")


def parting(parts: Any) -> str:
    """Say how to separate agents that have been read as one."""
    if not parts[0].columns:
        return "Give each agent a file, a track or an array of its own"
    by_file = "; or --columns id none if each file is an agent" * (len(parts) > 1)
    return (
        f"Give {flag('columns', 'id NAME')}{by_file}; or --columns time NAME for a better time; "
        "or --keep NAME VALUE for one group of rows"
    )


def implausibility_of(tracks: Tracks, parts: Any) -> str | None:
    """Refuse tracks that a wrong column or unit would explain. Return a sentence on anything else
    that is odd. `parts` are the `Samples` of each source."""
    speeds, steps = tracks.speeds(), np.abs(np.diff(tracks.points))
    moving = speeds[speeds > 0]
    some = moving[:: len(moving) // 50_000 + 1] if len(moving) else [_WALKING]
    median, high = np.quantile(some, [0.5, 0.9])
    first, kept = parts[0], np.isfinite(tracks.times).sum()
    lost = sum(count for why, count in tracks.left_out.items() if why not in _ON_PURPOSE)
    lost -= sum(part.blank for part in parts)
    found_id = "id" in first.columns.keys() - tracks.options.get("columns", {})
    too_fast = float(f"{max(10 * median, _SPRINT):.2g}")
    leaps, undone = _leaps(steps, speeds, too_fast), _zigzags(tracks.points, speeds)
    may_be_joined = "id" not in first.columns or parts[1:]
    in_turns = f"An agent is in two places by turns, as when several share an id. {parting(parts)}"
    errors, oddities = [], [in_turns] if undone else []
    if lost > _MOST_LEFT_OUT * (lost + kept):
        errors.append(f"Nearly all rows were left out: {lost_rows(tracks.left_out, first)}")
    if may_be_joined and undone > 0.2 * len(moving):
        errors.append(in_turns)
    if any(part.doubtful_time for part in parts):
        problem = f"Its times, such as {first.origin:.15g}, state no unit that we know, and may "
        errors.append(
            f"{problem}not be seconds. Give {flag('time_unit', _time_unit(first, median))}"
        )
    if high < _SLOWEST or median > _FASTEST:
        cause = _cause(tracks, first, median)
        errors.append(f"Its agents would usually move at {median:.3g} m/s. {cause}")
    if found_id and ((brief := _chopped(tracks)) or _report_alternately(tracks, median)):
        problem = f"Its agents {'each live for a few rows' if brief else 'take turns on one path'}"
        problem += f", so {first.columns['id']} may be no id. "
        errors.append(f"{problem}Give {flag('columns', 'id none')}, or --columns id NAME")
    if first.columns and not len(moving):
        cure = "lon NAME lat NAME" if first.geographic else PLACES
        oddities.append(f"No agent ever moves. Choose other columns with {flag('columns', cure)}")
    if leaps > max(0.01 * kept, 3):
        cure = flag("max_speed", f"{too_fast:g}")
        problem = f"Its agents jump {leaps:,} times, which {cure} leaves out. Or are they several? "
        oddities.append(problem + parting(parts))
    if errors:
        as_is = "To take it as it is, give --as-is (as_is=True in Python)"
        raise InputError(f"{errors[0]}.{first.spare} {as_is}.\n{tracks}")
    return f"The tracks are read as they stand. {oddities[0]}.{first.spare}" if oddities else None


def _zigzags(points: np.ndarray, speeds: np.ndarray) -> int:
    """Count the sharp moves between far places that both go on being visited, if those are much of
    the travel. The longer until a place's next visit, the closer that visit must be, or noise would
    count."""
    moves, (before, after) = np.diff(points), np.full((2, len(points)), np.inf)
    steps = np.abs(moves) * (speeds > 0)
    far = ((speeds > 3) & (steps > 1)) | (steps > _BEYOND_NOISE)
    far &= np.abs(np.diff(moves, prepend=0)) > steps
    for lag in range(2, _MOST_TURNS * far.any()):
        apart = np.abs(points[lag:] - points[:-lag]) * lag**0.5
        before[lag:] = np.minimum(before[lag:], apart)
        after[:-lag] = np.minimum(after[:-lag], apart)
    undone = far & (np.maximum(before[1:], after[:-1]) < 0.5 * steps)
    return int(undone.sum() * (undone.sum() > 3 and steps[undone].sum() > 0.3 * steps.sum()))


def _leaps(steps: np.ndarray, speeds: np.ndarray, too_fast: float) -> int:
    """Return how many moves are far longer than usual, and impossibly fast or out of nowhere."""
    median, around = np.median(steps[speeds > 0]) if (speeds > 0).any() else 0, np.pad(steps, 1)
    sudden = steps > 10 * np.maximum(np.maximum(around[2:], around[:-2]), max(median, 1))
    return int(
        np.sum((speeds > too_fast) & (sudden | (speeds > _FASTEST) & (steps > 100 * median)))
    )


def _chopped(tracks: Tracks) -> bool:
    agents, first, last = tracks.runs[np.argsort(tracks.times[tracks.runs[:, 1]])].T
    in_turn = agents.max() > 1 and np.all(tracks.times[first[1:]] > tracks.times[last[:-1]])
    life = np.median(np.bincount(agents, last - first))
    return bool((in_turn and life < 10) or (agents.max() > 20 and life < 4))


def _report_alternately(tracks: Tracks, median: float) -> bool:
    """Return whether nearly every sample follows on from another agent's, as if the id were a
    counter."""
    order = np.argsort(tracks.times, kind="stable")[: -len(tracks.runs)]
    agents = np.repeat(tracks.runs[:, 0], tracks.runs[:, 2] - tracks.runs[:, 1] + 2)[order]
    near = np.abs(np.diff(tracks.points[order])) < 2 * median * np.diff(tracks.times[order])
    return bool(np.sum(near & (np.diff(agents) != 0)) > 0.7 * len(order))


def _nearest(speed: float, factors: dict[str, float]) -> str:
    return min(factors, key=lambda name: abs(np.log(speed * factors[name] / _WALKING)))


def _time_unit(part: Any, speed: float) -> str:
    """Return the unit of time that gives a likely date and a possible speed, or else the likeliest
    speed."""
    factors = {unit: 1 / SECONDS[unit] for unit in ("ns", "us", "ms", "s", "d")}
    for unit, factor in factors.items():
        dated = _LIKELY_DATES[0] < part.origin / factor < _LIKELY_DATES[1]
        if dated and (speed * factor > _SLOWEST or part.origin > 1e11):
            return unit
    return _nearest(speed, factors)


def _cause(tracks: Tracks, part: Any, speed: float) -> str:
    assumed, columns = " ".join(part.assumed), part.columns
    in_range = np.abs(tracks.points.real).max() <= 180 and np.abs(tracks.points.imag).max() <= 90
    intervals = np.diff(tracks.samples(tracks.ids[0])[:, 0])
    interval = np.median(intervals) if len(intervals) else 1.0
    if columns and interval < 0.02 and intervals.mean() > 10 * interval:
        return f"Its times come in bursts. If it has others, give {flag('columns', 'time NAME')}"
    odd_clock = "as seconds" in assumed and not 1e-3 <= interval <= 600
    if "as metres" in assumed and not odd_clock:
        if in_range and speed < _SLOWEST and speed * _DEGREE < _FASTEST:
            cure = flag("columns", f"lon {columns['x'].place + 1} lat {columns['y'].place + 1}")
            return f"Its x and y look like degrees of longitude and latitude. Give {cure}"
        scale = _nearest(speed, {"0.001": 1e-3, "0.01": 1e-2, "1000": 1e3})
        return f"Its positions may not be in metres. Give {flag('scale', scale)}, or their own"
    if "as seconds" in assumed:
        return f"Its times may not be in seconds. Give {flag('time_unit', _time_unit(part, speed))}"
    return "Check the units and the frame rate"
