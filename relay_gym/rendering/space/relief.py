"""Shading a patch of the map, and casting it into the two views. A pixel is an index of SHADES."""

import math
from typing import NamedTuple

import numpy as np

from relay_gym.core.space.scene import Scene
from relay_gym.machinery.jit import kernel, rule
from relay_gym.rendering.colours import GROUND, LEVELS, LIT, ROOF, SKY, WALL
from relay_gym.terrain.ground import EYE_HEIGHT

SIDE = 288  # cells of a patch
_SUN = complex(-0.6, 0.8)
_GRID_METRES = 20
_WALL_SLOPE = 1.2


class Patch(NamedTuple):
    heights: np.ndarray
    tops: np.ndarray  # each cell's shade from above, and
    walls: np.ndarray  # from the side, or 0 where it has no wall
    corner: complex
    cell: float


def axes_of(scene: Scene) -> np.ndarray:
    """The camera's axis, and half of its image's width and height at a distance of 1, as rows."""
    s, east, north = scene.scenario, math.cos(scene.heading), math.sin(scene.heading)
    tilt, wide, high = np.radians([s.tilt_deg or 0, s.fov_deg / 2, (s.vertical_fov_deg or 0) / 2])
    level, up = np.array([east, north, 0]), np.array([0, 0, 1])
    ahead = level * math.cos(tilt) - up * math.sin(tilt)
    top = level * math.sin(tilt) + up * math.cos(tilt)
    return np.array([ahead, np.array([-north, east, 0]) * math.tan(wide), top * math.tan(high)])


def patch_around(scene: Scene, centre: np.ndarray, radius: float) -> Patch:
    terrain = scene.terrain
    assert terrain is not None
    cell = 2.0 ** max(0, math.ceil(math.log2(4.4 * radius / SIDE)))
    # On the map's own grid, so that no building shifts as the patch moves.
    corner = (complex(*centre[:2]) + terrain.origin) / cell - SIDE / 2 * (1 + 1j)
    first = complex(round(corner.real), round(corner.imag)) * cell
    corner, steps = first - terrain.origin, (np.arange(SIDE) + 0.5) * cell
    x, y = corner.real + steps, corner.imag + steps[:, None]
    heights = terrain.height(x, y).astype(np.float32)
    tops, walls = np.zeros((2, SIDE, SIDE), np.uint8)
    relay = complex(*scene.relay[:2]) - corner
    into_image = np.linalg.inv(axes_of(scene))
    _shade(
        heights, terrain.walkable(x, y), first, cell, relay, scene.relay[2], into_image, tops, walls
    )
    return Patch(heights, tops, walls, corner, cell)


@rule
def _is_seen(
    heights: np.ndarray, x: float, y: float, z: float, relay: complex, relay_z: float
) -> bool:
    count = int(min(max(abs(relay.real - x), abs(relay.imag - y)), SIDE)) + 1
    for k in range(1, count):
        column, row = int(x + (relay.real - x) * k / count), int(y + (relay.imag - y) * k / count)
        inside = 0 <= column < SIDE and 0 <= row < SIDE
        if inside and heights[row, column] > z + (relay_z - z) * k / count:
            return False
    return True


@rule
def _wall_shade(heights: np.ndarray, row: int, column: int) -> int:
    """A wall at an odd angle is a stair of cells, so its direction is taken from further out."""
    falling = 0.0j
    for r in range(max(row - 3, 0), min(row + 4, SIDE)):
        for c in range(max(column - 3, 0), min(column + 4, SIDE)):
            lower = min(max(heights[row, column] - heights[r, c], 0.0), 2.0)
            falling += complex(c - column, r - row) * lower
    sunny = (falling * _SUN.conjugate()).real / (abs(falling) + 1e-9)
    return WALL + int((0.5 + 0.49 * sunny) * LEVELS)


