"""The compiled look-ups in a map's tables. None has a loop, so they vectorise across worlds."""

import math
from typing import Any, NamedTuple

import numpy as np

from relay_gym.machinery.jit import rule
from relay_gym.machinery.prefetch import prefetch
from relay_gym.numerics import TINY
from relay_gym.terrain.addresses import entry

EYE_HEIGHT = 1.5  # m, of an agent above the surface
DIRECTIONS = 16  # of a cell's horizons, counter-clockwise from east
# A cell's footing. From WALL on, it is beside a wall, and the rest gives the way out of that.
BLOCKED, OPEN, WALL, WALL_NORMALS = 0, 1, 2, 32
WINDOW_LEVELS = 6

_FAR_CELLS = 1e9
Horizons = tuple[np.uint64, np.uint64]  # a byte for each direction: `steepness` × 255


class Ground(NamedTuple):
    """One layer of a map. `frame` is a lane of its `Tables.frame`."""

    frame: Any
    layer: int


@rule
def whole(cells: float) -> int:
    return math.floor(min(max(cells, -_FAR_CELLS), _FAR_CELLS))


@rule
def cell_at(ground: Ground, column: int, row: int) -> int:
    """Return a cell's place in the tables. An index is clamped and then masked, so a map either
    ends or repeats. The tables lie in tiles of 4 × 4 cells, so that a sight line in any direction
    crosses few cache lines."""
    frame = ground.frame
    column = min(max(column, frame.first), frame.last_x) & frame.mask
    row = min(max(row, frame.first), frame.last_y) & frame.mask
    tile = (ground.layer * frame.tile_rows + (row >> 2)) * frame.stride + (column >> 2)
    return 16 * tile + 4 * (row & 3) + (column & 3)


@rule
def cell(ground: Ground, point: complex) -> int:
    return cell_at(
        ground, whole(point.real * ground.frame.per_x), whole(point.imag * ground.frame.per_y)
    )


@rule
def height(ground: Ground, at: int) -> float:
    return np.float64(entry(ground.frame.heights, np.float32, at))


@rule
def footing(ground: Ground, at: int) -> int:
    # Read as four bytes, since processors gather nothing smaller.
    word = entry(ground.frame.footing, np.uint32, at >> 2)
    return (np.int64(word) >> (8 * (at & 3))) & 255  # type: ignore[return-value]


@rule
def horizons(ground: Ground, at: int) -> Horizons:
    address = ground.frame.horizons
    return entry(address, np.uint64, 2 * at), entry(address, np.uint64, 2 * at + 1)


@rule
def fetch_horizons(frame: Any, at: int) -> None:
    prefetch(np.int64(frame.horizons) + 16 * at)


@rule
def fetch_height(frame: Any, at: int) -> None:
    prefetch(np.int64(frame.heights) + 4 * at)


@rule
def fetch_surface(frame: Any, at: int) -> None:
    fetch_height(frame, at)
    prefetch(np.int64(frame.footing) + at)


@rule
def horizon_at(skyline: Horizons, way: int) -> float:
    word = skyline[1] if way & 8 else skyline[0]
    return np.int64((word >> np.uint64(8 * (way & 7))) & np.uint64(255)) * (1.0 / 255.0)


@rule
def horizon(skyline: Horizons, direction: float) -> float:
    """Return the steepness of a skyline in a direction of the `compass`, or that plus whole
    turns."""
    before = int(direction)
    near = horizon_at(skyline, before)
    return near + (horizon_at(skyline, before + 1) - near) * (direction - before)


@rule
def _four_of(word: np.uint64, share: float) -> tuple[float, float, float, float]:
    """Interpolate that `share` of the way from each even byte to the next, and return the four
    results in 16 bits apiece."""
    evens, far = np.uint64(0x00FF00FF00FF00FF), np.uint64(share * 256.0 + 0.5)
    mixed = np.int64((word & evens) * (np.uint64(256) - far) + (word >> np.uint64(8) & evens) * far)
    scale = 1.0 / (255 * 256)
    return (
        (mixed & 0xFFFF) * scale,
        (mixed >> 16 & 0xFFFF) * scale,
        (mixed >> 32 & 0xFFFF) * scale,
        (mixed >> 48 & 0xFFFF) * scale,
    )


@rule
def horizons_around(skyline: Horizons, direction: float) -> tuple[float, ...]:
    """Return `horizon`, within 0.002, in eight directions counter-clockwise from this one."""
    before, one = int(direction), np.uint64(1)
    first = skyline[1] if before & 8 else skyline[0]
    second = skyline[0] if before & 8 else skyline[1]
    down, up = np.uint64(8 * (before & 7)), np.uint64(63 - 8 * (before & 7))
    first, second = first >> down | second << up << one, second >> down | first << up << one
    return _four_of(first, direction - before) + _four_of(second, direction - before)


@rule
def steepness(rise: float, run: float) -> float:
    """Return rise / (|rise| + run), which is within 0.05 of the elevation over 90°."""
    return rise / (abs(rise) + run + TINY)


