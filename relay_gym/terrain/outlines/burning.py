"""From outlines of buildings to a `Grid`, on true north."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.features import rasterize

from relay_gym.errors import InputError
from relay_gym.terrain.formats import local_file
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.north import Frame, mesh_of, moved
from relay_gym.terrain.options import MapReading, option
from relay_gym.terrain.outlines.files import Box, OutlineFile, Outlines, opened
from relay_gym.terrain.outlines.heights import are_buildings, heights_of, is_part
from relay_gym.terrain.placing import read_under, require_few_enough
from relay_gym.terrain.rasters import counts_feet, stated_crs

MOST_ASSUMED = 0.05  # of the built area, without `default_height`
MAX_UNBOUNDED_BYTES = 50_000_000  # of a file that must be read whole to learn where it lies
_MARGIN = 5.0  # m round the outermost buildings, where a file does not state its edges
_NO_BUILDINGS = "It holds no buildings{}. Export closed outlines that are tagged `building`."


def read_outlines(file: str, reading: MapReading) -> Grid:
    """Return the buildings on their ground, with NaN where a file of the ground has a hole."""
    path, cell = local_file(file), (reading.cell or (1.0,))
    cell = cell[0], cell[-1]
    with opened(path) as source:
        crs = _crs_of(source, reading)
        box, outlines = _box_of(source, path)
        frame, half = _frame_over(box, crs, reading, _MARGIN if source.box is None else 0.0)
        columns, rows = (math.ceil(round(2 * x / y, 3)) for x, y in zip(half, cell, strict=True))
        require_few_enough(columns, rows, cell)
        west, south = -columns * cell[0] / 2, -rows * cell[1] / 2
        if outlines is None:
            x, y = frame.coordinates(*mesh_of(west, south, -west, -south))
            outlines = _buildings(source.read((x.min(), y.min(), x.max(), y.max())))

    def in_metres(points: np.ndarray) -> np.ndarray:
        return np.column_stack(moved(crs, frame.local, *points.T))

    shapes = shapely.transform(outlines.shapes, in_metres)
    heights = heights_of(outlines.tags, reading, counts_feet(crs))
    # Later outlines cover earlier ones: the known cover the unknown, parts their whole, and the
    # tall the low.
    order = np.lexsort((heights, np.array(list(map(is_part, outlines.tags))), np.isfinite(heights)))
    owners = np.zeros((rows, columns), np.int32)  # 1 + the outline over each cell, or 0
    if len(order):
        place = rasterio.Affine(cell[0], 0, west, 0, cell[1], south)
        rasterize(zip(shapes[order], order + 1, strict=True), out=owners, transform=place)
    if not owners.any():
        raise InputError(_NO_BUILDINGS.format(" within crop" if reading.crop else ""))

    heights, units = _completed(
        heights, np.bincount(owners.ravel(), minlength=len(shapes) + 1)[1:], reading
    )
    bounds = west, south, -west, -south
    surface = np.append(0, heights).astype(np.float32)[owners]
    grid = Grid(surface, cell, None, units, frame.local.to_wkt(), bounds, ground=owners == 0)
    grid = replace(grid, file_crs=crs.to_wkt(), north="true north")
    return _on_ground(grid, owners, reading) if reading.ground else grid


def _crs_of(source: OutlineFile, reading: MapReading) -> Any:
    try:
        crs = stated_crs(reading) or (source.crs and CRS.from_user_input(source.crs))
    except CRSError as error:
        raise InputError(f"Its coordinate system is unknown: {error}") from None
    if not (crs and (crs.is_geographic or crs.is_projected)):
        raise InputError(f"It states no coordinate system. Give {option('crs', 'EPSG:4326')}.")
    return crs


def _buildings(outlines: Outlines) -> Outlines:
    is_area = (shapely.get_dimensions(outlines.shapes) == 2) & shapely.is_geometry(outlines.shapes)
    kept = np.flatnonzero(
        is_area & ~shapely.is_empty(outlines.shapes) & are_buildings(outlines.tags)
    )
    return Outlines(outlines.shapes[kept], [outlines.tags[k] for k in kept])


def _box_of(source: OutlineFile, path: Path) -> tuple[Box, Outlines | None]:
    """Return where the file lies, and its buildings if they had to be read to learn that."""
    if source.box is not None and np.isfinite(source.box).all():
        return source.box, None
    if path.suffix.lower() == ".pbf" and path.stat().st_size > MAX_UNBOUNDED_BYTES:
        raise InputError(
            "It is too large to read whole, and does not state its edges, from whose middle `crop` "
            "is measured. Cut out a part: osmium extract --set-bounds -b W,S,E,N FILE -o "
            "part.osm.pbf"
        )
    outlines = _buildings(source.read(None))
    if not outlines.tags:
        raise InputError(_NO_BUILDINGS.format(""))
    return tuple(shapely.total_bounds(outlines.shapes)), outlines


def _frame_over(box: Box, crs: Any, reading: MapReading, margin: float) -> tuple[Frame, np.ndarray]:
    """Return a frame of true metres about the middle of the part to read, and half its sides."""
    if crs.is_geographic and not (np.abs(box) <= (360, 90, 360, 90)).all():
        raise InputError(
            f"Its coordinates, such as {box[0]:g} and {box[1]:g}, are not degrees. Give their "
            f"coordinate system, as in {option('crs', 'EPSG:32633')}."
        )
    same = rasterio.Affine.identity()
    frame = Frame.at(same, crs, (box[0] + box[2]) / 2, (box[1] + box[3]) / 2, 1.0)
    half = np.abs(frame.metres(*mesh_of(*box))).max(axis=(1, 2)) + margin
    if not reading.crop:
        return frame, half
    low, high = np.clip(np.reshape(reading.crop, (2, 2)), -half, half)
    if (low >= high).any():
        raise InputError("crop lies off the map, which is {:,.0f} by {:,.0f} m.".format(*2 * half))
    x, y = frame.coordinates(*(low + high) / 2)
    return Frame.at(same, crs, float(x), float(y), 1.0), (high - low) / 2


def _completed(
    heights: np.ndarray, areas: np.ndarray, reading: MapReading
) -> tuple[np.ndarray, str]:
    """Give a height to the outlines that have none, and say in words what was assumed."""
    is_unknown = np.isnan(heights)
    share, assumed = areas[is_unknown].sum() / areas.sum(), reading.default_height
    if assumed is None and share > MOST_ASSUMED:
        raise InputError(
            f"{share:.0%} of its built area has no height and no storeys. Say how high those "
            f"buildings are with {option('default_height', 'METRES')}, or name the field that "
            "holds heights with --height-field."
        )
    assumed = assumed or float(np.median(heights[~is_unknown & (areas > 0)]))
    units = (
        f"outlines of {np.count_nonzero(areas):,} buildings and parts, in metres; {share:.1%} of "
    )
    units += f"the built area has no height, and is assumed to be {assumed:.3g} m high"
    return np.where(is_unknown, assumed, heights), units


def _on_ground(grid: Grid, owners: np.ndarray, reading: MapReading) -> Grid:
    """Stand the buildings on the ground. Each roof is level, at its height above the mean ground
    under it."""
    bare_ground = read_under(str(reading.ground), reading, grid)
    known = np.isfinite(bare_ground)
    sums, counts = (
        np.bincount(owners[known], x, owners.max() + 1) for x in (bare_ground[known], None)
    )
    with np.errstate(invalid="ignore"):
        roofs = (sums / counts).astype(np.float32)[owners] + grid.heights
    return replace(grid, heights=np.where(owners == 0, bare_ground, np.fmax(roofs, bare_ground)))
