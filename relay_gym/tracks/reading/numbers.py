"""Columns of text as numbers, whichever way the file writes them."""

import numpy as np
import pandas as pd

from relay_gym.errors import InputError
from relay_gym.tracks.reading.samples import flag

_GROUPED = r"[-+]?[1-9]\d{{0,2}}({mark}\d{{3}})+"
_SAMPLE = 20_000  # cells of each column that settle the decimal mark


def decimal_mark(columns: list[pd.Series], separator: str, stated: str | None) -> str:
    if stated:
        return "," if stated == "comma" else "."
    cells = pd.concat(
        [column.iloc[:: len(column) // _SAMPLE + 1] for column in columns]
    ).str.strip()
    cells = cells[cells.str.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")]
    commas, points = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
    if commas.empty:
        return "."
    # A mark is the decimal one wherever it comes last and could not be grouping thousands.
    for mark, other, marked in ((",", ".", commas), (".", ",", points)):
        last = marked[marked.str.rfind(mark) > marked.str.rfind(other)]
        if not last.str.fullmatch(_GROUPED.format(mark=f"[{mark}]")).all():
            return mark
    if separator == ";" and points.empty:
        return ","
    raise InputError(
        f"{commas.iloc[0]!a} may have a decimal comma, or one that groups thousands. "
        f"Give {flag('decimal', 'comma')}, or point."
    )


def numbers(column: pd.Series, mark: str) -> np.ndarray:
    """NaN where a cell is empty, or is no number."""
    text = column
    if mark == ",":
        grouped = text.str.contains(".", regex=False)
        if grouped.any():
            grouped &= text.str.fullmatch(rf"\s*{_GROUPED.format(mark='[.]')}(,\d*)?\s*")
            text = text.where(~grouped, text.str.replace(".", "", regex=False))
        text = text.str.replace(",", ".", regex=False)
    try:
        return text.to_numpy(object).astype(float)
    except ValueError:
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, copy=True)
    odd = np.isnan(values)
    tidied = text[odd].str.replace(r"(?<=\d)[,' \u202f](?=\d{3}\b)|^\s*'|°\s*$", "", regex=True)
    values[odd] = pd.to_numeric(
        tidied.str.replace("\N{MINUS SIGN}", "-").str.strip(), errors="coerce"
    )
    return values
