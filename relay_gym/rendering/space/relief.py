"""A patch of the map, made ready to draw. Its shades are indices of SHADES.

It is FINE times finer than the map, so that a wall at an odd angle is no stair of cells.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from relay_gym.core.space.scene import Scene
from relay_gym.machinery.jit import kernel, rule
from relay_gym.rendering.colours import GROUND, LEVELS, ROOF, WALL
from relay_gym.terrain.ground import EYE_HEIGHT
from relay_gym.terrain.height_map import Terrain

SIDE, FINE, BLOCK = 288, 3, 4  # cells of a patch; parts of a cell; cells of a block
GRID_METRES = 20
_JUMP = 16  # cells by which a patch moves
_SUN = complex(-0.6, 0.8)
_WALL_SLOPE, _STEEPEST_ROOF = 1.2, 3.0
_LONGEST_RUN = 2.0  # m; however coarse the map, a storey is a wall
_OFFSETS = np.arange(-2, 3) - ((np.arange(FINE) + 0.5) / FINE - 0.5)[:, None]
_BLUR = np.exp(-0.5 * (_OFFSETS / 1.1) ** 2)  # for each part, the weights of five cells
_BLUR /= _BLUR.sum(axis=1, keepdims=True)


class Patch(NamedTuple):
    heights: np.ndarray  # of the fine cells,
    tops: np.ndarray  # their shades from above, and
    walls: np.ndarray  # from the side, or 0 where they have no wall
    coarse: np.ndarray  # the map's own heights
    walkable: np.ndarray
    nearby: np.ndarray  # for each block, the highest in it or beside it
    highest: float
    corner: complex
    cell: float


def axes_of(scene: Scene) -> np.ndarray:
    """Return the camera's axis, and half of its image's width and height at a distance of 1, as
    rows."""
    s, east, north = scene.scenario, math.cos(scene.heading), math.sin(scene.heading)
    tilt, wide, high = np.radians([s.tilt_deg or 0, s.fov_deg / 2, (s.vertical_fov_deg or 0) / 2])
    level, up = np.array([east, north, 0]), np.array([0, 0, 1])
    ahead = level * math.cos(tilt) - up * math.sin(tilt)
    top = level * math.sin(tilt) + up * math.cos(tilt)
    return np.array([ahead, np.array([-north, east, 0]) * math.tan(wide), top * math.tan(high)])


def patch_around(terrain: Terrain, centre: np.ndarray, radius: float) -> Patch:
    cell = 2.0 ** max(0, math.ceil(math.log2(4.4 * radius / SIDE)))
    # On the map's own grid, so that no building shifts as the patch moves.
    corner = ((complex(*centre[:2]) + terrain.origin) / cell - SIDE / 2 * (1 + 1j)) / _JUMP
    return _patch(terrain, complex(round(corner.real), round(corner.imag)) * _JUMP * cell, cell)


@functools.lru_cache(maxsize=4)
def _patch(terrain: Terrain, first: complex, cell: float) -> Patch:
    corner, steps = first - terrain.origin, (np.arange(SIDE) + 0.5) * cell
    x, y = corner.real + steps, corner.imag + steps[:, None]
    coarse, walkable = terrain.height(x, y).astype(np.float32), terrain.walkable(x, y)
    heights = coarse.repeat(FINE, 0).repeat(FINE, 1)
    tops, walls = np.zeros((2, *heights.shape), np.uint8)
    run = max(1, round(min(max(terrain.cell), _LONGEST_RUN) / cell))
    _shade(coarse, walkable, first, cell, run, heights, tops, walls)
    blocks = coarse.reshape(SIDE // BLOCK, BLOCK, -1, BLOCK).max(axis=(1, 3))
    nearby, highest = maximum_filter(blocks, 3), float(blocks.max())
    return Patch(heights, tops, walls, coarse, walkable, nearby, highest, corner, cell)


@rule
def _at(cells: np.ndarray, row: int, column: int) -> float:
    return cells[min(max(row, 0), SIDE - 1), min(max(column, 0), SIDE - 1)]


@rule
def _wall_shade(heights: np.ndarray, row: int, column: int, level: float) -> int:
    falling = 0.0j
    for r in range(-3, 4):
        for c in range(-3, 4):
            falling += complex(c, r) * (_at(heights, row + r, column + c) < level)
    sunny = (falling * _SUN.conjugate()).real / (abs(falling) + 1e-9)
    return WALL + int((0.4 + 0.39 * sunny) * LEVELS)


@rule
def _rise(heights: np.ndarray, row: int, column: int, r: int, c: int) -> float:
    """Return the rise towards the cell at (+r, +c). It is the gentler of the two sides, so that no
    wall counts."""
    z = _at(heights, row, column)
    ahead, behind = _at(heights, row + r, column + c) - z, z - _at(heights, row - r, column - c)
    return max(min(ahead, behind), 0.0) + min(max(ahead, behind), 0.0)


@rule
def _is_wall(heights: np.ndarray, row: int, column: int, r: int, c: int, metres: float) -> bool:
    """Return whether the step to the cell at (+r, +c) is high, and not one of a pitched roof's
    many."""
    step = abs(_at(heights, row + r, column + c) - _at(heights, row, column))
    near, far = _rise(heights, row, column, r, c), _rise(heights, row + r, column + c, r, c)
    return step - min(max(abs(near), abs(far)), _STEEPEST_ROOF * metres) > _WALL_SLOPE * metres


@rule
def _top_shade(
    heights: np.ndarray, walkable: np.ndarray, row: int, column: int, cell: float, run: int
) -> int:
    if not _at(walkable, row, column):
        pitch = complex(_rise(heights, row, column, 0, run), _rise(heights, row, column, run, 0))
        sunny = -(pitch * _SUN.conjugate()).real / (run * cell)
        shade = 6 + int(_at(heights, row, column) / 3.0) % 8 + round(5 * min(max(sunny, -1.0), 1.0))
        return ROOF + min(max(shade, 0), LEVELS - 1)
    east = _at(heights, row, column - 1) - _at(heights, row, column + 1)
    north = _at(heights, row - 1, column) - _at(heights, row + 1, column)
    slope = (complex(east, north) * _SUN.conjugate()).real / cell
    return GROUND + int((0.7 + 0.28 * slope * (abs(slope) < 1.0)) * LEVELS)


@rule
def _share_above(heights: np.ndarray, row: int, column: int, i: int, j: int, level: float) -> float:
    share = 0.0
    for r in range(5):
        for c in range(5):
            share += _BLUR[i, r] * _BLUR[j, c] * (_at(heights, row + r - 2, column + c - 2) > level)
    return share


@kernel
def _shade(
    coarse: np.ndarray,
    walkable: np.ndarray,
    first: complex,
    cell: float,
    run: int,
    heights: np.ndarray,
    tops: np.ndarray,
    walls: np.ndarray,
) -> None:
    """Shade the tops and the walls of a patch. Beside a wall, each part of a cell joins the side
    that most of its surroundings are on. Slopes are taken over `run` cells, since a coarse map
    repeats each of its heights."""
    for row in range(SIDE):
        for column in range(SIDE):
            z, other = coarse[row, column], (row, column)
            for r in range(row - 1, row + 2):
                for c in range(column - 1, column + 2):
                    if abs(_at(coarse, r, c) - z) > abs(_at(coarse, other[0], other[1]) - z):
                        other = r, c
            other_z = _at(coarse, other[0], other[1])
            rows, columns = run * (other[0] - row), run * (other[1] - column)
            at_wall = _is_wall(coarse, row, column, rows, columns, run * cell)
            level = (z + other_z) / 2
            cell_shade = others = _top_shade(coarse, walkable, row, column, cell, run)
            wall, thin = 0, False
            if at_wall:
                others = _top_shade(coarse, walkable, other[0], other[1], cell, run)
                wall = _wall_shade(coarse, row, column, level)
                thin = z > level and _share_above(coarse, row, column, 1, 1, level) < 0.42
            for i in range(FINE):
                for j in range(FINE):
                    y, x, shade = FINE * row + i, FINE * column + j, cell_shade
                    if at_wall:
                        share = 0.6 if thin else _share_above(coarse, row, column, i, j, level)
                        if (share > 0.5) != (z > level):
                            heights[y, x], shade = other_z, others
                        shade = ROOF + 2 if 0.5 < share < 0.66 and shade >= ROOF else shade
                    east, north = first.real + x * cell / FINE, first.imag + y * cell / FINE
                    on_grid = min(east % GRID_METRES, north % GRID_METRES) < 0.5 * cell
                    tops[y, x], walls[y, x] = shade - 4 * (on_grid and shade < ROOF), wall


def lighting(patch: Patch, scene: Scene) -> np.ndarray:
    """Return a value for each cell, which is positive if the camera would see an agent that stood
    there."""
    light, seen = np.full((2, SIDE, SIDE), -1, np.float32)
    relay = (complex(*scene.relay[:2]) - patch.corner) / patch.cell
    _light(patch, relay, scene.relay[2], np.linalg.inv(axes_of(scene)), seen, light)
    return light


@rule
def _is_seen(heights: np.ndarray, at: complex, z: float, relay: complex, relay_z: float) -> bool:
    count = int(min(max(abs(relay.real - at.real), abs(relay.imag - at.imag)), SIDE) / 1.5) + 1
    step, rise = (relay - at) * (1.0 / count), (relay_z - z) / count
    for k in range(1, count):
        if _at(heights, int(at.imag + step.imag * k), int(at.real + step.real * k)) > z + rise * k:
            return False
    return True


@kernel
def _light(
    patch: Patch, relay: complex, relay_z: float, m: np.ndarray, seen: np.ndarray, light: np.ndarray
) -> None:
    """Fill in `lighting`. The matrix `m` takes an offset into the image. The values are graded, so
    that their edge is smooth."""
    per_metre = 1.0 / patch.cell
    for row in range(SIDE):
        for column in range(SIDE):
            at, z = complex(column + 0.5, row + 0.5), patch.coarse[row, column] + EYE_HEIGHT
            east, north, up = (
                (at - relay).real * patch.cell,
                (at - relay).imag * patch.cell,
                z - relay_z,
            )
            ahead = east * m[0, 0] + north * m[1, 0] + up * m[2, 0]
            left = east * m[0, 1] + north * m[1, 1] + up * m[2, 1]
            top = east * m[0, 2] + north * m[1, 2] + up * m[2, 2]
            light[row, column] = inside = (ahead - max(abs(left), abs(top))) * per_metre
            if not patch.walkable[row, column]:
                seen[row, column], light[row, column] = 0.0, 0.0
            elif inside > -3.0:
                seen[row, column] = 1.0 if _is_seen(patch.coarse, at, z, relay, relay_z) else -1.0
    for row in range(SIDE):
        for column in range(SIDE):
            if light[row, column] > 0.0:
                around = 0.0
                for r in range(-1, 2):
                    for c in range(-1, 2):
                        around += _at(seen, row + r, column + c) * (2 - abs(r)) * (2 - abs(c))
                light[row, column] = min(light[row, column], around / 16)
