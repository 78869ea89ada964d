"""From a file or an array to a `Terrain`."""

import base64
import functools
import hashlib
import io
import os
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relay_gym.errors import (
    InputError,
    number_array,
    refused,
    require_extra,
    require_keywords,
    unknown,
    warn_of,
    whole_number,
)
from relay_gym.terrain.bare_earth import TOLERANCE, ground_of
from relay_gym.terrain.generating import generate_town
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.ground import EYE_HEIGHT
from relay_gym.terrain.height_map import GENERATED, READING, Terrain
from relay_gym.terrain.holes import fill, require_ground, require_no_padding
from relay_gym.terrain.options import MAX_CELLS, METRES, PLAUSIBLE, MapReading, is_plausible, option
from relay_gym.terrain.towns import Style

_LEAST_CELLS = 3


def load_terrain(source: Any, /, cell: Any = None, **options: Any) -> Terrain:
    """Read a height map of the ground and all that stands on it. See docs/maps.md.

    Args:
        source: A GeoTIFF, an ESRI ASCII grid, or an array whose first row is the northmost.
        cell: Metres in a cell, for an array or a file that does not say: one number, or two.
        **options: Such as `crop` or `nodata`. Beside an array, `ground` is an array too.
    """
    if isinstance(source, Terrain) and cell is None and not options:
        return source
    return _loaded(source, {"cell": cell, **options}, first_reading=False)


def _loaded(source: Any, options: dict[str, Any], first_reading: bool) -> Terrain:
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    bare = None if file else options.pop("ground", None)
    if not isinstance(options.get("ground"), str | os.PathLike | None):
        raise InputError("Beside a map's file, ground= must be a file too.")
    reading = MapReading.of(options)
    try:
        if file is None:
            grid = _from_array(source, reading)
            bare = (
                None if bare is None else _from_array(bare, replace(reading, nodata=np.nan)).heights
            )
        else:
            require_extra("maps", "rasterio")
            from relay_gym.terrain.placing import read_raster

            grid = read_raster(file, reading, first_reading)
            bare = _ground_file(reading, grid) if reading.ground else None
        grid = _filled(grid, reading, first_reading)
        if not first_reading:
            grid = replace(grid, ground=_ground(grid, bare))
            warn_of(_too_coarse(grid))
    except InputError as error:
        raise InputError(f"Cannot use terrain={file or 'an array'}: {error}") from None
    digest = grid.digest
    if bare is not None and grid.ground is not None:
        digest = hashlib.sha256(digest.encode() + grid.ground.tobytes()).hexdigest()[:16]
    return Terrain(digest, file, reading.stated(), grid, 1 if first_reading else READING)


def _ground_file(reading: MapReading, grid: Grid) -> np.ndarray:
    from relay_gym.terrain.placing import read_under

    try:
        return read_under(str(reading.ground), reading, grid)
    except InputError as error:
        raise InputError(f"With ground={reading.ground}: {error}") from None


def _ground(grid: Grid, bare: np.ndarray | None) -> np.ndarray:
    assert grid.holes is not None
    if bare is None:
        return ground_of(grid.heights, grid.holes, grid.cell)
    if bare.shape != grid.heights.shape:
        raise InputError(f"It has {grid.heights.shape} cells, and its ground {bare.shape}.")
    ground = (np.abs(grid.heights - bare) <= 2 * TOLERANCE) & ~grid.holes
    if ground.mean() < 0.02 or np.mean(grid.heights < bare - 2 * TOLERANCE) > 0.25:
        raise InputError(
            f"Only {ground.mean():.1%} of it lies on its ground, or much of it under that. Both "
            "must be heights of one place above one datum, in one unit."
        )
    return ground


def _too_coarse(grid: Grid) -> str | None:
    if max(grid.cell) <= 5 or grid.ground is None:
        return None
    steps = (
        np.abs(np.diff(h, axis=0))[g[1:] & g[:-1]]
        for h, g in ((grid.heights, grid.ground), (grid.heights.T, grid.ground.T))
    )
    step = max(np.quantile(own, 0.9) if own.size else 0 for own in steps)
    return (
        f"A map's cells are flat-topped, so at {max(grid.cell):g} m its slopes are stairs of up to "
        f"{step:.1f} m, which walkers jump and hide behind. Smooth it, with a size in its "
        "own units: rio warp FILE map.tif --res SIZE --resampling bilinear"
    ) * bool(step > EYE_HEIGHT)


