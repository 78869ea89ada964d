"""`Surface`: the ground under one episode, as a user asks about it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import finite_array, number_array
from relay_gym.terrain.ground import BLOCKED
from relay_gym.terrain.tables import Tables


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A sheet of some tables, in a world frame whose `origin` is at that point of the map."""

    tables: Tables
    sheet: int
    origin: complex

    def height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Of the cell under each point, in metres. Past a map's edge, its last cells go on."""
        return self.tables.heights[self._cells(x, y)].astype(float)

    def walkable(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Whether agents can walk at each point."""
        return self.tables.footing[self._cells(x, y)] != BLOCKED

    def _cells(self, x: ArrayLike, y: ArrayLike) -> tuple[int, np.ndarray, np.ndarray]:
        tables = self.tables

        def index(name: str, given: ArrayLike, origin: float, axis: int) -> np.ndarray:
            values = finite_array(name, given, number_array(name, given).shape).astype(float)
            cells, count = (
                np.floor((values + origin) * (1 / tables.cell[axis])),
                tables.heights.shape[2 - axis],
            )
            return (cells % count if tables.repeats else np.clip(cells, 0, count - 1)).astype(int)

        return self.sheet, index("y", y, self.origin.imag, 1), index("x", x, self.origin.real, 0)
