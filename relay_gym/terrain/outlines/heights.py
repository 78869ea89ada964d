"""Which outlines are buildings, and how high their tags say that they are."""

import math
import re
from typing import Any

import numpy as np

from relay_gym.errors import InputError, unknown
from relay_gym.terrain.options import METRES, MapReading, option

STOREY = 3.0  # m
_HEIGHTS = ("height", "building:height")
# As OpenStreetMap and Overture name them, as GDAL launders that, and as a shapefile shortens it.
_STOREYS = ("building:levels", "building_levels", "building_l", "levels", "num_floors", "storeys")
_PARTS = ("building:part", "building_part", "building_p")
_LENGTH = re.compile(
    r"(?i)\s*(\d+(?:[.,]\d+)?)\s*(?:(m|met(?:er|re)s?)|(ft|feet|')\s*(?:(\d+)\s*\")?)?\s*"
)
_TALLEST = 1_000.0  # m


def _is_set(value: Any) -> bool:
    return str(value).strip().lower() not in ("none", "nan", "", "no")


def is_part(tags: dict[str, Any]) -> bool:
    return any(_is_set(tags.get(name)) for name in _PARTS)


def are_buildings(all_tags: list[dict[str, Any]]) -> np.ndarray:
    """Return whether each outline is one. In a file with none of OpenStreetMap's tags, all are."""
    is_osm = any(not tags.keys().isdisjoint(("building", "@id", *_PARTS)) for tags in all_tags)
    return np.array(
        [
            (not is_osm or _is_set(tags.get("building")) or is_part(tags))
            and tags.get("location") != "underground"
            for tags in all_tags
        ],
        bool,
    )


def _metres(value: Any, unit: float) -> float:
    """Return NaN for what is no length. Of several, as in `237;16`, return the greatest."""
    lengths = [math.nan]
    for text in str(value).split(";"):
        if found := _LENGTH.fullmatch(text):
            number, metres, feet, inches = found.groups()
            size = METRES["ft"] if feet else 1.0 if metres else unit
            lengths.append((float(number.replace(",", ".")) + int(inches or 0) / 12) * size)
    return max((x for x in lengths if 0 < x <= _TALLEST), default=math.nan)


def heights_of(all_tags: list[dict[str, Any]], reading: MapReading, in_feet: bool) -> np.ndarray:
    """Return each outline's height in metres, or NaN. `in_feet` is whether its x and y are."""
    fields: tuple[str, ...] = _HEIGHTS
    if reading.height_field:
        fields, known = (reading.height_field.lower(),), sorted({x for y in all_tags for x in y})
        if fields[0] not in known:
            raise unknown("height_field", reading.height_field, map(ascii, known[:40]))
    unit = METRES[reading.height_unit or "m"]
    stated = _first_of(all_tags, fields, unit)
    if in_feet and not reading.height_unit and np.isfinite(stated).any():
        raise InputError(
            "It counts feet across, and states no unit of height. Give "
            f"{option('height_unit', 'ft')}, or m."
        )
    return np.where(np.isnan(stated), _first_of(all_tags, _STOREYS, STOREY), stated)


def _first_of(all_tags: list[dict[str, Any]], fields: tuple[str, ...], unit: float) -> np.ndarray:
    def first(tags: dict[str, Any]) -> float:
        lengths = (_metres(tags[name], unit) for name in fields if name in tags)
        return next((length for length in lengths if length > 0), math.nan)

    return np.array(list(map(first, all_tags)))