def as_terrain(value: Any) -> Terrain:
    """From what `terrain=` takes: also an array with its cell, or what `to_dict` stored."""
    if isinstance(value, Mapping) and value.get("name") in GENERATED:
        return GENERATED[value["name"]].under(int(value["layer"]), complex(*value["origin"]))
    if isinstance(value, Mapping):
        options = {
            name: x for name, x in value.items() if name not in ("file", "digest", "reading")
        }
        if "digest" not in value or "heights" in value:
            return _read(value.get("file"), options)
        file, digest = value.get("file"), str(value["digest"])
        version = (
            READING
            if "town" in value
            else whole_number("reading", value.get("reading", 1), 1, READING)
        )
        again = functools.partial(_read_again, file, options, digest, version)
        return Terrain(digest, file, options, again, version)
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
        heights, *bare = np.load(io.BytesIO(raw), allow_pickle=False)
        return load_terrain(heights, **options, nodata="nan", ground=bare[0] if bare else None)
    return load_terrain(file, **options)


def whole_of(terrain: Terrain) -> str | dict[str, Any]:
    """As `stored`, but a map that came from an array brings its heights."""
    if terrain.name or terrain.file or "town" in terrain.options:
        return terrain.stored()
    grid, file = terrain.grid, io.BytesIO()
    heights = np.where(False if grid.holes is None else grid.holes, np.nan, grid.heights)
    layers = [heights]
    if grid.ground is not None and terrain.digest != grid.digest:  # the ground was given
        layers.append(np.where(grid.ground, heights, np.nan))
    np.save(file, np.array(layers)[:, ::-1])
    return {"cell": grid.cell, "heights": base64.b64encode(zlib.compress(file.getvalue())).decode()}


def _read_again(file: str | None, options: dict[str, Any], digest: str, version: int) -> Grid:
    if file is None and "town" not in options:
        raise InputError("This scenario's terrain was an array. Give it again, as terrain=.")
    terrain = _read(file, options) if version == READING else _loaded(file, dict(options), True)
    if terrain.digest != digest:
        raise InputError(f"The map {terrain} has changed since this scenario was stored.")
    warn_of(terrain.caveat)
    return terrain.grid


def _from_array(source: Any, reading: MapReading) -> Grid:
    heights = number_array("It", source)
    if heights.ndim != 2:
        raise InputError(f"It has shape {heights.shape}, and must have rows and columns alone.")
    if not reading.cell:
        raise InputError("Give its cell size: load_terrain(array, cell=2), or terrain=(array, 2).")
    for name in reading.stated().keys() - {"cell", "height_unit", "nodata", "fill"}:
        raise InputError(f"{name} is for files.")
    if heights.size > MAX_CELLS:
        raise InputError(f"It has over the limit of {MAX_CELLS:,} cells. Crop it, or thin it.")
    with np.errstate(invalid="ignore", over="ignore"):
        values: np.ndarray = np.ma.filled(np.ma.asarray(source, float), np.nan)
        metres = (values * METRES[reading.height_unit or "m"]).astype(np.float32)
        if isinstance(reading.nodata, float):
            nodata = heights.dtype.type if heights.dtype.kind == "f" else float
            metres[heights == nodata(reading.nodata)] = np.nan
    cell = reading.cell[0], reading.cell[-1]
    if reading.nodata is None:
        require_no_padding(heights, metres, cell)
    units = f"cells as given; heights in {reading.height_unit or 'm'}"
    return Grid(metres[::-1], cell, units=units)


def _filled(grid: Grid, reading: MapReading, first_reading: bool) -> Grid:
    if min(grid.heights.shape) < _LEAST_CELLS:
        raise InputError(f"It has {grid.heights.shape} cells, and needs {_LEAST_CELLS} each way.")
    holes = ~is_plausible(grid.heights)
    if holes.all():
        raise InputError(
            f"It holds no height from {PLAUSIBLE[0]:g} to {PLAUSIBLE[1]:g} m. If they are in "
            f"another unit, such as cm or mm, give {option('height_unit', 'UNIT')}."
        )
    heights = np.ascontiguousarray(np.where(holes, reading.fill or 0, grid.heights), np.float32)
    if reading.fill is not None:
        holes = np.zeros(holes.shape, bool)
    elif holes.any():
        if not first_reading:
            require_ground(holes)
        fill(heights, holes, grid.cell, low=not first_reading)
    heights.flags.writeable = False
    return replace(grid, heights=heights, holes=holes)
