"""Dates and times of day, in their usual spellings, as seconds."""

import contextlib
import datetime
import re
import zoneinfo
from collections.abc import Callable

import numpy as np
import pandas as pd
from dateutil import parser

from relay_gym.errors import InputError
from relay_gym.tracks.options import Reading, flag
from relay_gym.tracks.reading.samples import CLOCK, LOCAL, NO_ZONE, UTC, Samples

_PARTS = re.compile(
    r"\s*(.*?)(?:[T\s,_]|\bat\b)*(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d))?([.,]\d+)?"
    r"\s*(?:([ap])\.?m\b\.?)?\s*(.*?)\s*",
    re.IGNORECASE,
)
# Abbreviations that mean one thing only, in hours east.
_ZONES = {
    **{"": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2},
    **{"EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "MDT": -6, "PST": -8, "PDT": -7},
}
_EPOCH = datetime.datetime(1970, 1, 1)


def dated_time(cells: pd.Series, reading: Reading, samples: Samples) -> None:
    """Set the time of `samples`. Each spelling is read once, however many rows share it."""
    codes, spellings = pd.factorize(cells)
    texts = spellings.tolist()
    if all(text.endswith("Z") and text[4:5] == "-" for text in texts):  # as loggers write it
        with contextlib.suppress(ValueError):
            moments = pd.to_datetime(texts, format="ISO8601").tz_convert(None)
            midnight = moments.min().normalize()
            samples.seconds = (moments - midnight).total_seconds().to_numpy()[codes]
            samples.timescale, samples.origin = UTC, (midnight - _EPOCH).total_seconds()
            return
    dates, clock, zones = _split(texts)
    readable = np.isfinite(clock)
    if not readable.any():
        shown = next((text for text in spellings if text.strip()), "")
        raise InputError(
            f"Cannot read a time in {shown[:40]!a}. "
            f"Name the column with {flag('columns', 'time NAME')}."
        )
    days = _each(dates, readable, lambda texts: _days(texts, reading))
    offsets = _each(zones, readable, lambda texts: [_offset(text) for text in texts])
    zoned = readable & (zones != "")
    if not (dates[readable] != "").any():
        samples.seconds, samples.timescale = ((clock - offsets) % 86_400)[codes], CLOCK
        return
    if not np.isfinite(days).any():
        shown = dates[readable][0][:40]
        raise InputError(f"Cannot read the date {shown!a}. Write it as 2024-01-31.")
    local = np.isfinite(days) & ~zoned
    if not all(date[:4].isdecimal() for date in set(dates[readable])):
        samples.used.add("dates")
    if local.any() and reading.timezone:
        samples.used.add("timezone")
        offsets[local] = _offsets_in(reading.timezone, (days + clock)[local])
    elif local.any() and zoned.any():
        raise InputError(f"Only some of its times state a zone.{NO_ZONE}")
    samples.timescale = UTC if zoned.any() or reading.timezone else LOCAL
    samples.origin = float(np.nanmin(days))
    samples.seconds = (days - samples.origin + clock - offsets)[codes]


def _split(texts: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The date, the seconds since midnight and the zone of each."""
    dates, zones, clock = [""] * len(texts), [""] * len(texts), [np.nan] * len(texts)
    for k, text in enumerate(texts):
        # The usual form has a pattern of its own, which does not backtrack.
        found = _ISO.fullmatch(text) or _PARTS.fullmatch(text)
        if found is None:
            if re.fullmatch(r"\s*\d+([-/.])\w+\1\d+\s*", text):  # spreadsheets drop 00:00:00
                dates[k], clock[k] = text.strip(), 0.0
            continue
        date, hours, minutes, seconds, fraction, half, zone = found.groups()
        hour, part = int(hours), float(fraction.replace(",", ".")) if fraction else 0.0
        if seconds is None and not date and not half:
            if not fraction:
                raise InputError(
                    f"{text!a} may be hours and minutes, or minutes and seconds. Write h:mm:ss."
                )
            hour, minutes, seconds = 0, hours, minutes
        if half:
            hour = hour % 12 + 12 * (half in "pP")
        if hour <= 24 and int(minutes) < 60:
            dates[k], zones[k] = date, zone
            clock[k] = 3600 * hour + 60 * int(minutes) + int(seconds or 0) + part
    return np.array(dates, object), np.array(clock), np.array(zones, object)


_ISO = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d):(\d\d):(\d\d)(\.\d+)?()(Z|[-+][\d:]+|)")


def _each(
    texts: np.ndarray, wanted: np.ndarray, read: Callable[[list[str]], list[float]]
) -> np.ndarray:
    codes, distinct = pd.factorize(texts[wanted])
    values = np.full(len(texts), np.nan)
    values[wanted] = np.array(read(distinct.tolist()), float)[codes]
    return values


def _days(texts: list[str], reading: Reading) -> list[float]:
    """The seconds from 1970 to each date."""
    short = [
        m for text in texts if (m := re.search(r"(?<![\d/.-])(\d\d?)([-/.]) ?(\d\d?)\2 ?\d+", text))
    ]
    day_first = reading.dates == "day-first"
    if short and reading.dates is None:
        day_first = any(int(m[1]) > 12 or m[2] == "." for m in short)
        month_first = any(int(m[3]) > 12 for m in short)
        if day_first == month_first and any(int(m[1]) != int(m[3]) for m in short):
            raise InputError(
                f"In {short[0][0]!a}, the day or the month may come first. "
                f"Give {flag('dates', 'day-first')}, or month-first."
            )

    def read(text: str) -> float:
        year_first = bool(re.match(r"\d{4}", text))
        try:
            day = parser.parse(
                text, default=_EPOCH, dayfirst=day_first and not year_first, ignoretz=True
            )
        except (ValueError, OverflowError):
            return np.nan
        return (day - _EPOCH).total_seconds()

    return [read(text) for text in texts]


def _offset(zone: str) -> float:
    found = re.fullmatch(
        r"([A-Z]*)\s*(?:([-+])(\d\d?):?(\d\d)?)?(?:\s*[(\[]?[A-Za-z/_ ]+[)\]]?)?", zone.upper()
    )
    if found is None or found[1] not in _ZONES:
        raise InputError(
            f"Cannot tell the time zone {zone[:30]!a}. Write it as an offset, such as +02:00."
        )
    if found[2] is None:
        return 3600.0 * _ZONES[found[1]]
    return float(found[2] + "1") * (3600 * int(found[3]) + 60 * int(found[4] or 0))


def _offsets_in(zone: str, local_seconds: np.ndarray) -> np.ndarray:
    """NaN for a time that the zone's clocks show twice, or skip."""
    if re.fullmatch(r"[-+][\d:]+", zone) or zone.upper() in ("UTC", "GMT", "Z"):
        return np.full(len(local_seconds), _offset(zone))
    try:
        place = zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"Unknown timezone {zone!r}. Give one such as Europe/Berlin or +02:00."
        ) from None
    local = pd.to_datetime(local_seconds // 1, unit="s")
    universal = local.tz_localize(place, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    return (local - universal).total_seconds().to_numpy()
