"""`Grid`: a map's cells as they were read or generated."""

import hashlib
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.terrain.tables import Tables, tables_of

BUILDING = threading.RLock()  # so that threads which ask at once share one map and its tables


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """In metres, with rows from south to north."""

    heights: np.ndarray  # of (rows, columns), or of (layers, rows, columns) for the two counties
    cell: tuple[float, float]
    holes: np.ndarray | None = None  # the cells that were filled in
    units: str = "generated, in metres"  # how they were settled, in words
    crs: str | None = None
    bounds: tuple[float, float, float, float] | None = None  # west, south, east, north, in the CRS
    repeats: bool = False
    ground: np.ndarray | None = None  # the cells of bare earth, where they are known
    file_crs: str | None = None  # where the map was turned out of it
    north: str = "its own y axis"  # in words
    # A survey that was turned has, in each cell, the height under the cell's middle.
    tops: np.ndarray | None = None  # the highest that each cell touches, for the shield
    surveyed_cell: tuple[float, float] | None = None  # which sets how high a step may be

    @property
    def digest(self) -> str:
        rounded = np.round(self.heights * 100).astype(np.int32)
        described = f"{self.heights.shape} {self.cell[0]:.3f} {self.cell[1]:.3f}".encode()
        return hashlib.sha256(described + rounded.tobytes()).hexdigest()[:16]

    @property
    def tables(self) -> Tables:
        with BUILDING:
            if "_tables" not in vars(self):
                layers = self.heights.reshape(-1, *self.heights.shape[-2:])
                vars(self)["_tables"] = tables_of(
                    layers, self.cell, self.repeats, self.holes, self.ground, self.tops,
                    self.surveyed_cell,
                )  # fmt: skip
        return vars(self)["_tables"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_tables"}
