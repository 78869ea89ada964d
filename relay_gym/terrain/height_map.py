"""`Terrain`: the one type of a map, whether it is read, generated, or under an episode.

The plane imports this too, so what needs Numba or SciPy is imported when it is first used.
"""

import functools
import numbers
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError, finite_array, refused, whole_number
from relay_gym.terrain.cities import CITY_MAPS, read_city

if TYPE_CHECKING:
    from relay_gym.terrain.grid import Grid
    from relay_gym.terrain.lookups import Maps
    from relay_gym.terrain.tables import Tables

COUNTIES = ("test", "train")  # the layers of `town`
MAX_COORDINATE = 1e9  # m


class Terrain:
    """A height map, from `load_terrain`, `generate_town` or an environment's `terrain`.

    x and y are metres east and north of the world's origin, which on your own map is its middle.
    It never changes, so all its users share one copy.
    """

    digest: str
    """A hash of the heights and the cell, and so the same however the file was saved."""
    name: str | None = None
    """`town`, `flat` or a city's name, for the maps that ship with the package."""
    _layer = 0
    _origin: complex | None = None

    def __init__(
        self,
        digest: str,
        file: str | None,
        options: dict[str, Any],
        _read: "Callable[[], Grid] | Grid",
        file_digest: str | None = None,
    ) -> None:
        self.file_digest = file_digest  # of its files' bytes, which no change to our reading moves
        self.digest, self.file, self.options, self._read = digest, file, options, _read

    @property
    def maps(self) -> tuple["Terrain", ...]:
        """Itself, or each of several maps."""
        return (self,)

    @property
    def is_generated(self) -> bool:
        """Whether it is `town` or `flat`, which have no fixed origin."""
        return self.name in ("town", "flat")

    @property
    def credit(self) -> str | None:
        """Whom a picture of it must credit, if it is one of the shipped cities."""
        return CITY_MAPS[self.name].credit if self.name in CITY_MAPS else None

    @property
    def is_preset(self) -> bool:
        """Whether it is `town` or `flat` as a whole, on which each episode has its own origin."""
        return self.is_generated and self._origin is None

    @property
    def files(self) -> list[str]:
        """The files that it was read from: the surface's, and any of the bare ground."""
        return [os.fspath(file) for file in (self.file, self.options.get("ground")) if file]

    def under(self, layer: int, origin: complex) -> "Terrain":
        """Return the town or the flat, as it lies under an episode whose world frame begins at
        `origin`."""
        if not (isinstance(origin, numbers.Complex) and abs(origin) <= 2 * MAX_COORDINATE):
            raise refused("origin", origin, f"a place within {MAX_COORDINATE:g} m of the map")
        moved = Terrain(f"{self.name} {layer} {origin}", None, {}, self._read)
        moved.name, moved._origin = self.name, complex(origin)
        moved.layer = layer
        return moved

    @property
    def layer(self) -> int:
        """Which of the town's two maps it is."""
        return self._layer

    @layer.setter
    def layer(self, layer: int) -> None:  # the kernels take it as an offset, unchecked
        self._layer = whole_number("layer", layer, 0, (len(COUNTIES) - 1) * (self.name == "town"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terrain) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __str__(self) -> str:
        made = f"generate_town({self.options['town']})" if "town" in self.options else "an array"
        return self.name or self.file or made

    def __repr__(self) -> str:
        return f"<Terrain {self}, digest {self.digest}>"

    @property
    def grid(self) -> "Grid":
        from relay_gym.terrain.grid import BUILDING

        with BUILDING:  # a stored scenario's map is read when it is first used
            grid = self._read() if callable(self._read) else self._read
            self._read = self._read if self.name else grid  # a pickle need not hold our own
        return grid

    @property
    def tables(self) -> "Tables":
        tables = self.grid.tables
        if not tables.has_ground:
            raise InputError(f"terrain={self} has no gentle ground for agents to walk on.")
        return tables

    @property
    def cell(self) -> tuple[float, float]:
        """The metres in a cell, to the east and to the north."""
        return self.grid.cell

    @property
    def size(self) -> tuple[float, float]:
        """The metres in the whole map, to the east and to the north."""
        rows, columns = self.grid.heights.shape[-2:]
        return columns * self.cell[0], rows * self.cell[1]

    @property
    def middle(self) -> complex:
        return complex(*self.size) / 2

    @property
    def origin(self) -> complex:
        """Where x = y = 0, as east + i·north from the map's south-west corner."""
        return self.middle if self._origin is None else self._origin

    def height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Return the surface's height at each point, in metres. Past the edge, the last cells go
        on."""
        return self.grid.tables.heights[self._cells(x, y)].astype(float)

    def walkable(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Return whether agents can walk at each point."""
        return self.grid.tables.footing[self._cells(x, y)] > 0

    def visible(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Return whether each straight line between points of shape (..., 3) clears the surface. It
        is the test by which the simulator decides that a building hides an agent."""
        return self._maps().visible(a, b)

    def path_loss_db(self, a: ArrayLike, b: ArrayLike, frequency_ghz: float = 28) -> np.ndarray:
        """Return the mean loss between isotropic antennas at points of shape (..., 3), which is the
        same in both directions. See docs/radio.md."""
        from relay_gym.terrain.path_loss import path_loss_db

        return path_loss_db(self._maps(), a, b, frequency_ghz)

    def _maps(self) -> "Maps":
        from relay_gym.terrain.lookups import Maps

        return Maps((self.grid.tables.frame,), np.array(self.layer), np.array(self.origin))

    def _cells(self, x: ArrayLike, y: ArrayLike) -> tuple[int, np.ndarray, np.ndarray]:
        grid, origin = self.grid, self.origin

        def index(name: str, given: ArrayLike, start: float, axis: int) -> np.ndarray:
            values = finite_array(name, given).astype(float)
            cells = np.floor((values + start) * (1 / grid.cell[axis]))
            count = grid.heights.shape[~axis]
            return (cells % count if grid.repeats else np.clip(cells, 0, count - 1)).astype(int)

        return self.layer, index("y", y, origin.imag, 1), index("x", x, origin.real, 0)

    def to_dict(self) -> dict[str, Any]:
        """Return what identifies this map, for results, runs and policies."""
        if self.name in CITY_MAPS:
            return {"name": self.name, "digest": self.digest}
        if self.name:
            return {
                "name": self.name,
                "layer": self.layer,
                "origin": [self.origin.real, self.origin.imag],
            }
        of_file = {"file_digest": self.file_digest} if self.file else {}
        return {"file": self.file, **self.options, "digest": self.digest} | of_file

    def from_lat_lon(
        self, latitude: ArrayLike, longitude: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return x and y in the map's metres, from degrees on WGS 84, as a GPS gives them."""
        latitude = finite_array("latitude", latitude)
        longitude = finite_array("longitude", longitude)
        if np.abs(latitude).max(initial=0) > 90:
            raise InputError("latitude is beyond ±90°. It comes first, and longitude second.")
        return self.from_crs("EPSG:4326", longitude, latitude)

    def to_lat_lon(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return latitude and longitude in degrees on WGS 84, from x and y in the map's metres."""
        (west, south, east, north), moved = self._placed("EPSG:4326")
        x, y = finite_array("x", x), finite_array("y", y)
        across = west + (x / self.size[0] + 0.5) * (east - west)
        up = south + (y / self.size[1] + 0.5) * (north - south)
        longitude, latitude = moved(self.grid.crs, "EPSG:4326", across, up)
        return latitude, longitude

    def from_crs(self, crs: str | None, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return x and y in the map's metres, from coordinates in a system such as "EPSG:32633". If
        `crs` is None, it is the system of the map's file."""
        crs = crs or self.grid.file_crs
        (west, south, east, north), moved = self._placed(crs)
        x, y = moved(crs, self.grid.crs, x, y) if crs else (x, y)
        across, up = (x - west) / (east - west) - 0.5, (y - south) / (north - south) - 0.5
        return across * self.size[0], up * self.size[1]

    def _placed(self, crs: str | None) -> tuple[tuple[float, ...], Callable[..., Any]]:
        if self.grid.bounds is None or (crs and self.grid.crs is None):
            raise InputError(
                f"The map {self} does not say where on Earth it is. For a file, give --crs "
                "EPSG:CODE (crs= in Python)."
            )
        from relay_gym.terrain.north import moved

        return self.grid.bounds, moved

    def stored(self) -> Any:
        return str(self) if self.name and self._origin is None else self.to_dict()

    def summary(self) -> str:
        """Describe how the map was read, as `relay-gym terrain` prints it."""
        grid, heights = self.grid, self.grid.tables.heights[self.layer]
        (rows, columns), median = heights.shape, np.median(heights[:: 1 + len(heights) // 1000])
        lines = {
            "Size": "{:,.0f} by {:,.0f} m".format(*self.size) + f", {columns:,} by {rows:,} cells",
            "Cell": "{:.4g} by {:.4g} m".format(*self.cell),
            "Units": grid.units,
            "North": grid.north,
            "Heights": f"{heights.min():z.1f} to {heights.max():z.1f} m, median {median:z.1f}",
            "Walkable": f"{np.mean(grid.tables.footing[self.layer] > 0):.1%}",
            "Guessed": f"{0 if grid.holes is None else grid.holes.mean():.1%}",
            "Digest": self.digest,
        }
        if self.credit:
            lines["Credit"] = self.credit
        return "\n".join(f"{label:<11}{text}" for label, text in lines.items())


class SeveralMaps(Terrain):
    """What a list in `terrain=` becomes. Episodes take its maps in turn."""

    def __init__(self, maps: Sequence[Terrain]) -> None:
        super().__init__(" ".join(x.digest for x in maps), None, {}, self._refuse)
        self._several = tuple(maps)

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"This needs one map, and terrain={self} has {len(self.maps)}. Give one of them, or "
            "take an episode's from env.unwrapped.terrain."
        )

    @property
    def maps(self) -> tuple[Terrain, ...]:
        return self._several

    @property
    def files(self) -> list[str]:
        return [file for terrain in self.maps for file in terrain.files]

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.maps))}]"

    def to_dict(self) -> dict[str, Any]:
        return {"maps": self.stored()}

    def stored(self) -> Any:
        return [terrain.stored() for terrain in self.maps]


def _generate(name: str) -> "Grid":
    from relay_gym.terrain.towns import generated

    return generated(name)


def _shipped(name: str, digest: str, read: Callable[[str], "Grid"]) -> Terrain:
    terrain = Terrain(digest, None, {}, functools.partial(read, name))
    terrain.name = name
    return terrain


GENERATED = {name: _shipped(name, name, _generate) for name in ("town", "flat")}
NAMED = GENERATED | {x: _shipped(x, city.digest, read_city) for x, city in CITY_MAPS.items()}


def named_map(value: Any) -> Terrain | None:
    """Return the shipped map of this name, however it is spelled, or None."""
    if not isinstance(value, str):
        return None
    return NAMED.get("_".join(value.lower().replace("-", " ").split()))
