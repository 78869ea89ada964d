"""Where agents can walk: connected stretches of gentle ground."""

import numpy as np

from relay_gym.machinery.jit import kernel
from relay_gym.terrain.ground import BLOCKED, OPEN, WALL, WALL_NORMALS

STEEPEST_SLOPE = 0.5
_KERB = 0.5  # m, with the noise of a survey on top
_LEAST_AREA = 200.0  # m², of a stretch that a team can walk about in
_BRIDGED_CELLS = 3
_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0))


def greatest_step(heights: np.ndarray, cell: tuple[float, float], kerbs: bool) -> float:
    """What a walker climbs from one cell to the next. In a survey of whole metres, a gentle hill
    is a stair of them."""
    sample = heights[:: max(1, len(heights) // 256)]
    in_metres = bool(np.all(sample == np.round(sample)))
    return max(STEEPEST_SLOPE * max(cell), 1.0 * in_metres, _KERB * kerbs) + 1e-3


@kernel
def _flood(
    heights: np.ndarray, step: float, repeats: bool, labels: np.ndarray, queue: np.ndarray
) -> int:
    """Label each connected stretch, and give the label of the largest that is not a roof: one
    that does not reach the map's edge, and from whose rim most ways lead down."""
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
    """A number from 1 for each connected stretch `within` those cells, and 0 elsewhere."""
    labels = -(~within).astype(np.int32)
    _flood(np.ascontiguousarray(heights), step, False, labels, np.empty(heights.size, np.int32))
    return np.maximum(labels, 0, out=labels)


def on_the_ground(heights: np.ndarray, step: float, ground: np.ndarray, area: float) -> np.ndarray:
    """For a survey whose `ground` is known, and whose cells have this area."""
    labels = stretches(heights, step, ground)
    sizes = np.zeros(labels.max() + 1)
    for rows in np.array_split(labels, 16):  # bincount would make a copy of twice the size
        sizes += np.bincount(rows.ravel(), minlength=len(sizes)) * area
    sizes[0] = -1
    return (sizes >= min(_LEAST_AREA, max(sizes.max(), 0)))[labels]


def largest_stretch(
    heights: np.ndarray, step: float, repeats: bool, holes: np.ndarray | None
) -> np.ndarray:
    """For a generated town, or a survey in the first reading. The inside of a large hole is
    blocked."""
    labels = np.zeros(heights.shape, np.int32)
    if holes is not None and holes.any():
        from scipy import ndimage

        labels[ndimage.binary_erosion(holes, iterations=_BRIDGED_CELLS, border_value=1)] = -1
    best = _flood(heights, step, repeats, labels, np.empty(heights.size, np.int32))
    return labels == best


def footing_of(walkable: np.ndarray, repeats: bool) -> np.ndarray:
    """Each cell's footing. The rim of a map that ends is blocked, to keep the walkers on it."""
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
