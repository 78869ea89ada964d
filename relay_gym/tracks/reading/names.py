"""What a column's name says: the field that it may hold, whose it is, and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "yd": 0.9144}
DEGREES = {"deg": 1.0, "rad": 57.29577951308232, "e7": 1e-7, "semicircles": 180 / 2**31}
WEAK_IDS = ("device", "deviceid", "tag", "track", "subject", "name")

_COMMANDS = "cmd* cmdv* cmdvel* command* commandv* setpointv* v*cmd v*sp v*setpoint"
# The likelier names come first. They are compared in lower case, with letters and digits alone.
_NAMES = {
    "time": "timestamp datetime time t utc gpstime timeofday elapsed elapsedtime seconds sec secs "
    "epoch unixtime ts localtime zeit stamp",
    "date": "date day datum",
    "frame": "frame frameid framenumber frameno framenum frameindex frameidx frames fr",
    "id": "id agent agentid trackid player playerid persid personid person pedid ped pedestrianid "
    "pedestrian individuallocalidentifier individual individualid animal animalid robot robotid "
    "objectid vehicleid deviceid device tagid tag track subject name",
    "x": "x posx xpos positionx xposition xcoord xcoordinate easting east utmeasting tx px",
    "y": "y posy ypos positiony yposition ycoord ycoordinate northing north utmnorthing ty py",
    "z": "z posz zpos positionz zposition zcoord zcoordinate down tz pz",
    "lat": "lat latitude locationlat gpslat gpslatitude",
    "lon": "lon lng long longitude locationlong gpslon gpslongitude",
    "part": "nsec nsecs nanosec nanoseconds usec microseconds ms msec millis milliseconds",
    "valid": "valid visible fix fixtype fixquality gpsfix",
    "outlier": "outlier invalid",
    # Of a flight log.
    **{f"v{a}": f"v{a} vel{a} velocity{a}" for a in "xy"},
    **{f"cmd_{a}": _COMMANDS.replace("*", a) for a in "xy"},
}
_FIELD_OF = {n: (f, k) for f, names in _NAMES.items() for k, n in enumerate(names.split())}
# With one of these before it, x is no place.
_NO_PLACE = re.compile(
    r"v|a|d|q|w|b|vel\w*|speed|acc\w*|twist|orient\w*|rot\w*|quat\w*|angular|gyro\w*|mag\w*|euler|"
    r"heading|force|err\w*|std\w*|sigma|cov\w*|var|delta|diff|target|setpoint|sp|goal|home|ref|size"
)
_SPELLINGS = {
    **{"m": "met(er|re)s?", "cm": "centimet(er|re)s?", "mm": "millimet(er|re)s?"},
    **{"km": "kilomet(er|re)s?", "ft": "feet|foot", "yd": "yards?|yds", "px": "pixels?"},
    **{
        "s": "secs?|seconds?",
        "ms": "msecs?|millis|milliseconds?",
        "us": "[µμ]s|usecs?|microseconds?",
    },
    **{"ns": "nsecs?|nanosec|nanoseconds?", "min": "minutes?", "h": "hours?", "d": "days?"},
    **{"utc": "gmt|z", "deg": "°|degrees?|dd|wgs84", "rad": "radians?", "e7": "(deg ?|1)e7"},
    "semicircles": "semicircle",
}


class Column(NamedTuple):
    place: int
    header: str = ""
    field: str | None = None
    rank: int = 0  # of its name among the field's
    stem: str = ""  # the rest of a longer name, such as `field.pose`, or `player 7`
    unit: str | None = None  # as we spell it, or as the file does if we do not know it

    def __str__(self) -> str:
        return (
            f"{self.header[:40]!a} (column {self.place + 1})"
            if self.header
            else f"column {self.place + 1}"
        )


@functools.lru_cache(maxsize=4096)
def unit_named(text: str) -> str | None:
    word = text.strip("()[] ").lower().removeprefix("in ")
    return next((u for u, more in _SPELLINGS.items() if re.fullmatch(f"{u}|{more}", word)), None)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def column_of(place: int, header: str) -> Column:
    name, unit = unicodedata.normalize("NFKC", header).strip(), None
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\W*", name):
        name, unit = bracketed[1], unit_named(bracketed[2]) or bracketed[2].strip() or None
    words = re.findall(r"[Ee]7$|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+|°", name)
    known = plain(name) in _FIELD_OF
    if not known and unit is None and len(words) > 1 and words[-1].lower() != "z":
        unit = unit_named(words[-1])
        words = words[: len(words) - bool(unit)]
        words = words[:-1] if unit and words[-1].lower() == "in" else words
    elif len(words) == 2 and words[1] == "Z" and _FIELD_OF.get(words[0].lower(), "?")[0] == "time":
        words, unit = words[:1], "utc"
    # The name may be the whole of it, its end, or its beginning before a number.
    parts = [(words[k:], words[:k]) for k in range(len(words))]
    parts += [(words[:-1], words[-1:])] if words and words[-1].isdecimal() else []
    for own, rest in [([name], [])] * known + parts:
        field, rank = _FIELD_OF.get(plain("".join(own)), (None, 0))
        if field and not any(_NO_PLACE.fullmatch(word.lower()) for word in rest):
            own_unit = unit_named(own[-1]) if field in ("time", "part") else None
            return Column(place, header, field, rank, " ".join(rest), unit or own_unit)
    if unit in ("s", "ms", "us", "ns") and re.search(r"(?i)time|stamp|\bsec|elapsed", name):
        return Column(place, header, "time", len(_FIELD_OF), name, unit)
    return Column(place, header, unit=unit)


def columns_of(headers: list[str]) -> list[Column]:
    """In a table with a name over the first column of each pair, those are each agent's x and y."""
    columns = [column_of(place, header) for place, header in enumerate(headers)]
    over = [c for c in columns[:-1] if c.header and not headers[c.place + 1]]
    over = [c for c in over if not c.field or (c.field == "id" and c.stem)]
    if len(over) > 1 and not any(column.field in ("x", "lat") for column in columns):
        for c in over:
            columns[c.place] = c._replace(field="x", stem=c.header)
            columns[c.place + 1] = Column(c.place + 1, "", "y", 0, c.header)
    return columns


def named(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that an option means, by a name (with or without its unit) or a number."""
    bare = (re.sub(r"\s*[(\[].*|[\s_]+[^\s_]+$" if c.unit else "$^", "", c.header) for c in columns)
    for names in (
        (c.header for c in columns),
        map(plain, (c.header for c in columns)),
        map(plain, bare),
    ):
        if found := [
            c for c, x in zip(columns, names, strict=True) if x and x in (wanted, plain(wanted))
        ]:
            return found
    return columns[int(wanted) - 1 : int(wanted)] if wanted.isdecimal() and int(wanted) else []
