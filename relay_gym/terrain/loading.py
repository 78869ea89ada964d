"""From a file or an array to a `Terrain`."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.errors import InputError, number_array, require_extra, warn_of
from relay_gym.files import keeping_inputs
from relay_gym.terrain import outlines
from relay_gym.terrain.bare_earth import TOLERANCE, ground_of
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.ground import EYE_HEIGHT
from relay_gym.terrain.height_map import Terrain, named_map
from relay_gym.terrain.holes import fill, require_ground
from relay_gym.terrain.options import (
    MAX_CELLS,
    METRES,
    PLAUSIBLE,
    MapReading,
    is_plausible,
    option,
)

_LEAST_CELLS = 3
_MAX_HASHED_BYTES = 500_000_000


def load_terrain(source: Any, /, cell: Any = None, **options: Any) -> Terrain:
    """Read a map of the ground and all that stands on it. See docs/maps.md.

    Args:
        source: Heights, as a GeoTIFF, an ESRI ASCII grid, or an array whose first row is the
            northmost; outlines of buildings, as GeoJSON, GeoPackage, a shapefile, `.osm` or
            `.osm.pbf`; or the name of a map that ships with the package.
        cell: Metres in a cell, for an array or a file that does not say: one number, or two.
        **options: Such as `crop` or `nodata`. Beside an array, `ground` is an array too.
    """
    ready = source if isinstance(source, Terrain) else named_map(source)
    if ready and (cell is not None or options):
        raise InputError(
            f"The map {ready} is already read, and {min(options, default='cell')} is for a file."
        )
    if ready:
        return ready
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    bare_ground = None if file else options.pop("ground", None)
    if not isinstance(options.get("ground"), str | os.PathLike | None):
        raise InputError("Beside a map's file, ground= must be a file too.")
    reading = MapReading.of({"cell": cell, **options})
    try:
        with keeping_inputs() as files:
            grid, bare_ground = (
                _from_file(file, reading) if file else _from_arrays(source, bare_ground, reading)
            )
        grid = _filled(grid, reading)
        grid = replace(grid, ground=_ground(grid, bare_ground))
        warn_of(_too_coarse(grid))
    except InputError as error:
        raise InputError(f"Cannot use terrain={file or 'an array'}: {error}") from None
    digest = grid.digest
    if bare_ground is not None and grid.ground is not None:
        digest = hashlib.sha256(digest.encode() + grid.ground.tobytes()).hexdigest()[:16]
    return Terrain(digest, file, reading.stated(), grid, _digest_of(files))


def _digest_of(files: Iterable[Path]) -> str | None:
    """Return a hash of the bytes of a map's files, unless that would take longer than reading a
    part of them."""
    if not 0 < sum(file.stat().st_size for file in files) <= _MAX_HASHED_BYTES:
        return None
    hashes = []
    for file in files:
        with file.open("rb") as stream:
            hashes.append(hashlib.file_digest(stream, "sha256").digest())
    return hashlib.sha256(b"".join(sorted(hashes))).hexdigest()[:16]


def _from_file(file: str, reading: MapReading) -> tuple[Grid, np.ndarray | None]:
    """Return its grid, and the bare ground that its walkable cells are to be found by."""
    require_extra("maps", "rasterio")
    if Path(file).suffix.lower() in outlines.SUFFIXES:
        require_extra("maps", "pyogrio", "shapely")
        from relay_gym.terrain.outlines.burning import read_outlines

        _refuse(reading, {"band", "nodata"}, "a raster, and this file holds outlines")
        return read_outlines(file, reading), None
    from relay_gym.terrain.placing import read_raster, read_under

    _refuse(reading, {"height_field", "default_height"}, "outlines, and this file is a raster")
    grid = read_raster(file, reading)
    return grid, read_under(reading.ground, reading, grid) if reading.ground else None


def _refuse(reading: MapReading, names: set[str], purpose: str) -> None:
    if misplaced := names & reading.stated().keys():
        raise InputError(f"{min(misplaced)} is for {purpose}.")


def _from_arrays(
    heights: Any, bare_ground: Any, reading: MapReading
) -> tuple[Grid, np.ndarray | None]:
    grid = _from_array(heights, reading)
    return grid, None if bare_ground is None else _from_array(
        bare_ground, replace(reading, nodata=np.nan)
    ).heights


def _ground(grid: Grid, bare_ground: np.ndarray | None) -> np.ndarray:
    assert grid.holes is not None
    if grid.ground is not None:  # outlines say where it is
        return grid.ground & ~grid.holes
    if bare_ground is None:
        return ground_of(grid.heights, grid.holes, grid.cell)
    if bare_ground.shape != grid.heights.shape:
        raise InputError(f"It has {grid.heights.shape} cells, and its ground {bare_ground.shape}.")
    ground = (np.abs(grid.heights - bare_ground) <= 2 * TOLERANCE) & ~grid.holes
    if ground.mean() < 0.02 or np.mean(grid.heights < bare_ground - 2 * TOLERANCE) > 0.25:
        raise InputError(
            f"Only {ground.mean():.1%} of it lies on its ground, or much of it under that. Both "
            "must be heights of one place above one datum, in one unit."
        )
    return ground


def _too_coarse(grid: Grid) -> str | None:
    cell = max(grid.surveyed_cell or grid.cell)
    if cell <= 5 or grid.ground is None:
        return None
    steps = (
        np.abs(np.diff(h, axis=0))[g[1:] & g[:-1]]
        for h, g in ((grid.heights, grid.ground), (grid.heights.T, grid.ground.T))
    )
    step = max(np.quantile(rises, 0.9) if rises.size else 0 for rises in steps)
    if not step > EYE_HEIGHT:
        return ""
    return (
        f"A map's cells are flat-topped, so at {cell:g} m its slopes are stairs of up to "
        f"{step:.1f} m, which walkers jump and hide behind. Smooth it, with a size in its "
        "own units: rio warp FILE map.tif --res SIZE --resampling bilinear"
    )


def _from_array(source: Any, reading: MapReading) -> Grid:
    heights = number_array("It", source)
    if heights.ndim != 2:
        raise InputError(f"It has shape {heights.shape}, and must have rows and columns alone.")
    if not reading.cell:
        raise InputError("Give its cell size: load_terrain(array, cell=2), or terrain=(array, 2).")
    if for_files := reading.stated().keys() - {"cell", "height_unit", "nodata", "fill"}:
        raise InputError(f"{min(for_files)} is for files.")
    if heights.size > MAX_CELLS:
        raise InputError(f"It has over the limit of {MAX_CELLS:,} cells. Crop it, or thin it.")
    with np.errstate(invalid="ignore", over="ignore"):
        values: np.ndarray = np.ma.filled(np.ma.asarray(source, float), np.nan)
        metres = (values * METRES[reading.height_unit or "m"]).astype(np.float32)
        if isinstance(reading.nodata, float):
            nodata = heights.dtype.type if heights.dtype.kind == "f" else float
            metres[heights == nodata(reading.nodata)] = np.nan
    cell = reading.cell[0], reading.cell[-1]
    units = f"cells as given; heights in {reading.height_unit or 'm'}"
    return Grid(metres[::-1], cell, units=units)


def _filled(grid: Grid, reading: MapReading) -> Grid:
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
        require_ground(holes)
        fill(heights, holes, grid.cell)
    heights.flags.writeable = False
    return replace(grid, heights=heights, holes=holes)
