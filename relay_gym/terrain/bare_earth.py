"""Which cells of a survey are the ground, and not a roof, a tree or a car.

The filter is the simple morphological one of Pingel, Clarke and McBride (2013), on the lowest
height in each square of about 2 m. Lidar libraries have it only for point clouds.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from relay_gym.terrain.footing import stretches

TOLERANCE = 0.5  # m above the bare earth
_SQUARE_METRES, _WIDEST_METRES = 2.0, 40.0  # the second is the radius of the largest window
_SLOPE = 0.2  # of what a window may cut off, over its radius
_CLUTTER_METRES, _STOREY, _LARGEST_ROOF = 5.0, 3.0, 1e5  # m, m and m²


def _pooled(heights: np.ndarray, size: int) -> np.ndarray:
    for axis in (0, 1):
        heights = np.minimum.reduceat(heights, np.arange(0, heights.shape[axis], size), axis)
    return heights


def _without_pits(lowest: np.ndarray) -> np.ndarray:
    """Fill in false returns far under level ground, which would make everything near them look like
    an object. A gap between trees is not such a pit, since their crowns are not level."""
    deep = np.nonzero(lowest < ndimage.grey_closing(lowest, 3) - _STOREY)
    windows = sliding_window_view(np.pad(lowest, 2, "reflect"), (5, 5))
    around = np.sort(windows[deep].reshape(-1, 25))
    is_pit = (around[:, 2] > lowest[deep] + _STOREY) & (around[:, 9] < around[:, 2] + TOLERANCE)
    lowest[deep] = np.where(is_pit, around[:, 2], lowest[deep])
    return lowest


def _opened(lowest: np.ndarray, radius: int) -> np.ndarray:
    """Return the surface without whatever a level square of this radius does not fit under."""
    padded = np.pad(lowest, radius, "edge")  # or it would cut off the top of every slope
    return ndimage.grey_opening(padded, 2 * radius + 1, mode="nearest")[
        radius:-radius, radius:-radius
    ]


def _objects(lowest: np.ndarray, side: float) -> np.ndarray:
    found, radius = np.zeros(lowest.shape, bool), 1
    while radius == 1 or radius * side <= _WIDEST_METRES:
        opened = _opened(lowest, radius)
        found |= lowest - opened > TOLERANCE + _SLOPE * radius * side
        lowest, radius = opened, max(radius + 1, round(1.35 * radius))
    return found


def _roofs(lowest: np.ndarray, side: float) -> np.ndarray:
    """Find the roofs that are too wide for any window. From the rim of one, more ways lead a storey
    down than up."""
    plain = _opened(lowest, max(1, round(_CLUTTER_METRES / side)))
    labels = stretches(plain, max(side, _STOREY), np.ones(plain.shape, bool))
    falls = np.zeros(labels.max() + 1)
    for pieces, heights in ((labels, plain), (labels.T, plain.T)):
        rise = np.diff(heights, axis=0)
        rim = pieces[:-1] != pieces[1:]
        way = np.sign(rise[rim])
        falls += np.bincount(pieces[1:][rim], way, len(falls)) - np.bincount(
            pieces[:-1][rim], way, len(falls)
        )
    return ((falls > 0) & (np.bincount(labels.ravel()) * side**2 < _LARGEST_ROOF))[labels]


def ground_of(heights: np.ndarray, holes: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    """Return which cells are ground. `heights` has its `holes` filled."""
    size = max(1, round(_SQUARE_METRES / max(cell)))
    lowest, side = _without_pits(_pooled(heights, size)), size * math.sqrt(cell[0] * cell[1])
    raised = _objects(lowest, side) | _roofs(lowest, side)
    # A cell may be as high as the ground of the squares round its own, which allows for slopes.
    earth = ndimage.maximum_filter(np.where(raised, -np.inf, lowest), 3) + np.float32(TOLERANCE)
    earth = earth.repeat(size, 0).repeat(size, 1)[: heights.shape[0], : heights.shape[1]]
    return (heights <= earth) & ~holes
