"""`Terrain`: a user's own height map."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError
from relay_gym.terrain.surface import Surface
from relay_gym.terrain.tables import Tables, tables_of


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A map as it was read, in metres, with rows from south to north."""

    heights: np.ndarray
    cell: tuple[float, float]
    holes: np.ndarray  # the cells that were filled in
    units: str  # how they were settled, in words
    crs: str | None = None
    bounds: tuple[float, float, float, float] | None = None  # west, south, east, north, in the CRS

    @functools.cached_property
    def tables(self) -> Tables:
        return tables_of(self.heights[None], self.cell, repeats=False, holes=self.holes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "tables"}


@dataclass(frozen=True, repr=False)
class Terrain:
    """From `load_terrain`. x and y are metres east and north of the map's middle. It never
    changes, so all its users share one copy. One from a stored scenario is read when first used."""

    digest: str
    """Of the heights and the cell, and so the same however the file was saved."""
    file: str | None = field(compare=False)
    options: dict[str, Any] = field(compare=False)
    _read: Callable[[], Grid] | Grid = field(compare=False)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __str__(self) -> str:
        return self.file or "an array"

    def __repr__(self) -> str:
        return f"<Terrain {self}, digest {self.digest}>"

    @property
    def grid(self) -> Grid:
        if not isinstance(self._read, Grid):
            vars(self)["_read"] = self._read()
        return vars(self)["_read"]

    @property
    def cell(self) -> tuple[float, float]:
        """Its size to the east and to the north."""
        return self.grid.cell

    @property
    def size(self) -> tuple[float, float]:
        rows, columns = self.grid.heights.shape
        return columns * self.cell[0], rows * self.cell[1]

    @property
    def middle(self) -> complex:
        """From the south-west corner."""
        return complex(*self.size) / 2

    @property
    def tables(self) -> Tables:
        tables = self.grid.tables
        if not tables.footing.any():
            raise InputError(f"terrain={self} has no gentle ground for agents to walk on.")
        return tables

    def height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Of the cell under each point, in metres. Past the edge, the last cells go on."""
        return Surface(self.grid.tables, 0, self.middle).height(x, y)

    def walkable(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        return Surface(self.grid.tables, 0, self.middle).walkable(x, y)

    def to_dict(self) -> dict[str, Any]:
        """Which map this is, for results, runs and policies."""
        return {"file": self.file, **self.options, "digest": self.digest}

    def summary(self) -> str:
        """How it was read."""
        grid, (rows, columns) = self.grid, self.grid.heights.shape
        usual = np.median(grid.heights[:: 1 + rows // 1000])
        low, high = grid.heights.min(), grid.heights.max()
        lines = {
            "Size": "{:,.0f} by {:,.0f} m".format(*self.size) + f", {columns:,} by {rows:,} cells",
            "Cell": "{:.4g} by {:.4g} m".format(*self.cell),
            "Units": grid.units,
            "Heights": f"{low:z.1f} to {high:z.1f} m, median {usual:z.1f}",
            "Walkable": f"{np.mean(grid.tables.footing > 0):.1%}",
            "Filled in": f"{grid.holes.mean():.1%}",
            "Digest": self.digest,
        }
        return "\n".join(f"{label:<11}{text}" for label, text in lines.items())
