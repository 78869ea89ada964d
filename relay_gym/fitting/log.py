"""`FlightLog`: what a vehicle was told, and what it did."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relay_gym.errors import InputError, choice
from relay_gym.files import PathLike, read_limited
from relay_gym.tracks.options import Reading, flag
from relay_gym.tracks.reading.columns import column_for
from relay_gym.tracks.reading.delimited import delimited_table
from relay_gym.tracks.reading.names import Column
from relay_gym.tracks.reading.samples import MAX_BYTES
from relay_gym.tracks.reading.table import TrackTable, samples_of

FIELDS = ("time", "cmd_x", "cmd_y", "x", "y", "vx", "vy")
_SPEEDS = {None: 1.0, "m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "km/h": 1 / 3.6, "ft/s": 0.3048}
_LONGEST_GAP = 1.0  # s, in the motion


class Series(NamedTuple):
    times: np.ndarray
    values: np.ndarray  # x + iy


class FlightLog(NamedTuple):
    commands: Series
    motion: Series
    has_positions: bool  # and otherwise velocities
    reading: str


def read_log(
    path: PathLike, columns: Mapping[str, str] | None = None, time_unit: str | None = None
) -> FlightLog:
    given = {choice("columns", field, FIELDS): name for field, name in (columns or {}).items()}
    raw = read_limited(path, "flight log", MAX_BYTES)
    try:
        return _read(raw, given, time_unit)
    except InputError as error:
        raise InputError(f"In the flight log {path}: {error}") from None


def _read(raw: bytes, given: dict[str, str], time_unit: str | None) -> FlightLog:
    # The table's reader finds the header by any pair of columns that it is told of.
    header: dict[str, str] = {field: given[field] for field in ("cmd_x", "cmd_y") if field in given}
    wanting = (
        "It needs a time, cmd_x and cmd_y, and either x and y or vx and vy. Name others with "
        f"{flag('columns', 'cmd_x NAME cmd_y NAME x NAME y NAME')}."
    )
    try:
        table = delimited_table(raw, header)
    except InputError as error:
        raise (
            InputError(wanting) if "--columns" in str(error) or "no table" in str(error) else error
        ) from None
    told = _pair(table, ("cmd_x", "cmd_y"), given)
    places = None if "vx" in given else _pair(table, ("x", "y"), given)
    moved = places or _pair(table, ("vx", "vy"), given)
    if told is None or moved is None:
        raise InputError(wanting)
    options = {"id": "none"} | {field: name for field, name in given.items() if field == "time"}
    commands, _ = _series(table, told, True, options, time_unit)
    motion, units = _series(table, moved, not places, options, time_unit)
    commands, motion, trimmed = _commanded(commands, motion)
    gaps = np.diff(motion.times)
    if len(gaps) and gaps.max() > _LONGEST_GAP:
        raise InputError(
            f"Its motion has a gap of {gaps.max():g} s, at {motion.times[gaps.argmax()]:g} s. Cut "
            f"the log there, or give {flag('time_unit', 'UNIT')} if those are not seconds."
        )
    reading = (
        f"Commands from {told[0]} and {told[1]}; {'positions' if places else 'velocities'} from "
        f"{moved[0]} and {moved[1]}; {units}{trimmed}"
    )
    return FlightLog(commands, motion, bool(places), reading)


def _commanded(commands: Series, motion: Series) -> tuple[Series, Series, str]:
    """Return the longest stretch in which commands keep coming. Outside it, the vehicle may be
    landed, or flown by hand."""
    intervals = np.diff(commands.times, append=max(motion.times[-1], commands.times[-1]))
    pauses = intervals > max(_LONGEST_GAP, 5 * np.median(intervals))
    pauses &= np.diff(np.searchsorted(motion.times, commands.times), append=len(motion.times)) > 1
    lasts = np.flatnonzero(np.append(pauses[:-1], True))
    firsts = np.append(0, lasts[:-1] + 1)
    k = np.argmax(commands.times[lasts] - commands.times[firsts])
    begin = commands.times[firsts[k]]
    end = commands.times[lasts[k]] + (0 if pauses[lasts[k]] else np.inf)
    kept, rows = (motion.times >= begin) & (motion.times <= end), slice(firsts[k], lasts[k] + 1)
    note = (
        f" The longest stretch with commands begins at {begin:g} s; the {np.sum(~kept):,} rows "
        "outside it are left out."
    )
    return (
        Series(commands.times[rows], commands.values[rows]),
        Series(motion.times[kept], motion.values[kept]),
        "" if kept.all() else note,
    )


def _pair(table: TrackTable, fields: tuple[str, str], given: dict[str, str]) -> list[Column] | None:
    pair = [column for field in fields if (column := column_for(field, table.columns, given))]
    return pair if len(pair) == 2 else None


def _series(
    table: TrackTable,
    pair: list[Column],
    is_speed: bool,
    options: dict[str, str],
    time_unit: str | None,
) -> tuple[Series, str]:
    """Return the rows that have this pair, in the order of time, and how the time was read."""
    if is_speed and (odd := {column.unit for column in pair} - _SPEEDS.keys()):
        raise InputError(f"Its velocities are in {odd.pop()!a}. Convert them to m/s.")
    scale = tuple(_SPEEDS[column.unit] for column in pair) if is_speed else ()
    places = {"x": str(pair[0].place + 1), "y": str(pair[1].place + 1)}
    reading = Reading(columns=options | places, scale=scale, time_unit=time_unit)
    samples = samples_of(table, "flight", reading)
    kept = np.isfinite(samples.seconds + samples.points)
    if len(samples.unread) > 0.01 * len(kept):
        raise InputError(
            f"{len(samples.unread):,} cells of {pair[0]} and {pair[1]}, such as "
            f"{samples.unread[0][:20]!a}, are not numbers. Write them as -1.5, or leave them empty."
        )
    if not kept.any():
        raise InputError(f"No row has a time that is a number or a date, and {pair[0]}.")
    times, values = samples.seconds[kept], samples.points[kept]
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(f"Its time goes back after {times[back[0]]:g} s. Give one flight.")
    last = np.diff(times, append=np.inf) > 0
    clock = samples.columns.get("time") or next(iter(samples.columns.values()))
    notes = [line for line in samples.assumed if "state no unit" in line or "Times" in line]
    if unusable := np.count_nonzero(~kept):
        notes.append(f"Rows left out for want of a time or {pair[0]}: {unusable:,}.")
    return Series(times[last], values[last]), " ".join([f"time from {clock}.", *notes])
