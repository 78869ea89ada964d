"""Columns of text as numbers or ids, whichever way the file writes them."""

import re
import unicodedata

import numpy as np
import pandas as pd

from relay_gym.errors import InputError
from relay_gym.tracks.options import flag

_GROUPED = r"[-+]?[1-9]\d{{0,2}}({mark}\d{{3}})+"
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "<na>"}
_SAMPLE = 20_000  # cells of each column that settle the decimal mark


def decimal_mark(columns: list[pd.Series], separator: str, stated: str | None) -> str:
    if stated:
        return "," if stated == "comma" else "."
    some = (column.iloc[:: len(column) // _SAMPLE + 1] for column in columns)
    cells = pd.concat(some).str.strip(" \t°NESW")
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


def _signed(found: re.Match[str]) -> str:
    return ("-" if found[1] + found[3] in ("S", "W") else "") + found[2]


def numbers(column: pd.Series, mark: str) -> np.ndarray:
    """Read a column as numbers. A cell is NaN if it is empty, is no number, or is too large to be a
    place or a time."""
    values = _parsed(column, mark)
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _parsed(text: pd.Series, mark: str) -> np.ndarray:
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
    tidied = text[odd].str.normalize("NFKC")
    tidied = tidied.str.replace(r"(?<=\d)[,' \u202f](?=\d{3}\b)|^\s*'|°\s*$", "", regex=True)
    # A hemisphere's letter, before or after the degrees.
    tidied = tidied.str.replace(
        r"^\s*([NESW]?)\s*([\d.]+)\s*°?\s*([NESW]?)\s*$", _signed, regex=True
    )
    tidied = tidied.str.replace("\N{MINUS SIGN}", "-").str.strip()
    values[odd] = pd.to_numeric(tidied, errors="coerce")
    return values


def ids_of(cells: pd.Series) -> tuple[list[str], np.ndarray]:
    """Return the ids, and each row's id. 7, 7.0 and 7e0 are one id, as are names that only look
    alike."""

    def tidy(text: str) -> str | None:
        text = " ".join(unicodedata.normalize("NFKC", text).split())
        if re.fullmatch(r"-?\d+[.,]\d+[eE][-+]?\d\d?|-?\d+[.,]0*", text):
            return f"{float(text.replace(',', '.')):.15g}"
        return None if text.lower() in _MISSING else text

    codes, spellings = pd.factorize(cells)
    agents, names = pd.factorize(np.array([tidy(text) for text in spellings], object))
    return names.tolist(), agents[codes]
