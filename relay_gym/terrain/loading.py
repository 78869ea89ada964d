"""From a file or an array to a `Terrain`."""

import base64
import functools
import io
import os
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from relay_gym.errors import (
    InputError,
    number_array,
    refused,
    require_extra,
    require_keywords,
    unknown,
)
from relay_gym.terrain.generating import generate_town
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.height_map import GENERATED, Terrain
from relay_gym.terrain.options import MAX_CELLS, METRES, MapReading, option
from relay_gym.terrain.towns import Style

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
    return Terrain(grid.digest, file, reading.stated(), grid)


def as_terrain(value: Any) -> Terrain:
    """From what `terrain=` takes: also an array with its cell, or what `to_dict` stored."""
    if isinstance(value, Mapping) and value.get("name") in GENERATED:
        return GENERATED[value["name"]].under(int(value["layer"]), complex(*value["origin"]))
    if isinstance(value, Mapping):
        options = {name: x for name, x in value.items() if name not in ("file", "digest")}
        if "digest" not in value or "heights" in value:
            return _read(value.get("file"), options)
        file, digest = value.get("file"), str(value["digest"])
        return Terrain(digest, file, options, functools.partial(_read_again, file, options, digest))
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]) == 2:
        return load_terrain(*value)
    if isinstance(value, str) and "." not in value and not os.path.exists(value):  # noqa: PTH110
        raise unknown("terrain", value, ("town", "flat", "none"))
    if not isinstance(value, str | os.PathLike | Terrain | np.ndarray):
        raise refused("terrain", value, "town, flat, a file, (array, cell) or from load_terrain")
    return load_terrain(value)


def _read(file: str | None, options: dict[str, Any]) -> Terrain:
    options = dict(options)
    if "town" in options:
        require_keywords(options, ("town", "size", *vars(Style())))
        return generate_town(options.pop("town"), **options)
    if "heights" in options:
        raw = zlib.decompress(base64.b64decode(options.pop("heights")))
        return load_terrain(np.load(io.BytesIO(raw), allow_pickle=False), **options)
    return load_terrain(file, **options)


def whole_of(terrain: Terrain) -> str | dict[str, Any]:
    """As `stored`, but a map that came from an array brings its heights."""
    if terrain.name or terrain.file or "town" in terrain.options:
        return terrain.stored()
    grid, file = terrain.grid, io.BytesIO()
    np.save(file, np.where(False if grid.holes is None else grid.holes, np.nan, grid.heights)[::-1])
    return {"cell": grid.cell, "heights": base64.b64encode(zlib.compress(file.getvalue())).decode()}


def _read_again(file: str | None, options: dict[str, Any], digest: str) -> Grid:
    if file is None and "town" not in options:
        raise InputError("This scenario's terrain was an array. Give it again, as terrain=.")
    terrain = _read(file, options)
    if terrain.digest != digest:
        raise InputError(f"The map {terrain} has changed since this scenario was stored.")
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
