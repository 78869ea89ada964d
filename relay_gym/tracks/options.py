"""What a user can say about track files that the files do not."""

import dataclasses
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.errors import choice, real_number, refused, require_keywords, yes_or_no
from relay_gym.tracks.recording import Tracks

FIELDS = ("time", "date", "frame", "id", "x", "y", "lat", "lon")
PLACES = "x NAME y NAME"  # as advice names their columns
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read the track files."""

    fps: float | None = None
    """Frames a second, for files that count frames."""
    scale: tuple[float, ...] = ()
    """Metres in a unit of x and y: one number, or one for each."""
    columns: dict[str, str] = dataclasses.field(default_factory=dict)
    """A column's name, or its number from 1, for any of: time date frame id x y lat lon. An id
    of none says that there is no id."""
    keep: dict[str, str] = dataclasses.field(default_factory=dict)
    """A column and a value: only rows with that value are read. a|b allows either, and * any."""
    time_unit: str | None = None
    """The unit of a time that is a plain number: ns, us, ms, s, min, h, d or hhmmss."""
    dates: str | None = None
    """day-first or month-first, for dates such as 01/02/2024."""
    timezone: str | None = None
    """The zone of times that state none, such as Europe/Berlin."""
    decimal: str | None = None
    """point or comma, for numbers such as 1,234."""
    exclude: tuple[str, ...] = ()
    """Ids to leave out, such as a ball's."""
    max_gap: float | None = None
    """The longest gap to interpolate, in s. By default, five of an agent's usual intervals."""
    max_speed: float | None = None
    """A move faster than this, in m/s, is a bad fix and is not replayed. By default none is."""
    window: tuple[float, float] | None = None
    """The first and the last second of the recording that episodes may use."""
    as_is: bool = False
    """Take the tracks even if they are not plausible, with ANN and ann as two ids."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Reading":
        """Make the options from keywords, and check them."""
        require_keywords(given, (field.name for field in dataclasses.fields(cls)))
        return cls(**{name: _checked(name, v) for name, v in given.items() if v is not None})

    def stated(self) -> dict[str, Any]:
        """Return the keywords that are not at their defaults."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not False and value not in (None, (), {})
        }


def _checked(name: str, value: Any) -> Any:
    listed = tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)
    if name in ("fps", "max_gap", "max_speed"):
        return real_number(name, value, 1e-6, 1e9)
    if name == "scale" and len(listed) <= 2:
        return tuple(real_number(name, number, 1e-9, 1e9) for number in listed)
    if name == "window" and len(listed) == 2:
        return tuple(real_number(name, number, 0, 1e12) for number in listed)
    if name == "columns" and isinstance(value, dict):
        return {choice("field", field, FIELDS): str(column) for field, column in value.items()}
    if name == "keep" and isinstance(value, dict):
        lists = {str(k): v if isinstance(v, list | tuple | set) else [v] for k, v in value.items()}
        return {column: "|".join(map(str, values)) for column, values in lists.items()}
    if name == "as_is":
        return yes_or_no(name, value)
    if name == "exclude":
        return tuple(" ".join(unicodedata.normalize("NFKC", str(x)).split()) for x in listed)
    if name == "timezone":
        return str(value)
    if name in _CHOICES:
        return choice(name, value, _CHOICES[name])
    raise refused(name, value, _SHAPES[name])


_CHOICES = {
    "time_unit": (*SECONDS, "hhmmss"),
    "dates": ("day-first", "month-first"),
    "decimal": ("point", "comma"),
}
_SHAPES = {
    "keep": 'a dict, such as {"team": "home"}',
    "scale": "one number, or one each for x and y",
    "window": "a first and a last second",
    "columns": 'a dict, such as {"x": "east", "id": 2}',
}


def flag_of(option: str) -> str:
    """Return an option's flag. That of `fps` is --track-fps, because `record` uses --fps for the
    video."""
    return "--track-fps" if option == "fps" else f"--{option.replace('_', '-')}"


def flag(name: str, example: str) -> str:
    """Return how to give an option, on the command line and in Python."""
    return f"{flag_of(name)} {example} ({name}= in Python)"


def tracks_flags(tracks: Tracks | None) -> list[str]:
    """Return the flags that read these tracks again."""
    if tracks is None:
        return []
    flags = ["--tracks", *tracks.files]
    for name, value in tracks.options.items():
        words = [x for pair in value.items() for x in pair] if isinstance(value, dict) else value
        flags += [flag_of(name), *map(str, np.atleast_1d(() if words is True else words).tolist())]
    return flags
