"""Reading a GeoTIFF or an ESRI ASCII grid into metres.

GDAL opens addresses and further files wherever it is told of one, so it is given one local path and
one driver, and is never asked for overviews.
"""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.warp import transform
from rasterio.windows import Window

from relay_gym.errors import InputError
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.options import MAX_CELLS, METRES, MapReading, option

_SPELLINGS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|foot|feet|international (foot|feet)",
    "us-ft": r"us[ _-]?(survey)?[ _-]?(ft|foot|feet)|(ft|foot)[ _-]?us",
}
_STRETCH = 0.005  # by which a projection's metres may differ from the ground's, and be kept
_OTHER_RASTERS = (".ovr", ".msk", ".aux", ".rrd")
_QUIET = {"PROJ_NETWORK": "OFF", "GTIFF_REPORT_COMPD_CS": "YES", "AAIGRID_DATATYPE": "Float64"}


def read_raster(file: str, reading: MapReading) -> Grid:
    path = Path(file).absolute()
    try:
        if not path.is_file() or str(path).startswith("/vsi"):
            raise InputError("There is no such file. A map is one local file, never an address.")
        with path.open("rb") as stream:
            driver = _driver(stream.read(200))
        with warnings.catch_warnings(), rasterio.Env(**_QUIET):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver=driver) as dataset:
                return _grid(dataset, path, reading)
    except (RasterioError, CRSError, OSError) as error:
        raise InputError(f"It is damaged, or cannot be read: {error.__cause__ or error}") from None


def _driver(head: bytes) -> str:
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "GTiff"
    if re.match(rb"\s*(ncols|nrows|[xy]ll|cellsize)", head, re.IGNORECASE):
        return "AAIGrid"
    if head.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        raise InputError("It begins with a byte-order mark. Save an ESRI grid as plain ASCII.")
    raise InputError(
        "It is neither a GeoTIFF nor an ESRI ASCII grid. If you trust it, convert it: "
        "rio convert FILE map.tif"
    )


def _grid(dataset: Any, path: Path, reading: MapReading) -> Grid:
    band = _band(dataset, reading)
    crs = CRS.from_user_input(reading.crs) if _is_code(reading.crs) else dataset.crs
    cell, across, in_feet = _cell(dataset, crs, reading)
    unit, up = _height_unit(dataset, band, crs, reading, in_feet)
    window = _window(dataset, cell, reading)
    values = dataset.read(band, window=window)
    holes = values == dataset.nodatavals[band - 1]
    # Asked for a mask, GDAL would also open any other raster that goes with this one.
    others = (base + x for base in (path.name, path.stem) for x in _OTHER_RASTERS)
    names = {other.name.lower() for other in path.parent.iterdir()}
    if dataset.tags(ns="OVERVIEWS") or any(name.lower() in names for name in others):
        up += "; any mask was not read"
    elif MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1]:
        holes |= dataset.read_masks(band, window=window) == 0
    heights = (values * np.float64(dataset.scales[band - 1]) + dataset.offsets[band - 1]) * unit
    heights[holes] = np.nan

    t = dataset.window_transform(window)
    rows_run_south = t.e < 0 or dataset.transform.is_identity
    heights = heights[:: -1 if rows_run_south else 1, :: 1 if t.a > 0 else -1]
    west, east = sorted((t.c, t.c + t.a * window.width))
    south, north = sorted((t.f, t.f + t.e * window.height))
    bounds = None if dataset.transform.is_identity else (west, south, east, north)
    return Grid(heights, cell, holes, f"{across}; {up}", crs.to_wkt() if crs else None, bounds)


def _is_code(crs: str | None) -> bool:
    """GDAL would take any other text for a file or an address."""
    if crs is not None and not re.fullmatch(r"(?i)(EPSG|ESRI):\d+(\+\d+)?", crs):
        raise InputError(f"crs={crs!r} is not a code such as EPSG:4326.")
    return crs is not None


