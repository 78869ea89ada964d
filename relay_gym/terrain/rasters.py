"""Opening a GeoTIFF or an ESRI ASCII grid, and reading its heights in metres.

GDAL opens addresses and further files wherever it is told of one, so it is given one local file,
its sidecars and one driver, and is never asked for overviews.
"""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from relay_gym.errors import InputError
from relay_gym.terrain.formats import (
    driver_of,
    local_file,
    require_whole_grid,
    set_apart,
    unit_in_sidecars,
)
from relay_gym.terrain.holes import require_no_padding
from relay_gym.terrain.options import MAX_CELLS, METRES, MapReading, is_plausible, option

_SPELLINGS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|foot|feet|international (foot|feet)",
    "us-ft": r"us[ _-]?(survey)?[ _-]?(ft|foot|feet)|(ft|foot)[ _-]?us",
}
_QUIET = {"GTIFF_REPORT_COMPD_CS": "YES", "AAIGRID_DATATYPE": "Float64"}


class Raster(NamedTuple):
    """A band of an open file."""

    dataset: Any
    band: int
    crs: Any  # None if it states none
    unit: float  # metres in one of its heights
    nodata: Any  # as the user gave it; with None, what may be padding is refused
    rounded: bool  # whether its text may give the value of its holes to fewer digits than its cells

    def heights(self, window: Window, cell: tuple[float, float]) -> np.ndarray:
        """Read the heights, with NaN for each hole, however the file marks it."""
        dataset, k = self.dataset, self.band - 1
        values = dataset.read(self.band, window=window)
        with np.errstate(invalid="ignore", over="ignore"):
            holes = values == dataset.nodatavals[k]
            if self.rounded and dataset.nodatavals[k] is not None:
                holes |= values.astype(np.float32) == np.float32(dataset.nodatavals[k])
            if isinstance(self.nodata, float):
                holes |= values == (
                    values.dtype.type(self.nodata) if values.dtype.kind == "f" else self.nodata
                )
            heights = (values * np.float64(dataset.scales[k]) + dataset.offsets[k]) * self.unit
            heights = heights.astype(np.float32)
        if MaskFlags.per_dataset in dataset.mask_flag_enums[k]:
            holes |= dataset.read_masks(self.band, window=window) == 0
        for band, kind in enumerate(dataset.colorinterp, 1):
            holes |= kind == ColorInterp.alpha and dataset.read(band, window=window) == 0
        heights[holes | ~is_plausible(heights)] = np.nan
        if self.nodata is None:
            require_no_padding(values, heights, cell)
        return heights


@contextlib.contextmanager
def opened(file: str, reading: MapReading) -> Iterator[tuple[Raster, str]]:
    """Open a raster, and yield it with a note of how the unit of its heights is known."""
    path = local_file(file)
    try:
        driver = driver_of(path)
        with warnings.catch_warnings(), rasterio.Env(**_QUIET):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with (
                set_apart(path) as alone,
                rasterio.open(alone, driver=driver) as dataset,
            ):
                for read in alone.parent.glob("*.[aA][uU][xX]"):  # or its overviews would follow
                    read.unlink()
                if dataset.tags(ns="OVERVIEWS"):
                    raise InputError(
                        "It names another file as its overviews. Copy it without that: "
                        "rio convert FILE map.tif"
                    )
                if driver == "AAIGrid" and dataset.width * dataset.height <= 4 * MAX_CELLS:
                    require_whole_grid(path, dataset.height, dataset.width)
                band = _band(dataset, reading)
                crs = stated_crs(reading) or dataset.crs or None
                in_feet = counts_feet(crs)
                unit, up = _height_unit(
                    dataset, band, crs, reading, in_feet, unit_in_sidecars(path)
                )
                yield Raster(dataset, band, crs, unit, reading.nodata, driver == "AAIGrid"), up
    except (RasterioError, CRSError, CPLE_BaseError, OSError) as error:
        raise InputError(f"It is damaged, or cannot be read: {error.__cause__ or error}") from None


def stated_crs(reading: MapReading) -> Any:
    """Return the `crs` that the user gave, if any. GDAL would take any text but a code for a file
    or an address."""
    if reading.crs is None:
        return None
    if not re.fullmatch(r"(?i)(EPSG|ESRI):\d+(\+\d+)?", reading.crs):
        raise InputError(f"crs={reading.crs!r} is not a code such as EPSG:4326.")
    return CRS.from_user_input(reading.crs)


def counts_feet(crs: Any) -> bool:
    return crs is not None and abs(crs.units_factor[1] - METRES["ft"]) < 1e-3


def _band(dataset: Any, reading: MapReading) -> int:
    if reading.band is not None:
        if reading.band > dataset.count:
            raise InputError(f"It has no band={reading.band}: its last is {dataset.count}.")
        return reading.band
    kinds = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
    if {ColorInterp.red, ColorInterp.palette} & set(kinds):
        what = "It is a colour picture, and not a map of heights"
    elif len(kinds) > 1:
        names = ", ".join(f"{k} {x[:20]!a}" for k, x in enumerate(dataset.descriptions[:8], 1) if x)
        what = f"It has {dataset.count} bands" + (f" ({names})" if names else "")
    else:
        return 1
    raise InputError(f"{what}. If one band holds heights, give {option('band', 'NUMBER')}.")


def _height_unit(
    dataset: Any, band: int, crs: Any, reading: MapReading, in_feet: bool, beside: str
) -> tuple[float, str]:
    if reading.height_unit:
        return METRES[reading.height_unit], f"heights, {reading.height_unit} as given"
    vertical = re.search(r'VERT_?C\w+\[.*?UNIT\["([^"]+)"', crs.to_wkt() if crs else "")
    stated = dataset.units[band - 1] or (vertical and vertical[1]) or beside
    for unit, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, stated.strip(), re.IGNORECASE):
            return METRES[unit], f"heights, {unit} as stated"
    if stated or in_feet:
        ambiguity = (
            f"Its heights are in {stated[:30]!a}"
            if stated
            else "It counts feet across, and states no unit of height"
        )
        raise InputError(f"{ambiguity}. Give {option('height_unit', 'ft')}, or m.")
    return 1.0, "heights, none stated, so metres are assumed"
