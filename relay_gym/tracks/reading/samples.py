"""`Samples`: the rows of one source, before they are cleaned and joined with the others'."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.tracks.options import SECONDS, Reading, flag

MAX_ROWS = 5_000_000
MAX_BYTES = 500_000_000

# What a time counts from.
ELAPSED, CLOCK, LOCAL, UTC = "a count", "a time of day", "a date with no zone", "a date with a zone"
NO_ZONE = f" For times that state none, give {flag('timezone', 'ZONE')}, such as UTC or Asia/Tokyo."
_EPOCH_FROM = 3e8  # s; a larger count is since 1970
_DAY, _SERIAL_1970 = 86_400.0, 25_569  # a spreadsheet's count of days


@dataclass
class Samples:
    source: str
    names: list[str]
    agents: np.ndarray  # each row's place in `names`, or −1
    seconds: np.ndarray  # NaN where missing, as in `points`
    points: np.ndarray  # x + iy in metres, or longitude + i·latitude in degrees
    timescale: str = ELAPSED
    origin: float = 0.0  # taken off `seconds`, so that dates keep their precision
    geographic: bool = False
    columns: dict[str, Any] = field(default_factory=dict)  # the column taken for each field
    pairs: int = 1  # of columns that hold positions
    blank: int = 0  # rows with nothing in their position, as between a logger's fixes
    unread: list[str] = field(default_factory=list)  # cells of positions that are no numbers
    passed_over: list[str] = field(default_factory=list)  # what looked like a place, id or time
    spare: str = ""  # a sentence that names the columns not taken, for a refusal
    used: set[str] = field(default_factory=set)  # the options and fields that bear on it
    doubtful_time: bool = False  # counted in no stated unit, and not like seconds
    units: list[str] = field(default_factory=list)  # those that were stated
    assumed: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)


def require_few_enough(rows: int, source: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has over the limit of {MAX_ROWS:,} rows. Cut it, or thin it.")


def frames_to_seconds(frames: np.ndarray, fps: float | None) -> np.ndarray:
    if fps is None:
        raise InputError(
            f"It counts frames, and states no frame rate. Give {flag('fps', 'RATE')}, or "
            f"{flag('time_unit', 's')} if they are times."
        )
    return frames / fps


def counted_time(
    counts: np.ndarray,
    unit: str | None,
    reading: Reading,
    samples: Samples,
    days: np.ndarray | None = None,
) -> None:
    """Set the time of `samples` from plain numbers, whose header states `unit` or none. `days`
    is a column of dates beside them, which is NaN where those are not numbers."""
    unit, known = reading.time_unit or unit, np.unique(counts[np.isfinite(counts)])
    samples.used.add("time_unit")
    step = float(np.median(np.diff(known))) if len(known) > 1 else 1.0
    if unit == "hhmmss":
        samples.seconds = counts // 10_000 * 3600 + counts // 100 % 100 * 60 + counts % 100
        samples.timescale = CLOCK
        return samples.units.append("time as hhmmss")
    if unit is not None or not len(known):
        samples.units.append(f"time in {unit}")
    elif step < 5e-4 and (_is_serial(known) or (days is not None and known[-1] <= 1)):
        counts = counts + (
            np.floor(days) if days is not None and known[-1] <= 1 and _is_serial(days) else 0
        )
        seconds = np.round(counts * _DAY, 3) - _SERIAL_1970 * _DAY * (np.nanmax(counts) > 1)
        samples.origin = float(np.nanmin(seconds))
        samples.seconds = seconds - samples.origin
        samples.timescale = LOCAL if np.nanmax(counts) > 1 else CLOCK
        return samples.assumed.append("Times are taken as a spreadsheet's days.")
    elif _is_hhmmss(known, step, days is not None):
        raise InputError(
            f"Its times, such as {known[0]:g}, may be seconds, or a clock's digits. Give "
            f"{flag('time_unit', 'hhmmss')}, or s."
        )
    else:
        coarse = not (known % 1).any() and step >= 15 and known[-1] < _EPOCH_FROM
        samples.doubtful_time = bool(np.abs(known).max() > 1e11 or coarse)
        samples.assumed.append("Times state no unit, and are taken as seconds.")
    first, scale = float(known[0]) if len(known) else 0.0, SECONDS[unit or "s"]
    samples.seconds, samples.origin = (counts - first) * scale, first * scale
    samples.timescale = UTC if samples.origin > _EPOCH_FROM else ELAPSED


def _is_serial(days: np.ndarray) -> bool:
    return bool(np.mean((days > 29_000) & (days < 73_000)) > 0.9)  # from 1979 to 2099


def _is_hhmmss(known: np.ndarray, step: float, has_date: bool) -> bool:
    """Return whether numbers are times written as hhmmss. Their minutes and seconds then never
    reach 60, as a plain count of that length would."""
    clock = (known >= 0) & (known < 240_000) & (known // 100 % 100 < 60) & (known % 100 < 60)
    rolls = (np.diff(known // 100) == 1) & (np.diff(known) - 40 <= 2 * step)
    return bool(
        clock.all()
        and step < 20
        and (rolls.sum() > 1 or (rolls.any() and known[0] > 999) or (has_date and known[0] > 999))
    )


def scaled(x: np.ndarray, y: np.ndarray, scale: tuple[float, ...]) -> np.ndarray:
    points = np.empty(len(x), complex)
    points.real, points.imag = x * scale[0], y * scale[-1]
    return points
