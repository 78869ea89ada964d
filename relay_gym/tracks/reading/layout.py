"""Where the table of a text file begins, what separates its cells, and what stands above it."""

import csv
import re
from typing import NamedTuple

from relay_gym.errors import InputError
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.columns import Column, find_columns, unit_named
from relay_gym.tracks.reading.samples import flag

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
COMMENT = ("#", "%", "//")
_HEAD_LINES = 300
_NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
_HEADERLESS = {
    4: {"frame": 0, "id": 1, "x": 2, "y": 3},
    8: {"frame": 0, "id": 1, "x": 2, "y": 4},  # ETH and UCY: frame id x z y vx vz vy
}


class Layout(NamedTuple):
    columns: dict[str, Column]
    separator: str
    width: int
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
    by_number = bool(reading.columns) and all(map(str.isdecimal, reading.columns.values()))
    headed = [
        layout
        for k, line in enumerate(lines)
        for separator in SEPARATORS
        if len(line) < 20_000 and (layout := _headed(lines, k, separator, reading, by_number))
    ]
    if headed:  # a title may name x and y too, so the fullest and then the last wins
        return max(headed, key=lambda layout: (len(layout.columns), layout.first_line))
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
    raise InputError(
        f"No header names x and y, or latitude and longitude. It begins {first[:80]!a}. "
        f"Name the columns with {flag('columns', 'time NAME id NAME x NAME y NAME')}."
    )


def _headed(
    lines: list[str], k: int, separator: str, reading: Reading, by_number: bool
) -> Layout | None:
    if not re.search(r"[^\W\d_]", lines[k]):
        return None
    headers = _header(lines[k], separator)
    columns = find_columns(headers, reading)
    if columns is None or any(re.match(r"[-+]?\d", headers[c.place]) for c in columns.values()):
        return None
    first = k + 1
    while first < len(lines) and not _is_data(lines[first]):
        units = [unit_named(cell) for cell in _header(lines[first], separator)]
        columns = {
            field: c._replace(unit=c.unit or (units[c.place] if c.place < len(units) else None))
            for field, c in columns.items()
        }
        first += 1
    rows = [line for line in lines[first:] if _is_data(line)][:20]
    needed = max(column.place for column in columns.values()) + 1
    for candidate in (separator, *(SEPARATORS if _is_comment(lines[k]) else ())):
        if 2 * sum(len(_cells(row, candidate)) >= needed for row in rows) >= len(rows):
            return Layout(columns, candidate, len(headers), first, _frame_rate(lines[:k]))
    return None


def _headerless(lines: list[str], k: int, separator: str, width: int, reading: Reading) -> Layout:
    above = [line for line in lines[:k] if line.strip() and not _is_comment(line)]
    named = above and sum(map(bool, _cells(above[-1], separator))) == width and separator != SPACES
    places = (
        {}
        if named or not reading.columns.keys().isdisjoint({"lat", "lon"})
        else _HEADERLESS.get(width, {})
    )
    given = {
        f: int(c) - 1 for f, c in reading.columns.items() if c.isdecimal() and 0 < int(c) <= width
    }
    places = {f: p for f, p in places.items() if p not in given.values()} | given
    if len(given) < len(reading.columns) or not (places.keys() >= {"x", "y"} or "lat" in given):
        header = (
            f"Its header is {above[-1][:80]!a}"
            if named
            else f"It has {width} columns and no header"
        )
        raise InputError(
            f"{header}. Say which is which with {flag('columns', 'frame 1 id 2 x 3 y 4')}."
        )
    if "time" in places:
        places.pop("frame", None)
    columns = {field: Column(place) for field, place in places.items()}
    return Layout(columns, separator, width, k, _frame_rate(lines[:k]))
