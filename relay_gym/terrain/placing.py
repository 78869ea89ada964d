"""Where a raster's cells lie, and the part of it to read: from a file to a `Grid`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from rasterio.windows import Window

from relay_gym.errors import InputError
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.north import Frame, Pair, highest_under, mesh_of, moved, under_middles
from relay_gym.terrain.options import MAX_CELLS, MapReading, option
from relay_gym.terrain.rasters import Raster, opened

_STRETCH = 0.005  # by which a projection's metres may differ from the ground's, and be kept
_FINE_CELL = 1.1  # m; no walker needs an alley that is one such cell wide
_SLIGHT_TURN = 5.0  # degrees
_CORNERS = 1.3  # times the limit, that a turned map may have, before its cells are made larger


def read_raster(file: str, reading: MapReading) -> Grid:
    """Return its grid, with NaN for holes."""
    with opened(file, reading) as (raster, up):
        dataset, crs = raster.dataset, raster.crs
        cell, across = _cell(dataset, crs, reading)
        units = f"{across}; {up}"
        if dataset.transform.is_identity:
            return _upright(raster, cell, units, _window(dataset, cell, reading))
        true = _on_the_ground(dataset, crs) if _is_placed(crs) else _steps(dataset.transform)
        scale = (
            float(np.mean(np.divide(cell, true))) if reading.cell or not _is_placed(crs) else 1.0
        )
        placed = dataset.transform, crs if _is_placed(crs) else None
        frame = Frame.at(*placed, dataset.width / 2, dataset.height / 2, scale)
        if not reading.crop:
            require_few_enough(dataset.width, dataset.height, cell)
        for candidate in (
            cell,
            *([] if reading.cell or not frame.local else [tuple(true.tolist())]),
        ):
            if _is_upright(frame, dataset, candidate, reading):
                grid = _upright(raster, candidate, units, _window(dataset, candidate, reading))
                return replace(grid, north="true north") if frame.local else grid
        return _turned(raster, frame, min(cell), units, reading)


def read_under(file: str, reading: MapReading, grid: Grid) -> np.ndarray:
    """Return the bare ground of the same place, in the cells of `grid`."""
    try:
        return _ground_under(file, reading, grid)
    except InputError as error:
        raise InputError(f"With ground={file}: {error}") from None


def _ground_under(file: str, reading: MapReading, grid: Grid) -> np.ndarray:
    ground_reading = MapReading(height_unit=reading.height_unit, crs=reading.crs, nodata=math.nan)
    with opened(file, ground_reading) as (raster, _):
        dataset = raster.dataset
        if grid.bounds is None or dataset.transform.is_identity:
            return read_raster(
                file, replace(ground_reading, cell=grid.cell, crop=reading.crop)
            ).heights
        x, y = mesh_of(*grid.bounds)
        if grid.crs and (crs := raster.crs or grid.file_crs):
            x, y = moved(grid.crs, crs, x, y)
        pixels = Frame(dataset.transform, None, None, (0, 0), 1).pixels(x, y)
        return under_middles(*_under(raster, pixels, grid.cell), grid.heights.shape, smooth=True)


def _upright(raster: Raster, cell: Any, units: str, window: Window) -> Grid:
    t, unplaced = raster.dataset.window_transform(window), raster.dataset.transform.is_identity
    heights = raster.heights(window, cell)[
        :: -1 if t.e < 0 or unplaced else 1, :: 1 if t.a > 0 else -1
    ]
    west, east = sorted((t.c, t.c + t.a * window.width))
    south, north = sorted((t.f, t.f + t.e * window.height))
    bounds = None if unplaced else (west, south, east, north)
    return Grid(heights, cell, None, units, raster.crs and raster.crs.to_wkt(), bounds)


def _is_upright(frame: Frame, dataset: Any, cell: Any, reading: MapReading) -> bool:
    """Return whether the file's own cells, at this size, put no place more than a quarter cell
    out."""
    t, size = dataset.transform, np.array([dataset.width, dataset.height])
    edges = np.reshape(reading.crop, (2, 2)) / cell if reading.crop else np.array([-size, size]) / 2
    columns, rows = mesh_of(*np.clip(edges, -size / 2, size / 2).ravel())
    ways = np.sign([t.a, t.e])
    east, north = frame.metres(size[0] / 2 + columns * ways[0], size[1] / 2 + rows * ways[1])
    if reading.cell and cell[0] != cell[1]:  # the user has stretched it, so only turning counts
        cell = np.ptp(east) / np.ptp(columns), np.ptp(north) / np.ptp(rows)
    return bool(
        np.hypot(east - columns * cell[0], north - rows * cell[1]).max() <= 0.25 * min(*cell, 2)
    )


def _turned(raster: Raster, frame: Frame, cell: float, units: str, reading: MapReading) -> Grid:
    dataset = raster.dataset
    east, north = frame.metres(*mesh_of(0, 0, dataset.width, dataset.height))
    half = np.array([np.abs(east).max(), np.abs(north).max()])
    if reading.crop:
        low, high = np.clip(np.reshape(reading.crop, (2, 2)), -half, half)
        if (low >= high).any():
            raise InputError(
                "crop lies off the map, which is {:,.0f} by {:,.0f} m.".format(*2 * half)
            )
        half, (column, row) = (high - low) / 2, frame.pixels(*(low + high) / 2)
        frame = Frame.at(frame.affine, frame.crs, float(column), float(row), frame.scale)
        require_few_enough(round(2 * half[0] / cell), round(2 * half[1] / cell), (cell, cell))
    ahead = frame.pixels(0.0, np.array([0.0, 1.0]))
    x, y = np.diff(Frame(frame.affine, None, None, (0, 0), 1).metres(*ahead)).ravel()
    degrees = math.degrees(math.atan2(x, y))
    # In cells of its own size, a turn breaks up an alley that is one cell wide, and a large turn
    # can miss a mast. In cells of half that size, neither happens.
    finest = 2 * math.sqrt(half.prod() / (_CORNERS * MAX_CELLS))
    surveyed, is_slight = max(cell, finest), abs((degrees + 45) % 90 - 45) < _SLIGHT_TURN
    keeps_cells = cell < 2 * finest or (is_slight and cell < _FINE_CELL)
    cell = surveyed if keeps_cells else cell / 2
    columns, rows = np.ceil(np.round(2 * half / cell, 3)).astype(int).tolist()
    half = np.array([columns, rows]) * cell / 2
    pixels = frame.pixels(*mesh_of(*-half, *half))
    under = _under(raster, pixels, (surveyed, surveyed))
    heights = under_middles(*under, (rows, columns), smooth=False)
    turn = f"true north, {degrees:z.2f}° clockwise of its grid's: resampled"
    bounds = np.array([*-half, *half]) / frame.scale + (0 if frame.local else frame.centre * 2)
    local, stated = (crs and crs.to_wkt() for crs in (frame.local, frame.crs))
    grid = Grid(heights, (cell, cell), None, units, local, tuple(bounds.tolist()), file_crs=stated)
    tops = highest_under(*under, (rows, columns))
    grid = replace(grid, tops=tops, surveyed_cell=(surveyed, surveyed))
    return replace(grid, north=turn) if frame.local else grid


def _under(raster: Raster, pixels: Pair, cell: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the heights under a mesh of `pixels`, and the mesh's columns and rows among those."""
    ends = np.array([(math.floor(x.min()), math.ceil(x.max())) for x in pixels]).T
    first, last = np.clip(ends, 0, (raster.dataset.width, raster.dataset.height))
    if (first >= last).any() or (last - first).prod() > 4 * MAX_CELLS:
        raise InputError(
            "It covers none of the place that is asked for, or has too many cells there."
        )
    values = raster.heights(Window(*first.tolist(), *(last - first).tolist()), cell)
    return values, pixels[0] - first[0], pixels[1] - first[1]


