"""Dates and times of day as seconds. pandas reads each spelling."""

import contextlib
import re
import warnings

import numpy as np
import pandas as pd

from relay_gym.errors import InputError
from relay_gym.tracks.options import Reading, flag
from relay_gym.tracks.reading.samples import CLOCK, LOCAL, NO_ZONE, UTC, Samples

# Few rows differ in their date or their zone, so those are split from the clock, and read once.
_CLOCK = re.compile(r"(?i)(?<![\d:])(\d\d?):([0-5]\d)(?::(\d\d))?([.,]\d+)?\s*(?:([ap])\.?m\b\.?)?")
_OFFSETS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_OFFSETS |= {"EST": -5, "EDT": -4, "MDT": -6, "PST": -8, "PDT": -7}  # which mean one thing only
_EPOCH = pd.Timestamp(0, unit="s")


def dated_time(cells: pd.Series, reading: Reading, samples: Samples) -> None:
    """Set the time of `samples`."""
    codes, spellings = pd.factorize(cells)
    local, offsets, has_dates = _parsed(spellings.tolist(), reading, samples)
    if local.isna().all():
        shown = next((text for text in spellings if text.strip()), "")
        raise InputError(
            f"Cannot read a time in {shown[:40]!a}. Write it as 2024-01-31 10:00:00, or name "
            f"another column with {flag('columns', 'time NAME')}."
        )
    unzoned = local.notna() & np.isnan(offsets)
    samples.timescale = UTC if has_dates else CLOCK
    if has_dates and unzoned.any() and reading.timezone:
        samples.used.add("timezone")
        offsets[unzoned] = _offsets_in(reading.timezone, local[unzoned])
    elif unzoned.sum() == local.notna().sum():
        samples.timescale, offsets = LOCAL if has_dates else CLOCK, np.zeros(len(local))
    elif unzoned.any():
        raise InputError(f"Only some of its times state a zone.{NO_ZONE}")
    midnight = local.min().normalize()
    seconds = (local - midnight).total_seconds().to_numpy() - offsets
    samples.origin = (midnight - _EPOCH).total_seconds()
    samples.seconds = (seconds if has_dates else seconds % 86_400)[codes]


def _parsed(
    texts: list[str], reading: Reading, samples: Samples
) -> tuple[pd.DatetimeIndex, np.ndarray, bool]:
    """Return each local time; its zone's seconds east, or NaN; and whether there are dates."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        iso = pd.to_datetime(texts, format="ISO8601").as_unit("us")  # as loggers write it
        offset = np.nan if iso.tz is None else iso.tz.utcoffset(None).total_seconds()
        return iso.tz_localize(None), np.full(len(iso), offset), True
    dates, seconds, zones = map(np.array, zip(*map(_split, texts), strict=True))
    readable = np.isfinite(seconds)
    has_dates = bool((dates[readable] != "").any())
    codes, distinct = pd.factorize(np.where(readable, dates, "") if has_dates else dates)
    days = _days(distinct.tolist(), reading, samples)[codes] if has_dates else _EPOCH
    codes, distinct = pd.factorize(zones)
    offsets = np.array([_offset(zone) for zone in distinct])[codes]
    return days + pd.to_timedelta(np.round(seconds * 1e6), "us"), offsets, has_dates


def _split(text: str) -> tuple[str, float, str]:
    """Return the date, the seconds since its midnight, and the zone."""
    if not (found := _CLOCK.search(text := text[:80])):  # spreadsheets drop 00:00:00
        is_date = re.fullmatch(r"\s*\d+([-/.])\w+\1\d+\s*", text)
        return (text, 0.0, "") if is_date else ("", np.nan, "")
    date = text[: found.start()].rstrip("T ,_\t").removesuffix(" at")
    hours, minutes, seconds, fraction, half = found.groups()
    if seconds is None and not date and not half:
        if not fraction:
            raise InputError(
                f"{text!a} may be hours and minutes, or minutes and seconds. Write h:mm:ss."
            )
        hours, minutes, seconds = "0", hours, minutes
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    clock = 3600 * hour + 60 * int(minutes) + float(f"{seconds or 0}.{(fraction or '.')[1:]}")
    return date, clock if hour <= 24 else np.nan, text[found.end() :].strip()


def _days(dates: list[str], reading: Reading, samples: Samples) -> pd.DatetimeIndex:
    pattern = r"(?<![\d/.-])(\d\d?)([-/.]) ?(\d\d?)\2 ?\d+"
    short = [found for date in dates if (found := re.search(pattern, date))]
    day_first = reading.dates == "day-first"
    if short and reading.dates:
        samples.used.add("dates")
    elif short:
        day_first = any(int(x[1]) > 12 or x[2] == "." for x in short)
        month_first = any(int(x[3]) > 12 for x in short)
        if day_first == month_first and any(int(x[1]) != int(x[3]) for x in short):
            raise InputError(
                f"In {short[0][0]!a}, the day or the month may come first. "
                f"Give {flag('dates', 'day-first')}, or month-first."
            )
    with warnings.catch_warnings(action="ignore"):
        return pd.DatetimeIndex([_day(date.strip(), day_first) for date in dates]).as_unit("us")


def _day(date: str, day_first: bool) -> pd.Timestamp:
    if re.fullmatch(r"[2-7]\d{4}", date):  # a spreadsheet's count of days
        return pd.Timestamp("1899-12-30") + pd.Timedelta(days=int(date))
    day_first &= not re.match(r"\d{4}", date)
    return pd.to_datetime(date, "coerce", day_first, utc=True).tz_localize(None)


def _offset(zone: str) -> float:
    """Return the seconds east of a zone such as `Z`, `+02:00`, `UTC+2` or `CET`."""
    if not zone or zone.upper() in _OFFSETS:
        return 3600.0 * _OFFSETS.get(zone.upper(), np.nan)
    found = re.fullmatch(r"(?i)(?:Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?[\sA-Z/_()\[\]]*)?", zone)
    if found is None:
        raise InputError(
            f"Cannot tell the time zone {zone[:30]!a}. Write it as an offset, such as +02:00."
        )
    return (
        float(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0)) if found[1] else 0
    )


def _offsets_in(zone: str, local: pd.DatetimeIndex) -> np.ndarray:
    """Return NaN for a time that the zone's clocks show twice, or skip."""
    try:
        universal = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"Unknown timezone {zone!r}. Give one such as Europe/Berlin or +02:00."
        ) from None
    return (local - universal).total_seconds().to_numpy()
