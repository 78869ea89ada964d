"""The compiled questions that the simulator asks of a map."""

import math
from typing import Any, NamedTuple

import numpy as np

from relay_gym.core.machinery.jit import rule

EYE_HEIGHT = 1.5  # m, of an agent above the surface
DIRECTIONS = 16  # of a cell's horizons, counter-clockwise from east
# A cell's footing. From WALL on, it is beside a wall, and the rest gives the way out of that.
BLOCKED, OPEN, WALL, WALL_NORMALS = 0, 1, 2, 32

_FAR_CELLS = 1e9
_LONGEST_LINE = 20_000  # cells
_WIDEST_SEARCH = 64  # blocks


class Frame(NamedTuple):
    """A map's geometry. An index is clamped and then masked, so a map either ends or repeats."""

    per_x: float  # cells in a metre
    per_y: float
    top: float  # the height of the highest cell
    step: float  # that a walker climbs
    width: int
    height: int
    block_width: int
    block_height: int
    first: int
    last_x: int
    last_y: int
    mask: int
    shift: int  # a block is 2**shift cells wide


FRAME = np.dtype((np.record, list(Frame.__annotations__.items())))


class Ground(NamedTuple):
    """One sheet of the tables of a map, which are flat, and lie sheet after sheet."""

    frame: Frame
    heights: np.ndarray
    footing: np.ndarray
    horizons: np.ndarray  # DIRECTIONS for each cell, as `steepness` × 255
    blocks: np.ndarray  # the highest cell of each
    sheet: int


@rule
def ground_of(tables: Any, sheet: int) -> Ground:
    f = tables[0][0]
    frame = Frame(
        f.per_x, f.per_y, f.top, f.step, f.width, f.height, f.block_width, f.block_height,
        f.first, f.last_x, f.last_y, f.mask, f.shift,
    )  # fmt: skip
    return Ground(frame, tables[1], tables[2], tables[3], tables[4], sheet)


@rule
def _whole(cells: float) -> int:
    return math.floor(min(max(cells, -_FAR_CELLS), _FAR_CELLS))


@rule
def _at(g: Ground, column: int, row: int) -> np.uint64:
    f = g.frame
    column = min(max(column, f.first), f.last_x) & f.mask
    row = min(max(row, f.first), f.last_y) & f.mask
    return np.uint64((g.sheet * f.height + row) * f.width + column)


@rule
def cell(g: Ground, point: complex) -> np.uint64:
    return _at(g, _whole(point.real * g.frame.per_x), _whole(point.imag * g.frame.per_y))


@rule
def height(g: Ground, point: complex) -> float:
    return np.float64(g.heights[cell(g, point)])


@rule
def _least_at_lines(
    g: Ground, start: complex, travel: complex, z: float, rise: float, share: float, swapped: bool
) -> float:
    """The least height above the cells that a line enters across the grid's lines of one
    direction, in `share` of its length. The real parts count those lines."""
    first = _whole(start.real)
    count = min(abs(_whole(start.real + travel.real * share) - first), _LONGEST_LINE)
    way, per_cell, least = 1 if travel.real > 0.0 else -1, 1.0 / travel.real, math.inf
    for k in range(1, count + 1):
        entered = first + way * k
        along = (entered + (way < 0) - start.real) * per_cell
        other = math.floor(start.imag + along * travel.imag)
        at = _at(g, other, entered) if swapped else _at(g, entered, other)
        least = min(least, z + along * rise - g.heights[at])
    return least


@rule
def is_clear(g: Ground, a: complex, a_z: float, b: complex, b_z: float) -> bool:
    """Whether a straight line stays at or above the surface. It is exact: followed upward, the
    line is lowest in each cell where it enters it."""
    low, z, high, high_z = (a, a_z, b, b_z) if a_z <= b_z else (b, b_z, a, a_z)
    f, rise = g.frame, high_z - z
    if z >= f.top:
        return True
    share = min((f.top - z) / (rise + 1e-200), 1.0)
    x, y = low.real * f.per_x, low.imag * f.per_y
    east, north = (high.real - low.real) * f.per_x, (high.imag - low.imag) * f.per_y
    across = _least_at_lines(g, complex(x, y), complex(east, north), z, rise, share, False)
    along = _least_at_lines(g, complex(y, x), complex(north, east), z, rise, share, True)
    return min(across, along, z - height(g, low)) >= 0.0


@rule
def steepness(rise: float, run: float) -> float:
    """rise / (|rise| + run), which is within 0.05 of the elevation over 90°."""
    return rise / (abs(rise) + run + 1e-200)


@rule
def compass(vector: complex) -> float:
    """The direction of `vector`, from 0 up to DIRECTIONS, within 0.01 of one of them."""
    x, y = abs(vector.real), abs(vector.imag)
    ratio = min(x, y) / (max(x, y) + 1e-200)
    turns = ratio * (0.125 + (1.0 - ratio) * (0.03895 + 0.01055 * ratio))
    turns = 0.25 - turns if y > x else turns
    turns = 0.5 - turns if vector.real < 0.0 else turns
    return DIRECTIONS * (1.0 - turns if vector.imag < 0.0 else turns)


@rule
def horizon(g: Ground, at: np.uint64, direction: float) -> float:
    """The steepness of the skyline from a cell, in a direction of the `compass`, up to 3 turns."""
    before, first = int(direction), at * np.uint64(DIRECTIONS)
    near = np.float64(g.horizons[first + np.uint64(before & (DIRECTIONS - 1))])
    far = np.float64(g.horizons[first + np.uint64((before + 1) & (DIRECTIONS - 1))])
    return (near + (far - near) * (direction - before)) * (1.0 / 255.0)


@rule
def _span(low: float, high: float, per: float, first: int, last: int) -> tuple[float, float]:
    """In cells. Past a map's end its last cells go on, so clamping changes no height."""
    return min(max(low * per, first), last + 0.999), min(max(high * per, first), last + 0.999)


@rule
def least_room(g: Ground, low: complex, high: complex, z: float, drift: float) -> float:
    """A lower bound on how far a funnel is above the surface. Its floor is the box from `low` to
    `high` at the height `z`, and it widens by `drift` for each metre above that."""
    f = g.frame
    west, east = _span(low.real, high.real, f.per_x, f.first, f.last_x)
    south, north = _span(low.imag, high.imag, f.per_y, f.first, f.last_y)
    spread, size, per_drift = max(f.top - z, 0.0) * drift, 1 << f.shift, 1.0 / (drift + 1e-9)
    left = max(_whole(west - spread * f.per_x), f.first) >> f.shift
    right = min(_whole(east + spread * f.per_x), f.last_x) >> f.shift
    bottom = max(_whole(south - spread * f.per_y), f.first) >> f.shift
    top = min(_whole(north + spread * f.per_y), f.last_y) >> f.shift
    if max(right - left, top - bottom) > _WIDEST_SEARCH:
        return z - f.top
    highest, mask, x_slope = -math.inf, f.mask >> f.shift, per_drift / f.per_x
    for row in range(bottom, top + 1):
        beside = max(row * size - north, south - (row + 1) * size, 0.0) * per_drift / f.per_y
        first = (g.sheet * f.block_height + (row & mask)) * f.block_width
        for column in range(left, right + 1):
            outside = max(column * size - east, west - (column + 1) * size) * x_slope
            block = g.blocks[np.uint64(first + (column & mask))]
            highest = max(highest, block - max(outside, beside))
    return z - highest