def _is_placed(crs: Any) -> bool:
    return bool(crs and (crs.is_geographic or crs.is_projected))


def _steps(t: Any) -> np.ndarray:
    return np.hypot([t.a, t.b], [t.d, t.e])


def _cell(dataset: Any, crs: Any, reading: MapReading) -> tuple[tuple[float, float], str]:
    """Return a cell's size in metres on the ground, and how that is known."""
    t = dataset.transform
    if reading.cell:
        return (reading.cell[0], reading.cell[-1]), "cells as given"
    if t.is_identity:
        raise InputError(f"It states no cell size. Give {option('cell', '1')}.")
    if not crs:
        if _steps(t).max() < 0.01 and abs(t.c) <= 360 and abs(t.f) <= 90:
            raise InputError(
                f"It states no coordinate system, and its cells of {t.a:g} look like degrees. "
                f"Give {option('crs', 'EPSG:4326')}, or {option('cell', '1')}."
            )
        cell, across = _steps(t), "across, none stated, so metres are assumed"
    else:
        name, factor = crs.units_factor
        cell, across = _steps(t) * factor, f"across, {name} as stated"
        if _is_placed(crs):
            true = _on_the_ground(dataset, crs)
            if crs.is_geographic or np.abs(true / cell - 1).max() > _STRETCH:
                cell, across = true, f"{across}, and measured on the ground at its middle"
    if not 0.05 <= cell.min() <= cell.max() <= 1000:
        raise InputError(
            f"Its cells of {cell.min():g} m are not from 0.05 to 1,000 m. Resample it, with a size "
            "in its own units: rio warp FILE map.tif --res SIZE --resampling max"
        )
    return (float(cell[0]), float(cell[1])), across


