"""From a file or an array to a `Terrain`."""

import functools
import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from relay_gym.errors import InputError, number_array, refused, require_extra, unknown
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.height_map import GENERATED, Terrain
from relay_gym.terrain.options import MAX_CELLS, METRES, MapReading, option

_PLAUSIBLE = (-500.0, 9_000.0)  # m; beyond these a value marks a hole, declared or not
_LEAST_CELLS = 3


def load_terrain(source: Any, /, cell: Any = None, **options: Any) -> Terrain:
    """Read a height map of the ground and all that stands on it. See docs/maps.md.

    Args:
        source: A GeoTIFF, an ESRI ASCII grid, or an array whose first row is the northmost.
        cell: Metres in a cell, for an array or a file that does not say: one number, or two.
        **options: `band`, `height_unit`, `crs` and `crop`.
    """
    if isinstance(source, Terrain) and cell is None and not options:
        return source
    reading = MapReading.of({"cell": cell, **options})
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    try:
        if file is None:
            grid = _from_array(source, reading)
        else:
            require_extra("maps", "rasterio")
            from relay_gym.terrain.rasters import read_raster

            grid = read_raster(file, reading)
        grid = _filled(grid)
    except InputError as error:
        raise InputError(f"Cannot use terrain={file or 'an array'}: {error}") from None
    rounded = np.round(grid.heights * 100).astype(np.int32)
    described = f"{grid.heights.shape} {grid.cell[0]:.3f} {grid.cell[1]:.3f}".encode()
    digest = hashlib.sha256(described + rounded.tobytes()).hexdigest()[:16]
    return Terrain(digest, file, reading.stated(), grid)


def as_terrain(value: Any) -> Terrain:
    """From what `terrain=` takes: also an array with its cell, or what `to_dict` stored."""
    if isinstance(value, Mapping) and value.get("name") in GENERATED:
        return GENERATED[value["name"]].under(int(value["layer"]), complex(*value["origin"]))
    if isinstance(value, Mapping):
        options = {name: x for name, x in value.items() if name not in ("file", "digest")}
        if "digest" not in value:
            return load_terrain(value.get("file"), **options)
        file, digest = value.get("file"), str(value["digest"])
        return Terrain(digest, file, options, functools.partial(_read_again, file, options, digest))
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]) == 2:
        return load_terrain(*value)
    if isinstance(value, str) and "." not in value and not os.path.exists(value):  # noqa: PTH110
        raise unknown("terrain", value, ("town", "flat", "none"))
    if not isinstance(value, str | os.PathLike | Terrain | np.ndarray):
        raise refused("terrain", value, "town, flat, a file, (array, cell) or from load_terrain")
    return load_terrain(value)


def _read_again(file: str | None, options: dict[str, Any], digest: str) -> Grid:
    if file is None:
        raise InputError("This scenario's terrain was an array. Give it again, as terrain=.")
    terrain = load_terrain(file, **options)
    if terrain.digest != digest:
        raise InputError(f"The map {file} has changed since this scenario was stored.")
    return terrain.grid


def _from_array(source: Any, reading: MapReading) -> Grid:
    heights = number_array("It", source)
    if heights.ndim != 2:
        raise InputError(f"It has shape {heights.shape}, and must have rows and columns alone.")
    if not reading.cell:
        raise InputError("Give its cell size: load_terrain(array, cell=2), or terrain=(array, 2).")
    for name in reading.stated().keys() - {"cell", "height_unit"}:
        raise InputError(f"{name} is for files.")
    if heights.size > MAX_CELLS:
        raise InputError(f"It has over the limit of {MAX_CELLS:,} cells. Crop it, or thin it.")
    metres = np.ma.filled(np.ma.asarray(source, float), np.nan) * METRES[reading.height_unit or "m"]
    units = f"cells as given; heights in {reading.height_unit or 'm'}"
    return Grid(metres[::-1], (reading.cell[0], reading.cell[-1]), units=units)


def _filled(grid: Grid) -> Grid:
    """Each hole takes the height of the nearest cell that has one."""
    if min(grid.heights.shape) < _LEAST_CELLS:
        raise InputError(f"It has {grid.heights.shape} cells, and needs {_LEAST_CELLS} each way.")
    holes = ~((grid.heights > _PLAUSIBLE[0]) & (grid.heights < _PLAUSIBLE[1]))
    if holes.all():
        raise InputError(
            f"It holds no height from {_PLAUSIBLE[0]:g} to {_PLAUSIBLE[1]:g} m. If they are in "
            f"another unit, give {option('height_unit', 'cm')}."
        )
    heights = np.ascontiguousarray(np.where(holes, 0, grid.heights), np.float32)
    if holes.any():
        nearest = ndimage.distance_transform_edt(holes, None, False, True)
        heights[holes] = heights[nearest[0][holes], nearest[1][holes]]
    heights.flags.writeable = False
    return replace(grid, heights=heights, holes=holes)
