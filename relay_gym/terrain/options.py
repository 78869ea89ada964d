"""What a user can say about a height map that its file does not."""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.errors import (
    InputError,
    choice,
    real_number,
    refused,
    require_keywords,
    whole_number,
)

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937}
PLAUSIBLE = (-500.0, 9_000.0)  # m; beyond these a value marks a hole, declared or not
MAX_CELLS = 25_000_000


@dataclass(frozen=True, kw_only=True)
class MapReading:
    """How to read a height map's file."""

    cell: tuple[float, ...] = ()
    """Metres in a cell: one number, or one each to the east and to the north. For outlines of
    buildings, 1 by default."""
    band: int | None = None
    """The band that holds the heights, from 1."""
    height_unit: str | None = None
    """The unit of the heights: m, cm, mm, ft or us-ft."""
    crs: str | None = None
    """The coordinate system, such as EPSG:4326, of a file that states none."""
    crop: tuple[float, ...] = ()
    """West, south, east and north edges of the part to read, in metres from the file's middle."""
    nodata: float | None = None
    """A value that marks a hole, beside any that the file declares. nan says that there is none."""
    fill: float | None = None
    """The known height of every hole, in metres. By default holes are guessed, and not walked."""
    ground: str | None = None
    """A file of the bare ground of the same place. By default, a filter finds the ground, and
    under outlines it is level."""
    height_field: str | None = None
    """The field of an outline that holds its height. By default `height`, or else its storeys."""
    default_height: float | None = None
    """The height in metres of each outline that states none."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> "MapReading":
        require_keywords(given, (field.name for field in dataclasses.fields(cls)))
        return cls(**{name: _checked(name, v) for name, v in given.items() if v is not None})

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value not in (None, ())}


def _checked(name: str, value: Any) -> Any:
    listed = tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)
    if name == "cell":
        if len(listed) not in (1, 2):
            raise refused(name, value, "one number, or one each to the east and to the north")
        return tuple(real_number(name, size, 0.05, 1000) for size in listed)
    if name == "crop":
        edges = tuple(real_number(name, edge, -1e8, 1e8) for edge in listed)
        if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
            raise refused(name, value, "the west, south, east and north edges, in that order")
        return edges
    if name == "nodata":  # as text, because JSON has no NaN
        return (
            "nan"
            if str(value).lower() in ("nan", "none")
            else real_number(name, value, -1e39, 1e39)
        )
    if name == "fill":
        return real_number(name, value, *PLAUSIBLE)
    if name == "default_height":
        return real_number(name, value, 1, 1000)
    if name == "band":
        return whole_number(name, value, 1, 65_535)
    return choice(name, value, METRES) if name == "height_unit" else str(value)


def is_plausible(heights: np.ndarray) -> np.ndarray:
    return (heights > PLAUSIBLE[0]) & (heights < PLAUSIBLE[1])


def option(name: str, example: str) -> str:
    return f"--{name.replace('_', '-')} {example} ({name}= in Python)"


def checked_frequency(name: str, value: Any) -> float:
    """Return a frequency in GHz, or refuse one for which the path loss is not made."""
    try:
        return real_number(name, value, 0.1, 100)
    except InputError as error:
        size: Any = value if isinstance(value, numbers.Real) else 0
        for unit, factor in (("Hz", 1e9), ("MHz", 1e3)):
            if 0.1 * factor <= size <= 100 * factor:
                hint = f"Its unit is GHz: for {value:g} {unit}, give {size / factor:g}."
                raise InputError(f"{error} {hint}") from None
        raise