@kernel
def _shade(
    heights: np.ndarray,
    walkable: np.ndarray,
    first: complex,
    cell: float,
    relay: complex,
    relay_z: float,
    into_image: np.ndarray,
    tops: np.ndarray,
    walls: np.ndarray,
) -> None:
    """A cell is lit where the camera would see an agent that stood on it."""
    for row in range(SIDE):
        for column in range(SIDE):
            z = heights[row, column]
            west, east = heights[row, max(column - 1, 0)], heights[row, min(column + 1, SIDE - 1)]
            south, north = heights[max(row - 1, 0), column], heights[min(row + 1, SIDE - 1), column]
            at_edge = z - min(west, east, south, north) > _WALL_SLOPE * cell
            if at_edge:
                walls[row, column] = _wall_shade(heights, row, column)
            x, y = (column + 0.5) * cell, (row + 0.5) * cell
            if walkable[row, column]:
                on_grid = (
                    min((first.real + x) % _GRID_METRES, (first.imag + y) % _GRID_METRES) < cell
                )
                slope = (complex(west - east, south - north) * _SUN.conjugate()).real / cell
                slope = slope if abs(slope) < 1.0 else 0.0
                level = GROUND + int(
                    min(max(0.7 + 0.4 * slope - 0.2 * on_grid, 0.0), 0.99) * LEVELS
                )
            else:
                level = ROOF + (2 if at_edge else 6 + int(z / 3.0) % 8)
            east, north, up = x - relay.real, y - relay.imag, z + EYE_HEIGHT - relay_z
            m = into_image
            ahead = east * m[0, 0] + north * m[1, 0] + up * m[2, 0]
            left = east * m[0, 1] + north * m[1, 1] + up * m[2, 1]
            top = east * m[0, 2] + north * m[1, 2] + up * m[2, 2]
            framed = max(abs(left), abs(top)) <= ahead
            if framed and _is_seen(
                heights, x / cell, y / cell, z + EYE_HEIGHT, relay / cell, relay_z
            ):
                level += LIT
            tops[row, column] = level


@kernel
def cast_columns(
    heights: np.ndarray,
    tops: np.ndarray,
    walls: np.ndarray,
    cell: float,
    eye: complex,
    eye_z: float,
    ahead: complex,
    lens: tuple[float, float, float, float],
    pixels: np.ndarray,
) -> None:
    """Each column of `pixels`, a row of the array, is filled from the near cells to the far."""
    across, down, middle, horizon = lens
    for x in range(len(pixels)):
        ray = ahead * complex(1.0, (middle - x - 0.5) / across) * (1.0 / cell)
        start, free = eye * (1.0 / cell), pixels.shape[1]
        per_x, per_y = 1.0 / (abs(ray.real) + 1e-12), 1.0 / (abs(ray.imag) + 1e-12)
        east, north = 1 if ray.real > 0 else -1, 1 if ray.imag > 0 else -1
        column, row = math.floor(start.real), math.floor(start.imag)
        next_x = abs(column + (east > 0) - start.real) * per_x
        next_y = abs(row + (north > 0) - start.imag) * per_y
        near = 1e-6
        for _ in range(4 * SIDE):
            far = min(next_x, next_y)
            if 0 <= column < SIDE and 0 <= row < SIDE:
                drop = down * (eye_z - heights[row, column])
                edge = min(max(int(horizon + drop / near), 0), free)
                end = min(max(int(horizon + drop / far), 0), edge)
                for y in range(end, free):
                    pixels[x, y] = (
                        walls[row, column]
                        if y >= edge and walls[row, column]
                        else tops[row, column]
                    )
                free = end
                if not free:
                    break
            if next_x < next_y:
                column, next_x = column + east, next_x + per_x
            else:
                row, next_y = row + north, next_y + per_y
            near = far


@kernel
def cast_rays(
    heights: np.ndarray,
    tops: np.ndarray,
    walls: np.ndarray,
    cell: float,
    eye: complex,
    eye_z: float,
    top: float,
    axes: np.ndarray,
    pixels: np.ndarray,
) -> None:
    """What the relay's camera sees of a patch whose highest cell is at `top`."""
    width, height = pixels.shape
    for x in range(width):
        for y in range(height):
            left, up = 1.0 - (2.0 * x + 1.0) / width, 1.0 - (2.0 * y + 1.0) / height
            ray = complex(axes[0, 0], axes[0, 1]) + complex(axes[1, 0], axes[1, 1]) * left
            ray += complex(axes[2, 0], axes[2, 1]) * up
            ray_z = axes[0, 2] + axes[2, 2] * up
            stride = 0.7 * cell / max(abs(ray), abs(ray_z))
            gone = max((top - eye_z) / ray_z, 0.0) if ray_z < 0.0 else 0.0
            pixels[x, y] = SKY
            for k in range(2 * SIDE):
                point = (eye + ray * (gone + k * stride)) * (1.0 / cell)
                z = eye_z + ray_z * (gone + k * stride)
                if not (0.0 <= point.real < SIDE and 0.0 <= point.imag < SIDE):
                    break
                row, column = int(point.imag), int(point.real)
                if z <= heights[row, column]:
                    from_side = heights[row, column] - z > abs(ray_z) * stride + 0.5 * cell
                    pixels[x, y] = (
                        walls[row, column]
                        if from_side and walls[row, column]
                        else tops[row, column] % LIT
                    )
                    break
