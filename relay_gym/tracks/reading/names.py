"""What a column's name says: the field that it holds, whose it is, and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "yd": 0.9144}
DEGREES = {"deg": 1.0, "rad": 57.29577951308232, "e7": 1e-7, "semicircles": 180 / 2**31}

_COMMANDS = "cmd* cmdv* cmdvel* command* commandv* setpointv* v*cmd v*sp v*setpoint"
_AXIS = "* pos* *pos position* *position *coord *coordinate location*"
# Names that can mean nothing else. They are compared in lower case, as letters and digits alone.
_NAMES = {
    "time": "time t timestamp datetime utc utctime gpstime localtime timeofday elapsed elapsedtime "
    "seconds sec secs epoch unixtime zeit",
    "date": "date datum utcdate gpsdate localdate",
    "frame": "frame frames frameid framenumber frameno framenum frameindex frameidx fr",
    "id": "id agent agentid trackid player playerid person personid persid pedestrian pedestrianid "
    "ped pedid individual individualid individuallocalidentifier animal animalid robot robotid "
    "objectid vehicleid",
    "x": _AXIS.replace("*", "x") + " east easting utmeasting",
    "y": _AXIS.replace("*", "y") + " north northing utmnorthing",
    "z": _AXIS.replace("*", "z") + " down",
    "lat": "lat latitude locationlat gpslat gpslatitude",
    "lon": "lon lng long longitude locationlong gpslon gpslongitude",
    "part": "nsec nsecs nanosec nanoseconds usec microseconds ms msec millis milliseconds",
    "north_or_south": "ns nsindicator latdir latitudedir latref latituderef lathemisphere",
    "east_or_west": "ew ewindicator londir longitudedir lonref longituderef lonhemisphere",
    "valid": "valid visible fix fixtype fixquality gpsfix",
    "outlier": "outlier invalid",
    # Of a flight log.
    **{f"v{a}": f"v{a} vel{a} velocity{a}" for a in "xy"},
    **{f"cmd_{a}": _COMMANDS.replace("*", a) for a in "xy"},
}
_FIELD_OF = {name: field for field, names in _NAMES.items() for name in names.split()}
# These may have their owner's name beside them, as in `ann_x`, `x_2` or `pose.position.x`.
_OWNED = ("x", "y", "lat", "lon", "vx", "vy", "cmd_x", "cmd_y", "outlier")
# With one of these words beside it, x is no place.
_NO_PLACE = re.compile(
    r"v|d|q|w|vel\w*|speed|acc\w*|twist|orient\w*|rot\w*|quat\w*|angular|gyro\w*|mag\w*|euler|"
    r"heading|force|err\w*|std\w*|sigma|cov\w*|var|delta|diff|target|setpoint|sp|goal|home|ref|size"
)
_MAY_BE_ID = re.compile(r"id|name|tag|track|device|subject|collar|who|user|callsign|label|mmsi")
_SPELLINGS = {
    "m": "met(er|re)s?",
    "cm": "centimet(er|re)s?",
    "mm": "millimet(er|re)s?",
    "km": "kilomet(er|re)s?",
    "ft": "feet|foot",
    "yd": "yards?|yds",
    "px": "pixels?",
    "s": "secs?|seconds?",
    "ms": "msecs?|millis|milliseconds?",
    "us": "[µμ]s|usecs?|microseconds?",
    "ns": "nsecs?|nanosec|nanoseconds?",
    "min": "minutes?",
    "h": "hours?",
    "d": "days?",
    "utc": "gmt",
    "deg": "°|degrees?|dd|wgs84",
    "rad": "radians?",
    "e7": "(deg ?|1)e7",
    "semicircles": "semicircle",
}


class Column(NamedTuple):
    place: int
    header: str = ""
    field: str | None = None
    owner: str = ""  # the rest of a longer name, such as `pose`, or `player 7`
    unit: str | None = None  # as we spell it, or as the file does if we do not know it

    def __str__(self) -> str:
        number = f"column {self.place + 1}"
        return f"{self.header[:40]!a} ({number})" if self.header else number

    @property
    def may_be_id(self) -> bool:
        """Whether its name, such as `track` or `Satellite ID`, is an id in some files only."""
        words = words_of(self.header)
        return not self.field and bool(words and _MAY_BE_ID.fullmatch(words[-1].lower()))


@functools.lru_cache(maxsize=4096)
def unit_named(text: str) -> str | None:
    word = text.strip("()[] ").lower().removeprefix("in ")
    return next((u for u, more in _SPELLINGS.items() if re.fullmatch(f"{u}|{more}", word)), None)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def words_of(name: str) -> list[str]:
    """Split `pose.posX_2` into `pose`, `pos`, `X` and `2`."""
    return re.findall(r"[Ee]7$|[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+|°", name)


def _words_and_unit(header: str) -> tuple[list[str], str | None]:
    """Return the same for `Pos X (cm)`, `pos_x_cm` and `pos x in cm`."""
    name = unicodedata.normalize("NFKC", header).strip()
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\W*", name):
        return words_of(bracketed[1]), unit_named(bracketed[2]) or bracketed[2].strip() or None
    words = words_of(name)
    if len(words) < 2 or plain(name) in _FIELD_OF or not (unit := unit_named(words[-1])):
        return words, None
    return words[: -2 if words[-2].lower() == "in" else -1], unit


def column_of(place: int, header: str) -> Column:
    words, unit = _words_and_unit(header)
    if field := _FIELD_OF.get(plain("".join(words))):
        if field in ("time", "date", "part"):  # such as `seconds`, or `UTC time`
            unit = unit or unit_named(words[0])
        return Column(place, header, field, "", unit)
    splits = [(words[k:], words[:k]) for k in range(1, len(words))]
    if words and words[-1].isdecimal():
        splits.append((words[:-1], words[-1:]))
    for name, owner in splits:
        field = _FIELD_OF.get(plain("".join(name)))
        if field in _OWNED and not any(_NO_PLACE.fullmatch(word.lower()) for word in owner):
            return Column(place, header, field, " ".join(owner), unit)
    return Column(place, header, unit=unit)


def columns_of(headers: list[str]) -> list[Column]:
    """Describe each column from its header. If only the first column of each pair has a name, the
    pair is that agent's x and y."""
    columns = [column_of(place, header) for place, header in enumerate(headers)]
    over = [c for c in columns[:-1] if c.header and not c.field and not headers[c.place + 1]]
    if len(over) > 1 and not any(column.field in ("x", "lat") for column in columns):
        for c in over:
            columns[c.place] = c._replace(field="x", owner=c.header)
            columns[c.place + 1] = Column(c.place + 1, "", "y", c.header)
    return columns


def named(columns: list[Column], wanted: str) -> list[Column]:
    """Return the columns that an option means, by a name (with or without its unit) or a number."""
    headed = [column for column in columns if column.header]
    found = [c for c in headed if c.header == wanted]
    if plain(wanted):
        found = found or [c for c in headed if plain(c.header) == plain(wanted)]
        bare = [c for c in headed if plain("".join(_words_and_unit(c.header)[0])) == plain(wanted)]
        found = found or bare
    if found or not wanted.isdecimal():
        return found
    return [column for column in columns if column.place + 1 == int(wanted[:9])]


def listing(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:30])) + (", ..." if len(columns) > 30 else "")
