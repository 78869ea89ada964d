"""Where the table of a text file begins, what separates its cells, and what stands above it."""

import csv
import re
from typing import Any, NamedTuple

from relay_gym.errors import InputError
from relay_gym.tracks.options import Reading, flag
from relay_gym.tracks.reading.names import METRES, Column, columns_of, named, unit_named

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
COMMENT = ("#", "%", "//")
_HEAD_LINES = 300
_PAIRS = {"x", "y"}, {"lat", "lon"}, {"cmd_x", "cmd_y"}
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
_HEADERLESS = {
    4: {"frame": 0, "id": 1, "x": 2, "y": 3},
    8: {"frame": 0, "id": 1, "x": 2, "y": 4},  # ETH and UCY: frame id x z y vx vz vy
}


class Layout(NamedTuple):
    columns: list[Column]
    separator: str
    first_line: int  # of the data
    fps: float | None


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _header(line: str, separator: str) -> list[str]:
    cells = _cells(line.lstrip().lstrip("#%/ ") if _is_comment(line) else line, separator)
    if separator != SPACES:
        return cells
    return re.findall(r"\S+(?: [(\[].*?[)\]])?", " ".join(c.replace(" ", "_") for c in cells))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT)


def _is_data(line: str) -> bool:
    """A mark with no space after it may begin an id or a spreadsheet's error."""
    return bool(re.search(r"\d", line)) and not re.match(r"\s*(#|%|//)([\s#%]|[a-z_]+[:=])", line)


def _is_numbers(cells: list[str], any_layout: bool) -> bool:
    """All but a missing or a damaged position, which need not make a header of the row."""
    numbers = [bool(re.fullmatch(_NUMBER, cell)) for cell in cells]
    if any_layout:
        return sum(numbers) >= 2
    return all(numbers[:2]) and sum(numbers) >= len(cells) - 2


def _frame_rate(lines: list[str]) -> float | None:
    stated = r"(?:frame[ _]?rate|fps)\W{1,8}(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?fps"
    found = re.search(stated, "\n".join(lines), re.IGNORECASE)
    return (float((found[1] or found[2]).replace(",", ".")) or None) if found else None


def find_layout(text: str, reading: Reading) -> Layout:
    lines = text[:1_000_000].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    wanted = [name for name in reading.columns.values() if name.lower() != "none"]
    by_number = bool(wanted) and all(map(str.isdecimal, wanted))
    headed = [
        found
        for k, line in enumerate(lines)
        for separator in SEPARATORS
        if len(line) < 20_000 and (found := _headed(lines, k, separator, wanted, by_number))
    ]
    if headed:
        return max(headed, key=lambda found: found[0])[1]
    for k, line in enumerate(lines):
        for separator in SEPARATORS if _is_data(line) else ():
            cells = _cells(line, separator)
            while len(cells) not in _HEADERLESS and cells and not cells[-1]:
                cells.pop()
            if len(cells) >= 3 and _is_numbers(cells, by_number):
                return _headerless(lines, k, separator, len(cells), reading)
    first = next((line for line in lines if line.strip() and not _is_comment(line)), None)
    if first is None:
        raise InputError("It is empty.")
    cure = f"Name the columns with {_asked(first, 'NAME')}"
    if '{"' in first:
        cure = "Its lines hold JSON after other text. Cut that off, so that each begins with {"
    elif wanted:
        cure = f"Nor does any line near its top name {', '.join(map(ascii, wanted))}"
    raise InputError(
        f"No header names x and y, or latitude and longitude. It begins {first[:80]!a}. {cure}."
    )


def _asked(header: str, blank: str) -> str:
    """The `columns` to give, less those that the header names already."""
    known = {column.field for column in columns_of(re.split(r"[\t;|, ]+", header[:20_000]))}
    lacking = ["time"] * known.isdisjoint(("time", "frame")) + ["id"] * ("id" not in known)
    return flag("columns", " ".join(f"{field} {blank}" for field in (*lacking, "x", "y")))


