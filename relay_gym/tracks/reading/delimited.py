"""Delimited text, with a row for each sample."""

import functools
import io
import re
import warnings

import pandas as pd

from relay_gym.errors import InputError
from relay_gym.files import decode_text
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.layout import COMMENT, SPACES, Layout, find_layout
from relay_gym.tracks.reading.samples import SAMPLE_ROWS, require_few_enough
from relay_gym.tracks.reading.table import Table


def delimited_table(raw: bytes, reading: Reading) -> Table:
    require_few_enough(max(raw.count(b"\n"), raw.count(b"\r")) - 300, "It")
    text = decode_text(raw).replace("\0", "").rstrip("\x1a")
    layout = find_layout(text, reading)
    body = "".join(text.split("\n", layout.first_line)[layout.first_line :])
    del text
    lines = body.split("\n", SAMPLE_ROWS)
    whole, some = len(lines) <= SAMPLE_ROWS, "\n".join(lines[:SAMPLE_ROWS])
    del lines
    some += '"' * (some.count('"') % 2 and not whole)  # it may end inside a quoted cell
    last = max((c.place for c in layout.columns if c.field), default=0)
    rows, misshapen = _cells(some, layout, last, set(range(len(layout.columns))))
    cells = (
        (lambda _: (rows, misshapen)) if whole else functools.partial(_cells, body, layout, last)
    )
    return Table(layout.columns, rows, whole, cells, layout.separator, layout.fps)


def _cells(body: str, layout: Layout, last: int, places: set[int]) -> tuple[pd.DataFrame, int]:
    """Some columns, and the number of rows whose cells up to the `last` may have shifted."""
    if any(mark in body for mark in COMMENT):
        words = "." if layout.separator == SPACES else f"[^{layout.separator}\n]"
        body = re.sub(rf"(?m)^ *(#|%|//)([ \t#%].*|(?![\dA-Z]){words}*)$", "", body)
    width, spaced = len(layout.columns), layout.separator == SPACES
    wanted = sorted({*places, width - 1, width})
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
    shifted = table[width].to_numpy() != ""
    shifted[shifted] = table[width][shifted].str.strip().to_numpy() != ""
    if spaced and last < width - 1 and (table[width - 1] != "").mean() > 0.5:
        shifted |= table[width - 1].to_numpy() == ""  # between spaces, an empty cell leaves no mark
    if len(table) and shifted.mean() > 0.5:
        raise InputError(
            f"Most of its rows have more cells than the {width} of its header. Decimal commas "
            "need quotes, or another separator."
        )
    return table[~shifted].reset_index(drop=True), int(shifted.sum())
