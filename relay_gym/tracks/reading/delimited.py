"""Delimited text, with a row for each sample."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from relay_gym.errors import InputError
from relay_gym.files import decode_text
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.columns import DEGREES, Column, position_scale, time_unit
from relay_gym.tracks.reading.dates import dated_time
from relay_gym.tracks.reading.layout import COMMENT, SPACES, Layout, find_layout
from relay_gym.tracks.reading.numbers import decimal_mark, numbers
from relay_gym.tracks.reading.samples import (
    UTC,
    Samples,
    counted_time,
    flag,
    frames_to_seconds,
    require_few_enough,
    scaled,
)

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "<na>"}


def read_delimited(raw: bytes, name: str, reading: Reading) -> Samples:
    require_few_enough(max(raw.count(b"\n"), raw.count(b"\r")) - 300, "It")
    text = decode_text(raw).replace("\0", "").rstrip("\x1a")
    layout = find_layout(text, reading)
    body = "".join(text.split("\n", layout.first_line)[layout.first_line :])
    del text
    cells, misshapen = _table(body, layout)
    samples = samples_of(cells, layout.columns, name, reading, layout.fps, layout.separator)
    if misshapen:
        samples.left_out["too many or too few cells"] = misshapen
    return samples


def _table(body: str, layout: Layout) -> tuple[dict[str, pd.Series], int]:
    """The cells of each field, and the number of rows whose cells may have shifted."""
    if any(mark in body for mark in COMMENT):
        words = "." if layout.separator == SPACES else f"[^{layout.separator}\n]"
        body = re.sub(rf"(?m)^ *(#|%|//)([ \t#%].*|(?![\dA-Z]){words}*)$", "", body)
    width, spaced = layout.width, layout.separator == SPACES
    last = max(column.place for column in layout.columns.values())
    wanted = sorted({*(column.place for column in layout.columns.values()), width - 1, width})
    # A first row of full width fixes the number of columns, whatever the others have.
    ruler = layout.separator.join(["0"] * (width + 1))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            table = pd.read_csv(
                io.BytesIO(f"{ruler}\n{body}".encode(errors="replace")),
                sep=r"\s+" if spaced else layout.separator,
                header=0,
                names=range(width + 1),
                usecols=wanted,
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=layout.separator != "\t",
            )
    except pd.errors.ParserError as error:
        raise InputError(f"It is not a table: {error}") from None
    table = table[(table.to_numpy() != "").any(axis=1)]
    shifted = table[width].str.strip().to_numpy() != ""
    if spaced and last < width - 1 and (table[width - 1] != "").mean() > 0.5:
        shifted |= table[width - 1].to_numpy() == ""  # between spaces, an empty cell leaves no mark
    if len(table) and shifted.mean() > 0.5:
        raise InputError(
            f"Most of its rows have more cells than the {width} of its header. Decimal commas "
            "need quotes, or another separator."
        )
    table = table[~shifted]
    return {field: table[c.place] for field, c in layout.columns.items()}, int(shifted.sum())


def samples_of(
    cells: dict[str, pd.Series],
    columns: dict[str, Column],
    name: str,
    reading: Reading,
    stated_fps: float | None,
    separator: str,
) -> Samples:
    geographic = "lat" in columns
    across, up = (cells[field] for field in (("lon", "lat") if geographic else ("x", "y")))
    if across.empty:
        raise InputError("It has a header, but no rows.")
    timing = cells.get("frame", cells.get("time", cells.get("date")))
    if timing is None:
        raise InputError(f"It has no time or frame. Name one with {flag('columns', 'time NAME')}.")
    probe = timing.iloc[:: len(timing) // 200 + 1]
    is_dated = "frame" not in cells and probe.str.contains(r"\d:\d|\d[-/.]\w+[-/.]\d").mean() > 0.3
    mark = decimal_mark([across, up, *([] if is_dated else [timing])], separator, reading.decimal)
    scale = (1.0,) if geographic else position_scale(columns, reading)
    points = scaled(numbers(across, mark), numbers(up, mark), scale or (1.0,))
    if not np.isfinite(points).any():
        shown = f"{across.iloc[0]!a} and {up.iloc[0]!a}"
        raise InputError(f"Its positions, such as {shown}, are not numbers.")
    if (
        geographic
        and columns["lat"].unit not in (None, DEGREES)
        and "rad" in str(columns["lat"].unit)
    ):
        points *= 180 / np.pi
    names, agents = _agents(cells["id"]) if "id" in cells else ([name], np.zeros(len(points), int))
    samples = Samples(name, names, agents, np.empty(0), points, geographic=geographic)
    if scale is None:
        samples.assumed.append("Positions state no unit, and are taken as metres.")

    if is_dated:
        both = (
            "date" in cells and "time" in cells and not probe.str.contains(r"\d[-/]\w+[-/]\d").any()
        )
        if both:  # a spreadsheet may have given the date a midnight of its own
            days = cells["date"].str.replace(r"[T ]\s*0?0:00(:00)?(\.0+)?\s*$", "", regex=True)
            timing = (days + " " + timing).where(timing.str.contains(":"), "")
        dated_time(timing, reading, samples)
        if samples.timescale != UTC and any(c.unit == "utc" for c in columns.values()):
            dated_time(timing + "Z", reading, samples)
    elif "frame" in cells and not (reading.time_unit and reading.fps is None):
        samples.seconds = frames_to_seconds(numbers(timing, mark), reading.fps or stated_fps)
    else:
        column = columns.get("time") or columns.get("frame") or columns["date"]
        _require_plain_count(cells, columns, reading)
        counted_time(numbers(timing, mark), time_unit(column, reading), reading, samples)
    return samples


def _require_plain_count(
    cells: dict[str, pd.Series], columns: dict[str, Column], reading: Reading
) -> None:
    """Beside a date or under that name, a number may be a spreadsheet's days, or hhmmss."""
    if "date" in cells and not (reading.time_unit or columns.get("time", Column(0)).unit):
        shown = cells.get("time", cells["date"]).iloc[0]
        raise InputError(
            f"Its times, such as {shown!a}, state no unit. "
            f"Give {flag('time_unit', 's')}, or d for days."
        )


def _agents(cells: pd.Series) -> tuple[list[str], np.ndarray]:
    """The ids, and each row's. 7, 7.0 and 7e0 are one id."""

    def tidy(text: str) -> str | None:
        text = text.strip()
        if re.fullmatch(r"-?\d+[.,]\d+[eE][-+]?\d\d?|-?\d+[.,]0*", text):
            return f"{float(text.replace(',', '.')):.15g}"
        return None if text.lower() in _MISSING else text

    codes, spellings = pd.factorize(cells)
    agents, names = pd.factorize(np.array([tidy(text) for text in spellings], object))
    return names.tolist(), agents[codes]
