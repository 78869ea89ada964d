"""Finding the columns by their usual names, and the units that those state."""

import re
import unicodedata
from typing import NamedTuple

from relay_gym.errors import InputError
from relay_gym.tracks.options import SECONDS, Reading
from relay_gym.tracks.reading.samples import flag

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "yd": 0.9144}
DEGREES = "deg"

# The likelier names come first. They are compared in lower case, with letters and digits alone.
_NAMES = {
    "time": "timestamp datetime time t utc gpstime timeofday elapsed elapsedtime seconds sec secs "
    "epoch unixtime ts localtime zeit",
    "date": "date day datum",
    "frame": "frame frameid framenumber frameno framenum frameindex frameidx frames fr",
    "id": "id agent agentid trackid player playerid persid personid person pedid ped pedestrianid "
    "pedestrian individuallocalidentifier individual individualid animal animalid robot robotid "
    "objectid vehicleid deviceid device tagid tag track subject name",
    "x": "x posx xpos positionx xposition xcoord xcoordinate easting east utmeasting",
    "y": "y posy ypos positiony yposition ycoord ycoordinate northing north utmnorthing",
    "lat": "lat latitude locationlat gpslat gpslatitude",
    "lon": "lon lng long longitude locationlong gpslon gpslongitude",
}
_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "km": "kilometers kilometres",
    "ft": "feet foot",
    "yd": "yards yds",
    "px": "pixel pixels",
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "µs μs usec microseconds",
    "ns": "nanoseconds",
    "min": "minutes",
    "h": "hours",
    "d": "days",
    "utc": "gmt z",
    DEGREES: "° degree degrees dd wgs84",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


class Column(NamedTuple):
    place: int
    unit: str | None = None  # as we spell it, or as the file does if we do not know it


def unit_named(text: str) -> str | None:
    return _UNITS.get(text.strip("()[] ").lower().removeprefix("in "))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _name_and_unit(header: str) -> tuple[str, str | None]:
    header = unicodedata.normalize("NFKC", header)
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\W*", header.strip()):
        return _plain(bracketed[1]), unit_named(bracketed[2]) or bracketed[2].strip() or None
    suffixed = re.fullmatch(r"(.+?)(?:[\s_]+in)?[\s_/.-]+([^\s_/.-]+)", header.strip())
    suffixed = suffixed or re.fullmatch(r"(.*[a-z])([A-Z][a-z]*)", header.strip())
    if suffixed and (unit := unit_named(suffixed[2])):
        return _plain(suffixed[1]), unit
    return _plain(header), "s" if _plain(header) in ("seconds", "sec", "secs") else None


def find_columns(headers: list[str], reading: Reading) -> dict[str, Column] | None:
    """The column of each field that this header has; None if it has no position."""
    parsed, found = [_name_and_unit(header) for header in headers], {}
    for field, wanted in reading.columns.items():
        places = [k for k, h in enumerate(headers) if _plain(wanted) in (_plain(h), parsed[k][0])]
        if not places and wanted.isdecimal() and 1 <= int(wanted) <= len(headers):
            places = [int(wanted) - 1]
        if not places:
            return None
        found[field] = Column(places[0], parsed[places[0]][1])
    taken = {column.place for column in found.values()}
    for field in _NAMES.keys() - found.keys():
        for name in _NAMES[field].split():
            places = [k for k, (own, _) in enumerate(parsed) if own == name and k not in taken]
            if places:
                found[field] = Column(places[0], parsed[places[0]][1])
                break
    pairs = [("lat", "lon"), ("x", "y")][:: -1 if reading.columns.keys() & {"x", "y"} else 1]
    pair = next((pair for pair in pairs if found.keys() >= set(pair)), None)
    if pair is None:
        return None
    by_frame = "frame" in reading.columns or not found.keys() & {"time", "date"}
    by_frame |= "frame" in found and "time" not in found and "date" not in reading.columns
    return {
        f: found[f]
        for f in (*pair, "id", *(["frame"] if by_frame else ["time", "date"]))
        if f in found
    }


def position_scale(columns: dict[str, Column], reading: Reading) -> tuple[float, ...] | None:
    """The metres in a unit of x and of y; None where nothing states them."""
    units = [columns[field].unit for field in ("x", "y")]
    if reading.scale or units == [None, None]:
        return reading.scale or None
    for unit in units:
        if unit is not None and unit not in METRES:
            raise InputError(
                f"Its positions are in {unit!a}. Give its metres with {flag('scale', '0.05')}."
            )
    return tuple(METRES[str(unit or units[0] or units[1])] for unit in units)


def time_unit(column: Column, reading: Reading) -> str | None:
    if column.unit in (None, "utc", *SECONDS) or reading.time_unit:
        return column.unit if column.unit in SECONDS else None
    raise InputError(f"Its times are in {column.unit!a}. Give {flag('time_unit', 's')}.")
