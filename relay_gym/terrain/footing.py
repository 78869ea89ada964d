"""Where agents can walk: connected stretches of gentle ground."""

import numpy as np

from relay_gym.machinery.jit import kernel, rule
from relay_gym.terrain.ground import BLOCKED, OPEN, WALL, WALL_NORMALS

STEEPEST_SLOPE = 0.5
_KERB = 0.5  # m, with the noise of a survey on top
_LEAST_AREA = 200.0  # m², of a stretch that a team can walk about in
_SLOPE_METRES = 4.0  # over which a slope is taken, so that a stair of whole metres is none
_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0))


def greatest_step(heights: np.ndarray, cell: tuple[float, float], kerbs: bool) -> float:
    """Return the most that a walker climbs from one cell to the next. In a survey of whole metres,
    a gentle hill is a stair of such steps."""
    sample = heights[:: max(1, len(heights) // 256)]
    in_metres = bool(np.all(sample == np.round(sample)))
    return max(STEEPEST_SLOPE * max(cell), 1.0 * in_metres, _KERB * kerbs) + 1e-3


@kernel
def _flood(
    heights: np.ndarray, step: float, repeats: bool, labels: np.ndarray, queue: np.ndarray
) -> int:
    """Label each connected stretch, and return the label of the largest that is not a roof. A roof
    does not reach the map's edge, and most ways from its rim lead down."""
    rows, columns = heights.shape
    best, most, label = 0, 0, 0
    for seed in range(rows * columns):
        if labels[seed // columns, seed % columns]:
            continue
        label += 1
        labels[seed // columns, seed % columns], queue[0] = label, seed
        done, size, falls, at_edge = 0, 1, 0, False
        while done < size:
            row, column = divmod(queue[done], columns)
            done += 1
            for down, right in _STEPS:
                r, c = row + down, column + right
                if not (0 <= r < rows and 0 <= c < columns):
                    if not repeats:
                        at_edge = True
                        continue
                    r, c = r % rows, c % columns
                at_edge |= labels[r, c] < 0
                rise = heights[r, c] - heights[row, column]
                if abs(rise) > step:
                    falls += 1 if rise < 0 else -1
                elif not labels[r, c]:
                    labels[r, c], queue[size] = label, r * columns + c
                    size += 1
        if size > most and (at_edge or falls <= 0):
            best, most = label, size
    return best


def stretches(heights: np.ndarray, step: float, within: np.ndarray) -> np.ndarray:
    """Number each connected stretch of the cells `within` from 1, and put 0 elsewhere."""
    labels = -(~within).astype(np.int32)
    _flood(np.ascontiguousarray(heights), step, False, labels, np.empty(heights.size, np.int32))
    return np.maximum(labels, 0, out=labels)


@rule
def _rise(heights: np.ndarray, among: np.ndarray, row: int, column: int, r: int, c: int) -> float:
    """Return the rise to the cells at ±(r, c), on the gentler side. So a wall or a kerb on one side
    does not count as a slope."""
    if not (r <= row < len(heights) - r and c <= column < heights.shape[1] - c):
        return 0.0
    ahead = (heights[row + r, column + c] - heights[row, column]) * among[row + r, column + c]
    behind = (heights[row, column] - heights[row - r, column - c]) * among[row - r, column - c]
    return max(min(ahead, behind), 0.0) + min(max(ahead, behind), 0.0)


@kernel
def _drop_steep(
    heights: np.ndarray,
    among: np.ndarray,
    cells: tuple[int, int],
    most: tuple[float, float],
    gentle: np.ndarray,
) -> None:
    """Unmark the cells that rise by more than `most` over so many `cells` east and north."""
    for row in range(len(heights)):
        for column in range(heights.shape[1]):
            east = _rise(heights, among, row, column, 0, cells[0]) / most[0]
            north = _rise(heights, among, row, column, cells[1], 0) / most[1]
            gentle[row, column] &= east * east + north * north <= 1.0


def on_the_ground(
    heights: np.ndarray, step: float, ground: np.ndarray, cell: tuple[float, float]
) -> np.ndarray:
    """Return the walkable cells of a survey whose `ground` is known. Small steps alone are not
    enough, since they lead along the contours of any cliff."""
    gentle, heights = np.array(ground, order="C"), np.ascontiguousarray(heights)
    east, north = (max(1, round(_SLOPE_METRES / side)) for side in cell)
    most = STEEPEST_SLOPE * east * cell[0] + 1e-3, STEEPEST_SLOPE * north * cell[1] + 1e-3
    _drop_steep(heights, gentle.copy(), (east, north), most, gentle)
    _drop_steep(heights, np.ones_like(gentle), (1, 1), (step, step), gentle)
    labels = stretches(heights, step, gentle)
    sizes = np.zeros(labels.max() + 1)
    for rows in np.array_split(labels, 16):  # bincount would make a copy of twice the size
        sizes += np.bincount(rows.ravel(), minlength=len(sizes)) * cell[0] * cell[1]
    sizes[0] = -1
    return (sizes >= min(_LEAST_AREA, max(sizes.max(), 0)))[labels]


def largest_stretch(heights: np.ndarray, step: float, repeats: bool) -> np.ndarray:
    """Return where agents can walk in a generated town."""
    labels = np.zeros(heights.shape, np.int32)
    best = _flood(heights, step, repeats, labels, np.empty(heights.size, np.int32))
    return labels == best


def footing_of(walkable: np.ndarray, repeats: bool) -> np.ndarray:
    """Return each cell's footing. The rim of a map that ends is blocked, to keep the walkers on
    it."""
    if not repeats:
        walkable[[0, -1]] = walkable[:, [0, -1]] = False
    around = np.pad(walkable, 1, "wrap").astype(np.int8)
    east, north = around[:, 2:] - around[:, :-2], around[2:] - around[:-2]
    east = east[:-2] + 2 * east[1:-1] + east[2:]
    north = north[:, :-2] + 2 * north[:, 1:-1] + north[:, 2:]
    footing = np.where(walkable, np.uint8(OPEN), np.uint8(BLOCKED))
    beside = walkable & ((east != 0) | (north != 0))
    turns = np.arctan2(north[beside], east[beside], dtype=float) / (2 * np.pi)
    footing[beside] = WALL + np.round(turns * WALL_NORMALS).astype(int) % WALL_NORMALS
    return footing