def _on_the_ground(dataset: Any, crs: Any) -> np.ndarray:
    """Return the metres of one step along a row and along a column, on the WGS 84 ellipsoid."""
    columns, rows = np.add([[0, 1, 0], [0, 0, 1]], [[dataset.width / 2], [dataset.height / 2]])
    points = Frame(dataset.transform, None, None, (0, 0), 1).metres(columns, rows)
    lon, lat = np.radians(moved(crs, "EPSG:4326", *points))
    lon = np.unwrap(lon)
    flattened = 1 - 0.00669438 * math.sin(lat[0]) ** 2
    radius = 6_378_137 / math.sqrt(flattened)
    across = (lon[1:] - lon[0]) * radius * math.cos(lat[0])
    return np.hypot(across, (lat[1:] - lat[0]) * radius * (1 - 0.00669438) / flattened)


def _window(dataset: Any, cell: tuple[float, float], reading: MapReading) -> Window:
    """Return the part of the file to read, which follows from its header alone."""
    t, size = dataset.transform, np.array([dataset.width, dataset.height])
    first, last = 0 * size, size
    if reading.crop:
        way = np.sign([t.a, -1 if t.is_identity else t.e])
        edges = np.sort(np.reshape(reading.crop, (2, 2)) * way / cell, axis=0) + size / 2
        first, last = np.clip(np.round(edges), 0, size).astype(int)
        if (first >= last).any():
            raise InputError(
                "crop lies off the map, which is {:,.0f} by {:,.0f} m.".format(*size * cell)
            )
    width, height = (last - first).tolist()
    require_few_enough(width, height, cell)
    return Window(*first.tolist(), width, height)


def require_few_enough(width: int, height: int, cell: Any) -> None:
    if width * height > MAX_CELLS:
        half = math.floor(math.sqrt(MAX_CELLS) * min(cell) / 5)
        raise InputError(
            f"Its {width:,} by {height:,} cells are over the limit of {MAX_CELLS:,}. Read a part, "
            f"in metres from its middle: {option('crop', f'-{half} -{half} {half} {half}')}."
        )