@rule
def compass(vector: complex) -> float:
    """Return the direction of `vector`, from 0 up to DIRECTIONS, within 0.01 of one of them."""
    x, y = abs(vector.real), abs(vector.imag)
    ratio = min(x, y) / (max(x, y) + TINY)
    turns = ratio * (0.125 + (1.0 - ratio) * (0.03895 + 0.01055 * ratio))
    turns = 0.25 - turns if y > x else turns
    turns = 0.5 - turns if vector.real < 0.0 else turns
    return DIRECTIONS * (1.0 - turns if vector.imag < 0.0 else turns)


@rule
def _blocks(
    frame: Any, a: float, b: float, margin: float, per: float, last: int
) -> tuple[int, int]:
    """Return the range of blocks within `margin` of an interval. Past a map's end its last cells go
    on, so clamping loses no height."""
    low = min(max(whole((min(a, b) - margin) * per), frame.first), last)
    high = min(max(whole((max(a, b) + margin) * per), frame.first), last)
    return low >> frame.shift, high >> frame.shift


@rule
def _window(ground: Ground, level: int, column: int, row: int) -> float:
    frame, mask = ground.frame, ground.frame.mask >> ground.frame.shift
    line = (ground.layer * WINDOW_LEVELS + level) * frame.block_rows + (row & mask)
    return np.float64(entry(frame.windows, np.float32, line * frame.block_stride + (column & mask)))


@rule
def block_top(ground: Ground, column: int, row: int) -> float:
    frame = ground.frame
    column = min(max(column, frame.first >> frame.shift), frame.last_x >> frame.shift)
    return _window(
        ground, 0, column, min(max(row, frame.first >> frame.shift), frame.last_y >> frame.shift)
    )


@rule
def top_near(ground: Ground, point: complex) -> float:
    """Return the top of the four blocks that lie most evenly round a point."""
    frame, half = ground.frame, 1 << (ground.frame.shift - 1)
    column = min(max(whole(point.real * frame.per_x) - half, frame.first), frame.last_x)
    row = min(max(whole(point.imag * frame.per_y) - half, frame.first), frame.last_y)
    return _window(ground, 1, column >> frame.shift, row >> frame.shift)


@rule
def highest(ground: Ground, a: complex, b: complex, margin: float) -> float:
    """Return an upper bound on the surface within `margin` of the box that has corners `a` and `b`.
    Four square windows, each at least half as wide as the box, cover it."""
    frame = ground.frame
    west, east = _blocks(frame, a.real, b.real, margin, frame.per_x, frame.last_x)
    south, north = _blocks(frame, a.imag, b.imag, margin, frame.per_y, frame.last_y)
    side = max(east - west, north - south) + 1
    level = 0 + (side > 2) + (side > 4) + (side > 8) + (side > 16) + (side > 32)
    right, top = max(east + 1 - (1 << level), west), max(north + 1 - (1 << level), south)
    lower = max(_window(ground, level, west, south), _window(ground, level, right, south))
    upper = max(_window(ground, level, west, top), _window(ground, level, right, top))
    return max(lower, upper) if side <= 2 << (WINDOW_LEVELS - 1) else frame.top


@rule
def highest_afar(ground: Ground, a: complex, b: complex, margin: float) -> float:
    """Return a bound as `highest` does, for a box that may be too wide for the windows. For such a
    box, `highest` would give the whole map's top."""
    frame, level = ground.frame, WINDOW_LEVELS - 1
    west, east = _blocks(frame, a.real, b.real, margin, frame.per_x, frame.last_x)
    south, north = _blocks(frame, a.imag, b.imag, margin, frame.per_y, frame.last_y)
    side, top = max(east - west, north - south) + 1, -math.inf
    if side <= 2 << level or side > max(frame.block_rows, frame.block_stride):
        return highest(ground, a, b, margin)
    right, upper = max(east + 1 - (1 << level), west), max(north + 1 - (1 << level), south)
    for row in range(south, north + 1, 1 << level):
        for column in range(west, east + 1, 1 << level):
            top = max(top, _window(ground, level, min(column, right), min(row, upper)))
    return top


@rule
def extent(ground: Ground) -> complex:
    frame = ground.frame
    return complex(frame.columns / frame.per_x, frame.rows / frame.per_y)


@rule
def from_holes(ground: Ground, point: complex) -> tuple[float, complex]:
    """Return a lower bound on the distance to a wide hole, and the direction in which that
    grows."""
    frame, size = ground.frame, 1 << ground.frame.shift
    # The table is of the blocks' middles, with a rim of one more.
    x = min(max(point.real * frame.per_x / size + 0.5, 0.0), frame.block_stride + 0.999)
    y = min(max(point.imag * frame.per_y / size + 0.5, 0.0), frame.block_rows + 0.999)
    column, row = min(max(int(x), 0), frame.block_stride), min(max(int(y), 0), frame.block_rows)
    stride = frame.block_stride + 2
    table, at, x, y = frame.from_holes, row * stride + column, x - column, y - row
    a, b = entry(table, np.float32, at), entry(table, np.float32, at + 1)
    c, d = entry(table, np.float32, at + stride), entry(table, np.float32, at + stride + 1)
    south, north = a + (b - a) * x, c + (d - c) * x
    return south + (north - south) * y, complex((b - a) * (1.0 - y) + (d - c) * y, north - south)