def _headed(
    lines: list[str], k: int, separator: str, wanted: list[str], by_number: bool
) -> tuple[tuple[Any, ...], Layout] | None:
    """A line as the header, with its merit: a title may name x and y too."""
    headers = _header(lines[k], separator)
    numeric = sum(bool(re.match(r"[-+]?\d", header)) for header in headers)
    if len(headers) < 2 or 2 * numeric >= len(headers) or '{"' in lines[k]:
        return None
    columns = columns_of(headers)
    given = [c for name in wanted for c in named(columns, name)[:1]]
    fields = {column.field for column in columns}
    paired = any(fields >= pair for pair in _PAIRS)
    placed = paired or len(given) >= max(len(wanted), 2)
    if not placed or (by_number and any(re.match(r"[-+]?\d", c.header) for c in given)):
        return None
    first = k + 1
    while first < len(lines) and not _is_data(lines[first]):
        units = [*map(unit_named, _header(lines[first], separator)), *[None] * len(columns)]
        columns = [c._replace(unit=c.unit or units[c.place]) for c in columns]
        first += 1
    rows = [line for line in lines[first:] if _is_data(line)][:20]
    last = given or [c for c in columns if c.field in ("y", "lat", "lon", "cmd_y")][:1]
    needed = 1 + max(c.place for c in last)
    for candidate in (separator, *(SEPARATORS if _is_comment(lines[k]) else ())):
        widths = [len(_cells(row, candidate)) for row in rows]
        fits = 2 * widths.count(len(headers)) >= len(rows)
        titled = len(fields) > 2 and (paired or not _is_comment(lines[k]))
        if 2 * sum(w >= needed for w in widths) >= len(rows) and (fits or titled or not by_number):
            timed = bool(fields & {"time", "frame", "date"})
            merit = timed, fits and separator != SPACES, len(fields), fits, first, k
            columns = _with_stated_unit(columns, lines[:k])
            return merit, Layout(columns, candidate, first, _frame_rate(lines[:k]))
    return None


def _with_stated_unit(columns: list[Column], above: list[str]) -> list[Column]:
    found = re.search(r"(?i)\bunits?\W{1,4}(\w+)", "\n".join(above))
    unit = unit_named(found[1]) if found else None
    own = [c._replace(unit=c.unit or unit) if c.field in ("x", "y", "z") else c for c in columns]
    return own if unit in METRES else columns


def _headerless(lines: list[str], k: int, separator: str, width: int, reading: Reading) -> Layout:
    """The usual layouts count only where their frames and ids are whole numbers."""
    above = [line for line in lines[:k] if line.strip()]
    titled = above and sum(map(bool, _header(above[-1], separator))) == width
    rows = [_cells(line, separator) for line in lines[k:] if _is_data(line)]
    ids = [
        row[1].replace(",", ".") for row in rows if len(row) > 1 and re.fullmatch(_NUMBER, row[1])
    ]
    usual = all(float(x) % 1 == 0 for x in ids) and not reading.columns.keys() & {"lat", "lon"}
    usual &= not (titled and separator != SPACES and not _is_comment(above[-1]))
    given = {
        f: int(c) - 1 for f, c in reading.columns.items() if c.isdecimal() and 0 < int(c) <= width
    }
    places = {
        f: p for f, p in _HEADERLESS.get(width, {}).items() if usual and p not in given.values()
    }
    places = {f: p for f, p in places.items() if f != "frame" or "time" not in given}
    if not ((places | given).keys() >= {"x", "y"} or "lat" in given):
        header = f"the header {above[-1][:80]!a}" if titled else "no header"
        cure = _asked(above[-1] if titled else "", "N")
        raise InputError(f"It has {width} columns and {header}. Say which is which: {cure}.")
    fields = {place: field for field, place in places.items()}
    columns = [Column(p, field=fields.get(p)) for p in range(width)]
    return Layout(columns, separator, k, _frame_rate(lines[:k]))
