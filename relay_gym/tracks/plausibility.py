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


def require_plausible(tracks: Tracks, parts: Any) -> None:
    """`parts` are the `Samples` of each source."""
    speeds = tracks.speeds()
    moving = speeds[speeds > 0]
    usual, high = (
        np.quantile(moving[:: len(moving) // 50_000 + 1], [0.5, 0.9])
        if len(moving)
        else (_USUAL,) * 2
    )
    first, kept = parts[0], np.isfinite(tracks.times).sum()
    lost = sum(count for why, count in tracks.left_out.items() if why not in _ON_PURPOSE)
    lost -= sum(part.blank for part in parts)
    if lost > _MOST_LEFT_OUT * (lost + kept):
        flagged = next((why for why in tracks.left_out if why.startswith("flagged")), None)
        cure = (
            flag("keep", f"{flagged.split(' in ', 1)[1]} '*'")
            if flagged
            else flag("columns", "FIELD NAME")
        )
        problem = (
            f"Nearly all rows were left out: {counted(tracks.left_out)}. "
            f"Check the columns, or give {cure}"
        )
    elif _zigzags(tracks, speeds):
        cure = "id none" if len(parts) > 1 and "id" in first.columns else "id NAME"
        problem = (
            "An agent is in two places by turns, as when several share an id or it has none. "
            f"Give {flag('columns', cure)}"
        )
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
    else:
        return
    raise InputError(
        f"{problem}. To take it as it is, give --as-is (as_is=True in Python).\n{tracks}"
    )


def _zigzags(tracks: Tracks, speeds: np.ndarray) -> bool:
    """Whether many fast moves are undone at once."""
    steps, around = np.abs(np.diff(tracks.points)), np.abs(tracks.points[2:] - tracks.points[:-2])
    undone = (around < 0.3 * np.minimum(steps[1:], steps[:-1])) & (
        np.minimum(steps[1:], steps[:-1]) > 1
    )
    fast = np.maximum(speeds[1:], speeds[:-1])
    return bool(np.sum(undone & (fast > 3)) > max(0.2 * np.sum(fast > 0), 3))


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
    interval = (
        np.median(np.diff(tracks.times[tracks.runs[0, 1] : tracks.runs[0, 2] + 2])[:-1])
        if tracks.runs[0, 2] > tracks.runs[0, 1]
        else 1.0
    )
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