def _band(dataset: Any, reading: MapReading) -> int:
    if reading.band is not None:
        if reading.band > dataset.count:
            raise InputError(f"It has no band={reading.band}: its last is {dataset.count}.")
        return reading.band
    kinds = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
    if {ColorInterp.red, ColorInterp.palette} & set(kinds):
        what = "It is a colour picture, and not a map of heights"
    elif len(kinds) > 1:
        what = f"It has {dataset.count} bands"
    else:
        return 1
    raise InputError(f"{what}. If one band holds heights, give {option('band', '1')}.")


def _cell(dataset: Any, crs: Any, reading: MapReading) -> tuple[tuple[float, float], str, bool]:
    """Its metres on the ground; how that is known; and whether the file counts in feet."""
    t = dataset.transform
    if t.b or t.d:
        raise InputError(
            "Its rows do not run east. Turn it upright: rio warp FILE map.tif --dst-crs CRS"
        )
    if reading.cell:
        return (reading.cell[0], reading.cell[-1]), "cells as given", False
    if t.is_identity:
        raise InputError(f"It states no cell size. Give {option('cell', '1')}.")
    nominal = np.abs([t.a, t.e])
    x = t.c + t.a * dataset.width / 2
    y = t.f + t.e * dataset.height / 2
    if not crs:
        if nominal.max() < 0.01 and abs(x) <= 360 and abs(y) <= 90:
            raise InputError(
                f"It states no coordinate system, and its cells of {t.a:g} look like degrees. "
                f"Give {option('crs', 'EPSG:4326')}, or {option('cell', '1')}."
            )
        cell, across, factor = nominal, "across, none stated, so metres are assumed", 1.0
    else:
        name, factor = crs.units_factor
        cell, across = nominal * factor, f"across, {name} as stated"
        if crs.is_geographic or crs.is_projected:
            true = _on_the_ground(crs, x, y, t.a, t.e)
            if crs.is_geographic or np.abs(true / cell - 1).max() > _STRETCH:
                cell, across = true, f"{across}, and measured on the ground at its middle"
    if not 0.05 <= cell.min() <= cell.max() <= 1000:
        raise InputError(
            f"Its cells of {cell.min():g} m are not from 0.05 to 1,000 m. Resample it."
        )
    return (float(cell[0]), float(cell[1])), across, abs(factor - METRES["ft"]) < 1e-3


def _on_the_ground(crs: Any, x: float, y: float, east: float, north: float) -> np.ndarray:
    """The metres of one step in each direction, on the WGS 84 ellipsoid."""
    lon, lat = np.radians(transform(crs, "EPSG:4326", [x, x + east, x], [y, y, y + north]))
    flattened = 1 - 0.00669438 * math.sin(lat[0]) ** 2
    radius = 6_378_137 / math.sqrt(flattened)
    across = (lon[1:] - lon[0]) * radius * math.cos(lat[0])
    return np.hypot(across, (lat[1:] - lat[0]) * radius * (1 - 0.00669438) / flattened)


def _height_unit(
    dataset: Any, band: int, crs: Any, reading: MapReading, in_feet: bool
) -> tuple[float, str]:
    if reading.height_unit:
        return METRES[reading.height_unit], f"heights, {reading.height_unit} as given"
    vertical = re.search(r'VERT_?C\w+\[.*?UNIT\["([^"]+)"', crs.to_wkt() if crs else "")
    stated = dataset.units[band - 1] or (vertical and vertical[1]) or ""
    for unit, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, stated.strip(), re.IGNORECASE):
            return METRES[unit], f"heights, {unit} as stated"
    if stated or in_feet:
        doubt = (
            f"Its heights are in {stated[:30]!a}"
            if stated
            else "It counts feet across, and states no unit of height"
        )
        raise InputError(f"{doubt}. Give {option('height_unit', 'ft')}, or m.")
    return 1.0, "heights, none stated, so metres are assumed"


def _window(dataset: Any, cell: tuple[float, float], reading: MapReading) -> Window:
    """From the header alone."""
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
    if width * height > MAX_CELLS:
        half = math.floor(math.sqrt(MAX_CELLS) * min(cell) / 5)
        raise InputError(
            f"Its {width:,} by {height:,} cells are over the limit of {MAX_CELLS:,}. Read a part, "
            f"in metres from its middle: {option('crop', f'-{half} -{half} {half} {half}')}."
        )
    return Window(*first.tolist(), width, height)
