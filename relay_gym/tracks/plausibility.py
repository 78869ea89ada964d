"""The one check, after every reader, that the tracks could be of anything that moves."""

from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.tracks.options import SECONDS, flag
from relay_gym.tracks.recording import Tracks, counted

_SLOWEST, _FASTEST, _USUAL = 2e-4, 100.0, 1.5  # m/s
_MOST_LEFT_OUT = 0.8
_ON_PURPOSE = ("excluded", "not kept", "repeated")
_LIKELY_DATES = (3e8, 4e9)  # s since 1970: from 1979 to 2096
_DEGREE = 1e5  # m
_ANY_COLUMN = "columns", "FIELD NAME"


def require_plausible(tracks: Tracks, parts: Any) -> None:
    """`parts` are the `Samples` of each source."""
    speeds, steps = tracks.speeds(), np.abs(np.diff(tracks.points))
    moving = speeds[speeds > 0]
    some = moving[:: len(moving) // 50_000 + 1] if len(moving) else [_USUAL]
    usual, high = np.quantile(some, [0.5, 0.9])
    first, kept = parts[0], np.isfinite(tracks.times).sum()
    lost = sum(count for why, count in tracks.left_out.items() if why not in _ON_PURPOSE)
    lost -= sum(part.blank for part in parts)
    guessed_id = "id" in first.columns.keys() - tracks.options.get("columns", {})
    leaps = steps[speeds > _FASTEST] > 100 * np.median(steps[speeds > 0] if len(moving) else 0)
    if lost > _MOST_LEFT_OUT * (lost + kept):
        flagged = next((why for why in tracks.left_out if why.startswith("flagged")), None)
        option = ("keep", f"{flagged.split(' in ', 1)[1]} '*'") if flagged else _ANY_COLUMN
        problem = (
            f"Nearly all rows were left out: {counted(tracks.left_out)}. "
            f"Check the columns, or give {flag(*option)}"
        )
    elif any(_zigzags(tracks.points, steps, speeds, turns) for turns in (2, 3, 4)):
        cure = "id none" if len(parts) > 1 and "id" in first.columns else "id NAME"
        problem = (
            "An agent is in two places by turns, as when several share an id or it has none. "
            f"Give {flag('columns', cure)}"
        )
    elif guessed_id and _chopped(tracks):
        problem = (
            f"Its agents come one after another, each for a few rows, so {first.columns['id']} may "
            f"be no id. Give {flag('columns', 'id none')}, or name the id"
        )
    elif first.columns and not len(moving):
        problem = f"No agent ever moves. Choose others with {flag(*_ANY_COLUMN)}"
    elif any(part.doubtful_time for part in parts):
        unit = _time_unit(first, usual)
        problem = (
            f"Its times, such as {first.origin:.15g}, state no unit that we know, and may not be "
            f"seconds. Give {flag('time_unit', unit)}"
        )
    elif high < _SLOWEST or usual > _FASTEST:
        problem = (
            f"Its agents would usually move at {usual:.3g} m/s. {_cause(tracks, first, usual)}"
        )
    elif leaps.sum() > max(0.01 * kept, 3):
        problem = (
            f"Its agents jump {leaps.sum():,} times. Give {flag('columns', 'id NAME')}, or "
            f"leave the jumps out with {flag('max_speed', f'{20 * usual:.2g}')}"
        )
    else:
        return
    raise InputError(
        f"{problem}. To take it as it is, give --as-is (as_is=True in Python).\n{tracks}"
    )


def _zigzags(points: np.ndarray, steps: np.ndarray, speeds: np.ndarray, turns: int) -> bool:
    """Whether many fast moves are undone within so many samples."""
    out, back = slice(1 - turns), slice(turns - 1, None)
    around = np.abs(points[turns:] - points[:-turns])
    least, fast = np.minimum(steps[out], steps[back]), np.maximum(speeds[out], speeds[back])
    undone = (around < 0.3 * least) & (least > 1)
    return bool(np.sum(undone & (fast > 3)) > max(0.2 * np.sum(fast > 0), 3))


def _chopped(tracks: Tracks) -> bool:
    agents, first, last = tracks.runs[np.argsort(tracks.times[tracks.runs[:, 1]])].T
    in_turn = np.all(tracks.times[first[1:]] > tracks.times[last[:-1]])
    return bool(in_turn and agents.max() > 1 and np.median(np.bincount(agents, last - first)) < 10)


def _nearest(speed: float, factors: dict[str, float]) -> str:
    return min(factors, key=lambda name: abs(np.log(speed * factors[name] / _USUAL)))


def _time_unit(part: Any, speed: float) -> str:
    """The one that gives a likely date and a possible speed, or else the likeliest speed."""
    factors = {unit: 1 / SECONDS[unit] for unit in ("ns", "us", "ms", "s", "d")}
    for unit, factor in factors.items():
        dated = _LIKELY_DATES[0] < part.origin / factor < _LIKELY_DATES[1]
        if dated and (speed * factor > _SLOWEST or part.origin > 1e11):
            return unit
    return _nearest(speed, factors)


def _cause(tracks: Tracks, part: Any, speed: float) -> str:
    assumed, columns = " ".join(part.assumed), part.columns
    in_range = np.abs(tracks.points.real).max() <= 180 and np.abs(tracks.points.imag).max() <= 90
    intervals = np.diff(tracks.times[tracks.runs[0, 1] : tracks.runs[0, 2] + 1])
    interval = np.median(intervals) if len(intervals) else 1.0
    odd_clock = "as seconds" in assumed and not 1e-3 <= interval <= 600
    if "as metres" in assumed and not odd_clock:
        if in_range and speed < _SLOWEST and speed * _DEGREE < _FASTEST:
            cure = flag("columns", f"lon {columns['x'].place + 1} lat {columns['y'].place + 1}")
            return f"Its x and y look like degrees of longitude and latitude. Give {cure}"
        scale = _nearest(speed, {"0.001": 1e-3, "0.01": 1e-2, "1000": 1e3})
        return f"Its positions may not be in metres. Give {flag('scale', scale)}, or their own"
    if "as seconds" in assumed:
        return f"Its times may not be in seconds. Give {flag('time_unit', _time_unit(part, speed))}"
    return "Check the units, the frame rate and the columns"
