"""Delimited text. Its header is the first line that names a position, and a time if any does."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Mapping

import pandas as pd

from relay_gym.errors import InputError
from relay_gym.files import decode_text
from relay_gym.tracks.options import flag
from relay_gym.tracks.reading.names import METRES, Column, columns_of, named, unit_named
from relay_gym.tracks.reading.samples import require_few_enough
from relay_gym.tracks.reading.table import TrackTable

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_HEAD_LINES, _HEAD_CHARACTERS = 300, 1_000_000  # in which the header must lie
_POSITIONS = {"x", "y"}, {"lat", "lon"}, {"cmd_x", "cmd_y"}
_HEADERLESS = {4: "frame id x y", 8: "frame id x z y vx vz vy"}  # the second is ETH's and UCY's
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# A mark with no space after it may begin an id, or a spreadsheet's error.
_COMMENT = r"(#|%|//)([ \t#%]|$|[a-z_]+[:=])"


def delimited_table(raw: bytes, given: Mapping[str, str]) -> TrackTable:
    """Read delimited text as a table. `given` are the names of columns that the user has stated."""
    require_few_enough(max(raw.count(b"\n"), raw.count(b"\r")) - _HEAD_LINES, "It")
    text = decode_text(raw).replace("\0", "").rstrip("\x1a")  # with which loggers pad their files
    lines = text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]
    if re.match(r'\s*(<[?\w]|\[?\s*\{\s*")', text[:1_000]):
        raise InputError(
            "It is XML or JSON, and a file is read by its suffix. Make it end in .gpx, .json or "
            ".jsonl, or write it as CSV."
        )
    columns, separator, first = _headed(lines, given) or _headerless(lines, given)
    above = "\n".join(lines[:first])
    body = "".join(text.split("\n", first)[first:])
    cells = functools.partial(_cells, body, separator, len(columns))
    return TrackTable(_with_stated_unit(columns, above), cells, separator, _frame_rate(above))


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:  # a unit in brackets belongs to the name before it
        return [x.strip('"') for x in re.findall(r'"[^"]*"|\S+(?: [(\[].{0,30}?[)\]])?', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_data(line: str) -> bool:
    return bool(re.search(r"\d", line)) and not re.match(rf"\s*{_COMMENT}", line)


def _headed(lines: list[str], given: Mapping[str, str]) -> tuple[list[Column], str, int] | None:
    """Return the columns that a header names, the rows' separator, and the first row's line."""
    candidates = []
    for number, line in enumerate(lines):
        for separator in _SEPARATORS:
            headers = _split(re.sub(r"^ *[#%/]+ *", "", line), separator)
            numbers = sum(bool(re.match(r"[-+]?\d", header)) for header in headers)
            if len(headers) < 2 or 2 * numbers >= len(headers):
                continue
            columns = columns_of(headers)
            fields = {column.field for column in columns}
            fields |= {
                x for x, name in given.items() if not name.isdecimal() and named(columns, name)
            }
            if any(fields >= position for position in _POSITIONS):
                timed = not fields.isdisjoint(("time", "date", "frame", "part"))
                candidates.append((not timed, number, separator, columns))
                break
    for _, number, separator, columns in sorted(candidates):
        first = next((k for k in range(number + 1, len(lines)) if _is_data(lines[k])), len(lines))
        for line in lines[number + 1 : first]:
            columns = _with_units(columns, _split(line.lstrip("#% "), separator))
        rows = [line for line in lines[first : first + 20] if _is_data(line)]
        # A header in a comment may have spaces, over rows that have tabs or commas.
        for between in (separator, *_SEPARATORS):
            widths = [len(_split(row, between)) for row in rows]
            if not rows or max(widths) >= (3 if between == separator else len(columns)):
                return columns, between, first
    return None


def _with_units(columns: list[Column], row: list[str]) -> list[Column]:
    units = dict(enumerate(map(unit_named, row)))
    return [column._replace(unit=column.unit or units.get(column.place)) for column in columns]


def _headerless(lines: list[str], given: Mapping[str, str]) -> tuple[list[Column], str, int]:
    """Return the same for a table in which no line names a position."""
    first, separator, cells = _first_row(lines)
    above = [line for line in lines[:first] if line.strip() and not line.lstrip().startswith("#")]
    if above and len(headers := _split(above[-1], separator)) == len(cells):
        return columns_of(headers), separator, first  # whose names `choose` will ask for
    is_usual = _NUMBER.fullmatch(cells[1]) and float(cells[1].replace(",", ".")) % 1 == 0
    fields = _HEADERLESS.get(len(cells), "").split() if is_usual else []
    if not fields and given.keys().isdisjoint(("x", "lat", "cmd_x")):
        cure = flag("columns", "time N id N x N y N")
        raise InputError(f"It has {len(cells)} columns and no header. Say which is which: {cure}.")
    known = dict(enumerate(fields))
    return [Column(k, field=known.get(k)) for k in range(len(cells))], separator, first


def _first_row(lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the first line that has three cells, two of them numbers; its separator and cells."""
    for number, line in enumerate(lines):
        if not _is_data(line):
            continue
        for separator in _SEPARATORS:
            cells = _split(line.rstrip(separator), separator)
            if len(cells) >= 3 and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 2:
                return number, separator, cells
    beginning = next((line for line in lines if line.strip()), None)
    if beginning is None:
        raise InputError("It is empty.")
    raise InputError(
        f"It begins {beginning[:80]!a}, and has no table with x and y, or latitude and longitude."
    )


def _frame_rate(above: str) -> float | None:
    stated = r"(?:frame[ _]?rate|fps)\W{1,8}(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?fps"
    found = re.search(stated, above, re.IGNORECASE)
    return (float((found[1] or found[2]).replace(",", ".")) or None) if found else None


def _with_stated_unit(columns: list[Column], above: str) -> list[Column]:
    found = re.search(r"(?i)\bunits?\W{1,4}(\w+)", above)
    if not found or (unit := unit_named(found[1])) not in METRES:
        return columns
    return [c._replace(unit=c.unit or unit) if c.field in ("x", "y") else c for c in columns]


def _cells(body: str, separator: str, width: int, places: set[int]) -> tuple[pd.DataFrame, int]:
    """Return some columns as text, and the number of rows left out since their cells may have
    shifted."""
    spaced = separator == _SPACES
    if any(mark in body for mark in ("#", "%", "//")):
        body = re.sub(rf"(?m)^ *{_COMMENT}.*$", "", body)
    # A first row of full width fixes the number of columns, whatever the others have.
    ruler = separator.join(["0"] * (width + 1))
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.BytesIO(f"{ruler}\n{body}".encode(errors="replace")),
                sep=r"\s+" if spaced else separator,
                header=0,
                names=range(width + 1),
                usecols=sorted({*places, width - 1, width}),
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=separator != "\t",
            )
    except pd.errors.ParserError as error:
        raise InputError(f"It is not a table: {error}") from None
    table = table[(table.to_numpy() != "").any(axis=1)]
    shifted = table[width].to_numpy() != ""
    shifted[shifted] = table[width][shifted].str.strip().to_numpy() != ""
    if spaced and max(places) < width - 1 and (table[width - 1] != "").mean() > 0.5:
        shifted |= table[width - 1].to_numpy() == ""  # between spaces, an empty cell leaves no mark
    if len(table) and shifted.mean() > 0.5:
        raise InputError(
            f"Most of its rows have more cells than the {width} of its header. Decimal commas "
            "need quotes, or another separator."
        )
    return table[~shifted].reset_index(drop=True), int(shifted.sum())
