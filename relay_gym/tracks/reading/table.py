"""From a table of text, whatever file it came from, to its samples."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from relay_gym.errors import InputError, unknown
from relay_gym.tracks.options import FIELDS, PLACES, SECONDS, Reading, flag
from relay_gym.tracks.reading.choosing import Choice, Chooser, Pair, clock_of
from relay_gym.tracks.reading.dates import dated_time
from relay_gym.tracks.reading.names import DEGREES, METRES, Column, named, plain
from relay_gym.tracks.reading.numbers import decimal_mark, ids_of, numbers
from relay_gym.tracks.reading.samples import UTC, Samples, counted_time, frames_to_seconds, scaled

_KINDS: dict[str | None, str] = {"frame": "time", "lon": "x", "lat": "y"}
_BAD = {
    "valid": r"0(\.0*)?|false|no|n|v|void|invalid|no[ _]?fix",
    "outlier": r"1(\.0*)?|true|yes|y",
}


class Table(NamedTuple):
    columns: list[Column]
    rows: pd.DataFrame  # some of them, as text
    whole: bool  # whether those are all
    cells: Callable[[set[int]], tuple[pd.DataFrame, int]]  # of some columns; and rows passed over
    separator: str = ""
    fps: float | None = None
    unread: tuple[str, ...] = ()  # a JSON file's other lists


def samples_of(table: Table, name: str, reading: Reading) -> Samples:
    if table.rows.empty:
        raise InputError("It has a header, but no rows.")
    chooser = Chooser(table.columns, table.rows, table.whole, reading)
    choice = chooser.choose()
    filters, signs = _filters(table, reading), _hemispheres(table, choice)
    placing = *(c for pair in choice.pairs for c in pair), *signs.values()
    taken = {c.place for c in (*choice.fields.values(), *placing, *choice.slots, *filters)}
    cells, misshapen = table.cells(taken)
    samples = Samples(name, [name], np.zeros(len(cells), int), np.empty(0), np.empty(0))
    samples.geographic, (x, y) = choice.geographic, choice.pairs[0]
    axes = {"lon": x, "lat": y} if choice.geographic else {"x": x, "y": y}
    samples.columns = axes | choice.fields
    others = [c for c in table.columns if c.place not in taken]
    samples.passed_over = [*table.unread, *(str(c) for c in others if c.field in FIELDS)]
    rivals = {_KINDS.get(c.field, c.field) for c in others}
    samples.guessed = any(
        not column.header or not column.field or _KINDS.get(field, field) in rivals
        for field, column in samples.columns.items()
        if field not in reading.columns
    )
    samples.spare = f" Its other columns are {', '.join(map(str, others[:20]))}." * bool(others)
    samples.used |= {"keep", "decimal", *samples.columns, "id"}
    if misshapen:
        samples.left_out["too many or too few cells"] = misshapen

    clock = cells[clock_of(choice.fields).place]
    probe = clock.iloc[:: len(clock) // 200 + 1]
    dated = probe.str.contains(r"\d:\d|\d[-/.]\w+[-/.]\d").mean()
    is_dated = "frame" not in choice.fields and dated > 0.3
    numeric = [cells[x.place], cells[y.place], *([] if is_dated else [clock])]
    mark = decimal_mark(numeric, table.separator, reading.decimal)
    _set_time(cells, clock, choice.fields, mark, is_dated, table.fps, reading, samples)
    places = [_points(cells, pair, signs, mark, reading, samples) for pair in choice.pairs]
    if not any(np.isfinite(points).any() for points in places):
        shown = f"{x} and {y}, such as {tuple(cells[c.place].iloc[0][:20] for c in (x, y))!a}"
        cure = flag("columns", PLACES)
        raise InputError(f"Its positions in {shown}, are not numbers. Give {cure}.")
    fixed = [pd.Series(at[at != 0]).nunique() == 1 for at in places] if places[1:] else []
    if len(set(fixed)) > 1 and not (reading.as_is or choice.slots):
        moving = zip(axes, choice.pairs[fixed.index(False)], strict=True)
        cure = flag("columns", " ".join(f"{axis} {c.place + 1}" for axis, c in moving))
        problem = f"{choice.pairs[fixed.index(True)][0]} never moves, and so may be no agent"
        raise InputError(f"{problem}. Choose one, as in {cure}, or take them all with --as-is.")
    if "id" in choice.fields:
        samples.names, samples.agents = ids_of(cells[choice.fields["id"].place])
    kept = np.ones(len(cells), bool)
    for column, (pattern, is_wanted) in filters.items():
        codes, values = pd.factorize(cells[column.place])
        matches = np.array([bool(re.fullmatch(pattern, v.strip(), re.IGNORECASE)) for v in values])
        if dropped := int(np.sum(kept & (matches[codes] != is_wanted))):
            why = "not kept" if is_wanted else f"flagged as bad in {column.header[:40]!a}"
            samples.left_out[why] += dropped
        kept &= matches[codes] == is_wanted
    if len(places) > 1:
        samples.names = [[*ids_of(pd.Series([x.stem]))[0], x.stem][0] for x, _ in choice.pairs]
        samples.agents, samples.pairs = np.repeat(np.arange(len(places)), len(cells)), len(places)
    if choice.slots:
        samples.names, samples.agents = ids_of(pd.concat(cells[c.place] for c in choice.slots))
    kept = np.tile(kept, len(places))
    samples.agents, samples.points = samples.agents[kept], np.concatenate(places)[kept]
    samples.seconds = np.tile(samples.seconds, len(places))[kept]
    samples.assumed += [] if choice.geographic else _axes(chooser, (x, y))
    return samples


def _filters(table: Table, reading: Reading) -> dict[Column, tuple[str, bool]]:
    """For some columns, a pattern, and whether the rows that match it stay or go."""
    found = {
        c: (_BAD[c.field], False)
        for c in table.columns
        if c.field in _BAD and (not c.stem or c.field == "outlier" or "gps" in c.stem.lower())
    }
    for wanted, values in reading.keep.items():
        if not (columns := named(table.columns, wanted)):
            headers = [ascii(c.header) for c in table.columns[:30]]
            raise unknown("column to keep rows by", wanted, headers)
        patterns = (".*" if v == "*" else re.escape(v.strip()) for v in values.split("|"))
        found[columns[0]] = "|".join(patterns), True
    return found


def _hemispheres(table: Table, choice: Choice) -> dict[Column, Column]:
    """For a latitude or a longitude, the nearest column that holds its letters alone."""
    found = {}
    for pair in choice.pairs if choice.geographic else ():
        for own, letters in zip(pair, (r"e|w|east|west", r"n|s|north|south"), strict=True):
            for other in sorted(table.columns, key=lambda c: abs(c.place - own.place - 0.5)):
                values = {value.strip() for value in table.rows[other.place].unique()[:6]} - {""}
                titled = re.search(r"ns|ew|hemi|dir|ref", plain(other.header))
                hinted = other.place == own.place + 1 or titled
                if hinted and values and all(re.fullmatch(letters, v.lower()) for v in values):
                    found[own] = other
                    break
    return found


def _points(
    cells: pd.DataFrame,
    pair: Pair,
    signs: dict[Column, Column],
    mark: str,
    reading: Reading,
    samples: Samples,
) -> np.ndarray:
    x, y = (numbers(cells[column.place], mark) for column in pair)
    for column, values in zip(pair, (x, y), strict=True):
        unread = cells[column.place][np.isnan(values)]
        blank = unread.str.fullmatch(r"(?i)\s*(na|-?nan|null|none)?\s*").to_numpy(bool)
        samples.blank += int(blank.sum()) * (column == pair[0])
        samples.unread += unread[~blank].tolist()
    units = [column.unit or pair[0].unit or pair[1].unit for column in pair]
    if samples.geographic:
        for values, column in zip((x, y), pair, strict=True):
            if column in signs:
                negative = cells[signs[column].place].str.contains(r"^\s*[SsWw]").to_numpy(bool)
                values[negative] = -np.abs(values[negative])
        size = np.abs([x, y])[:, np.isfinite(x + y)].max(axis=1, initial=0) / (180, 90)
        if units[1] not in DEGREES and size.max() > 2 and reading.scale:
            samples.units.append("degrees, scaled as given")
            samples.used.add("scale")
            return scaled(x, y, reading.scale)
        whole = not np.nansum(x % 1 + y % 1)
        likely = "e7" if whole and 1e6 < size.max() <= 1e7 else "deg"
        unit = units[1] if units[1] in DEGREES else likely
        if unit == "e7" != units[1]:
            samples.assumed.append("Positions are taken as degrees times 1e7.")
        else:
            samples.units.append({"deg": "degrees", "e7": "degrees times 1e7"}.get(unit, unit))
        return scaled(x, y, (DEGREES[unit],))
    samples.used.add("scale")
    if reading.scale:
        samples.units.append("positions scaled as given")
        return scaled(x, y, reading.scale)
    if units[0] is None:
        samples.assumed.append("Positions state no unit, and are taken as metres.")
        return scaled(x, y, (1.0,))
    for odd in set(units) - METRES.keys():
        cure = (
            flag("columns", f"lon {pair[0].place + 1} lat {pair[1].place + 1}")
            if odd == "deg"
            else f"the metres in one with {flag('scale', 'METRES')}"
        )
        raise InputError(f"Its positions are in {odd!a}. Give {cure}.")
    samples.units.append(f"positions in {units[0]}")
    return scaled(x, y, tuple(METRES[str(unit)] for unit in units))


def _set_time(
    cells: pd.DataFrame,
    clock: pd.Series,
    fields: dict[str, Column],
    mark: str,
    is_dated: bool,
    fps: float | None,
    reading: Reading,
    samples: Samples,
) -> None:
    column = clock_of(fields)
    days = cells[fields["date"].place] if "date" in fields and "time" in fields else None
    if is_dated:
        if days is not None and not clock.iloc[:200].str.contains(r"\d[-/]\w+[-/]\d").any():
            # A spreadsheet may have given the date a midnight of its own.
            days = days.str.replace(r"[T ]\s*0?0:00(:00)?(\.0+)?\s*$", "", regex=True)
            clock = (days + " " + clock).where(clock.str.contains(":"), "")
        dated_time(clock, reading, samples)
        says_utc = any("utc" in (c.unit, c.stem.lower()) for c in fields.values())
        if says_utc and samples.timescale != UTC:
            dated_time(clock + "Z", reading, samples)
        samples.units.append(f"time as {samples.timescale}")
    elif "frame" in fields and not (reading.time_unit and reading.fps is None):
        samples.seconds = frames_to_seconds(numbers(clock, mark), reading.fps or fps)
        samples.units.append(f"{reading.fps or fps:g} frames a second")
        samples.used.add("fps")
    else:
        unit = column.unit if column.unit in SECONDS else None
        serial = None if days is None else numbers(days, mark)
        counted_time(numbers(clock, mark), unit, reading, samples, serial)
        is_known = column.unit in (None, "utc", *SECONDS) or reading.time_unit
        samples.doubtful_time |= not is_known
    if "part" in fields:
        part = numbers(cells[fields["part"].place], mark) * SECONDS[str(fields["part"].unit)]
        samples.seconds = samples.seconds + part


def _axes(chooser: Chooser, pair: Pair) -> list[str]:
    x, z = pair[0], chooser.third(pair)
    if z is None or not x.place < pair[1].place != z.place:  # or the advice has been followed
        return []
    if chooser.level(pair) != pair:
        cure = flag("columns", f"x {x.place + 1} y {z.place + 1}")
        return [f"y hardly moves while z does, so y may be up. If it is, give {cure}."]
    points_down = "ned" in x.stem.lower().split() or np.mean(chooser.numbers(z) < -0.2) > 0.7
    if points_down and "east" not in plain(x.header):
        cure = flag("columns", f"x {pair[1].place + 1} y {x.place + 1}")
        return [
            f"The axes look like north-east-down, which mirrors the tracks. If so, give {cure}."
        ]
    return []
