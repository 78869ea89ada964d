"""From a table of text, whatever file it came from, to its samples."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from relay_gym.errors import InputError
from relay_gym.tracks.options import FIELDS, PLACES, SECONDS, Reading, flag
from relay_gym.tracks.reading.columns import Choice, Pair, choose, column_for
from relay_gym.tracks.reading.dates import dated_time
from relay_gym.tracks.reading.names import DEGREES, METRES, Column, listing, named
from relay_gym.tracks.reading.numbers import decimal_mark, ids_of, numbers
from relay_gym.tracks.reading.samples import UTC, Samples, counted_time, frames_to_seconds, scaled

_BAD = {
    "valid": r"0(\.0*)?|false|no|n|v|void|invalid|no[ _]?fix",
    "outlier": r"1(\.0*)?|true|yes|y",
}
_AXIS_ROWS = 6_000
_HEMISPHERES = {"lon": "east_or_west", "lat": "north_or_south"}


class TrackTable(NamedTuple):
    columns: list[Column]
    cells: Callable[[set[int]], tuple[pd.DataFrame, int]]  # of some columns; and rows passed over
    separator: str = ""
    fps: float | None = None
    unread: tuple[str, ...] = ()  # a JSON file's other lists


def samples_of(table: TrackTable, name: str, reading: Reading) -> Samples:
    """Read the samples of a table. `name` is the agent's name, if the table names none."""
    choice, filters = choose(table.columns, reading.columns), _filters(table, reading)
    signs = {
        x: column_for(_HEMISPHERES[x], table.columns, {}) for x in choice.axes if x in _HEMISPHERES
    }
    needs_id = len(choice.pairs) == 1 and "id" not in {*choice.fields, *reading.columns}
    possible_ids = [column for column in table.columns if column.may_be_id and needs_id]
    taken = {
        *choice.fields.values(),
        *sum(choice.pairs, ()),
        *filters,
        *filter(None, signs.values()),
    }
    heights = [column for column in table.columns if column.field == "z"][:1]
    cells, misshapen = table.cells({column.place for column in (*taken, *possible_ids, *heights)})
    if cells.empty:
        raise InputError("It has a header, but no rows.")

    samples = Samples(name, [name], np.zeros(len(cells), int), np.empty(0), np.empty(0))
    _describe(samples, table, choice, taken)
    if misshapen:
        samples.left_out["too many or too few cells"] = misshapen
    kept = _kept_rows(cells, filters, samples)
    _require_one_agent(cells[kept] if possible_ids else cells, set(possible_ids) - taken)

    clock = cells[(choice.fields.get("time") or choice.fields["frame"]).place]
    dated = clock.iloc[:: len(clock) // 200 + 1].str.contains(r"\d:\d|\d[-/.]\w+[-/.]\d").mean()
    is_dated = "time" in choice.fields and dated > 0.3
    numeric = [cells[column.place] for column in choice.pairs[0]] + ([] if is_dated else [clock])
    mark = decimal_mark(numeric, table.separator, reading.decimal)
    if is_dated:
        _set_dated_time(cells, choice.fields, reading, samples)
    else:
        _set_counted_time(cells, choice.fields, mark, table.fps, reading, samples)
    if part := choice.fields.get("part"):
        samples.seconds = samples.seconds + numbers(cells[part.place], mark) * SECONDS.get(
            str(part.unit), 0
        )

    places = [
        _points(cells, pair, list(signs.values()), mark, reading, samples) for pair in choice.pairs
    ]
    if not any(np.isfinite(points).any() for points in places):
        x, y = choice.pairs[0]
        shown = f"{x} and {y}, such as {tuple(cells[c.place].iloc[0][:20] for c in (x, y))!a}"
        raise InputError(
            f"Its positions in {shown}, are not numbers. Give {flag('columns', PLACES)}."
        )
    if heights and not samples.geographic and "x" not in reading.columns:
        z = numbers(cells[heights[0].place].iloc[:_AXIS_ROWS], mark)
        samples.assumed += _notes_on_axes(choice.pairs[0], heights[0], places[0][:_AXIS_ROWS], z)
    if "id" in choice.fields:
        samples.names, samples.agents = ids_of(cells[choice.fields["id"].place])
    if len(places) > 1:
        samples.names = [first.owner for first, _ in choice.pairs]
        samples.agents, samples.pairs = np.repeat(np.arange(len(places)), len(cells)), len(places)
    kept = np.tile(kept, len(places))
    samples.agents, samples.points = samples.agents[kept], np.concatenate(places)[kept]
    samples.seconds = np.tile(samples.seconds, len(places))[kept]
    return samples


def _describe(samples: Samples, table: TrackTable, choice: Choice, taken: set[Column]) -> None:
    """Note which columns were taken and which were not, for the summary and for refusals."""
    samples.geographic = choice.axes == ("lon", "lat")
    samples.columns = dict(zip(choice.axes, choice.pairs[0], strict=True)) | choice.fields
    others = [column for column in table.columns if column not in taken]
    samples.passed_over = [*table.unread, *(str(c) for c in others if c.field in FIELDS)]
    samples.spare = f" Its other columns are {listing(others)}." if others else ""
    samples.used |= {"keep", "decimal", *samples.columns, "id", "date"}


def _require_one_agent(cells: pd.DataFrame, possible_ids: set[Column]) -> None:
    """Ask about a column such as `name`, unless it is the same throughout and so cannot matter."""
    if varied := [c for c in sorted(possible_ids) if len(ids_of(cells[c.place])[0]) > 1]:
        raise InputError(
            f"No column is plainly the id, but {listing(varied)} may be. If the file holds one "
            f"agent, give {flag('columns', 'id none')}. Otherwise choose, as in --columns id "
            f"{varied[0].place + 1}."
        )


def _filters(table: TrackTable, reading: Reading) -> dict[Column, tuple[str, bool]]:
    """Return, for some columns, a pattern, and whether the rows that match it stay or go."""
    found = {c: (_BAD[c.field], False) for c in table.columns if c.field in _BAD}
    for wanted, values in reading.keep.items():
        if not (columns := named(table.columns, wanted)):
            raise InputError(
                f"It has no column {wanted!r} to keep rows by, only {listing(table.columns)}."
            )
        patterns = (".*" if v == "*" else re.escape(v.strip()) for v in values.split("|"))
        found[columns[0]] = "|".join(patterns), True
    return found


def _kept_rows(
    cells: pd.DataFrame, filters: dict[Column, tuple[str, bool]], samples: Samples
) -> np.ndarray:
    kept = np.ones(len(cells), bool)
    for column, (pattern, is_wanted) in filters.items():
        codes, values = pd.factorize(cells[column.place])
        matches = np.array([bool(re.fullmatch(pattern, v.strip(), re.IGNORECASE)) for v in values])
        if dropped := int(np.sum(kept & (matches[codes] != is_wanted))):
            why = "not kept" if is_wanted else f"flagged as bad in {column.header[:40]!a}"
            samples.left_out[why] += dropped
        kept &= matches[codes] == is_wanted
    return kept


def _points(
    cells: pd.DataFrame,
    pair: Pair,
    signs: list[Column | None],
    mark: str,
    reading: Reading,
    samples: Samples,
) -> np.ndarray:
    """Return x + iy in metres, or longitude + i·latitude in degrees. `signs` are the columns of
    the hemispheres' letters."""
    x, y = (numbers(cells[column.place], mark) for column in pair)
    for column, values in zip(pair, (x, y), strict=True):
        unread = cells[column.place][np.isnan(values)]
        blank = unread.str.fullmatch(r"(?i)\s*(na|-?nan|null|none)?\s*").to_numpy(bool)
        samples.blank += int(blank.sum()) if column == pair[0] else 0
        samples.unread += unread[~blank].tolist()
    for values, letters in zip((x, y), signs, strict=False):
        if letters:
            negative = cells[letters.place].str.contains(r"^\s*[SsWw]").to_numpy(bool)
            values[negative] = -np.abs(values[negative])
    return scaled(x, y, _scale(pair, np.nanmax(np.abs([x, y]), initial=0), reading, samples))


def _scale(pair: Pair, largest: float, reading: Reading, samples: Samples) -> tuple[float, ...]:
    units = [column.unit or pair[0].unit or pair[1].unit for column in pair]
    if reading.scale and not (samples.geographic and largest <= 360):
        samples.used.add("scale")
        samples.units.append("positions scaled as given")
        return reading.scale
    if samples.geographic:
        unit = units[1] if units[1] in DEGREES else "deg"
        samples.units.append({"deg": "degrees", "e7": "degrees times 1e7"}.get(unit, unit))
        return (DEGREES[unit],)
    if units[0] is None:
        samples.assumed.append("Positions state no unit, and are taken as metres.")
        return (1.0,)
    if "deg" in units:
        cure = flag("columns", f"lon {pair[0].place + 1} lat {pair[1].place + 1}")
        raise InputError(f"Its positions are in 'deg'. Give {cure}.")
    if odd := set(units) - METRES.keys():
        cure = flag("scale", "METRES")
        raise InputError(f"Its positions are in {odd.pop()!a}. Give the metres in one with {cure}.")
    samples.units.append(f"positions in {units[0]}")
    return tuple(METRES[str(unit)] for unit in units)


def _notes_on_axes(pair: Pair, third: Column, points: np.ndarray, z: np.ndarray) -> list[str]:
    """Return a sentence if x and y may not point east and north. They are still read so."""
    known = np.isfinite(points) & np.isfinite(z)
    if not known.any():
        return []
    x, y = (column.place + 1 for column in pair)
    if np.ptp(points.imag[known]) < 0.1 * np.ptp(z[known]):
        cure = flag("columns", f"x {x} y {third.place + 1}")
        return [f"y hardly moves while z does, so y may be up. If it is, give {cure}."]
    if np.mean(z[known] < -0.2) > 0.7 and "east" not in pair[0].header.lower():
        cure = flag("columns", f"x {y} y {x}")
        return [f"The axes may be north-east-down, which mirrors the tracks. If so, give {cure}."]
    return []


def _set_dated_time(
    cells: pd.DataFrame, fields: dict[str, Column], reading: Reading, samples: Samples
) -> None:
    clock = cells[fields["time"].place]
    if "date" in fields and not clock.iloc[:200].str.contains(r"\d[-/]\w+[-/]\d").any():
        midnight = r"[T ]\s*0?0:00(:00)?(\.0+)?\s*$"  # which a spreadsheet may give a date
        days = cells[fields["date"].place].str.replace(midnight, "", regex=True)
        clock = (days + " " + clock).where(clock.str.contains(":"), "")
    dated_time(clock, reading, samples)
    if samples.timescale != UTC and any(column.unit == "utc" for column in fields.values()):
        dated_time(clock + "Z", reading, samples)
    samples.units.append(f"time as {samples.timescale}")


def _set_counted_time(
    cells: pd.DataFrame,
    fields: dict[str, Column],
    mark: str,
    fps: float | None,
    reading: Reading,
    samples: Samples,
) -> None:
    column = fields.get("time") or fields["frame"]
    counts = numbers(cells[column.place], mark)
    if "frame" in fields and not (reading.time_unit and reading.fps is None):
        samples.seconds = frames_to_seconds(counts, reading.fps or fps)
        samples.units.append(f"{reading.fps or fps:g} frames a second")
        samples.used.add("fps")
        return
    days = numbers(cells[fields["date"].place], mark) if "date" in fields else None
    counted_time(counts, column.unit if column.unit in SECONDS else None, reading, samples, days)
    samples.doubtful_time |= column.unit not in (None, "utc", *SECONDS) and not reading.time_unit
