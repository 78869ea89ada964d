"""The cells of a survey that have no height: noticing those that are not declared, and guessing."""

import numpy as np
from scipy import ndimage

from relay_gym.errors import InputError
from relay_gym.terrain.options import option

_NARROW_METRES = 1.5  # from the nearest surveyed cell


def _sample(array: np.ndarray) -> tuple[np.ndarray, int]:
    stride = 1 + max(array.shape) // 1500
    return array[::stride, ::stride], stride


def _largest(mask: np.ndarray) -> np.ndarray:
    labels = ndimage.label(mask, np.ones((3, 3)))[0]
    return labels == 1 + np.bincount(labels.ravel(), minlength=2)[1:].argmax()


def require_no_padding(heights: np.ndarray, holes: np.ndarray, cell: tuple[float, float]) -> None:
    """Padding is one telltale number along the edge, with a step from it to one piece of survey.
    Buildings on a level ground of zero are many pieces, or a slab."""
    (heights, stride), holes = _sample(heights), _sample(holes)[0]
    edge = np.concatenate([heights[0], heights[-1], heights[:, 0], heights[:, -1]])
    values, counts = np.unique(edge[np.isfinite(edge)], return_counts=True)
    value = values[counts.argmax()] if len(values) else 0.5
    if value % 1 or (value > 0 and value not in (99, 255, 999)) or counts.max() < 0.15 * len(edge):
        return
    padding = heights == value
    rest = ~(padding | holes)
    survey = _largest(rest)
    rim = heights[survey & ndimage.binary_dilation(padding)]
    area = survey.sum() * stride**2 * cell[0] * cell[1]
    is_one = survey.sum() > max(0.8 * rest.sum(), 0.1 * rest.size) and area > 2500
    if is_one and rim.size and np.ptp(heights[survey]) > 0 and np.median(np.abs(rim - value)) > 0.3:
        raise InputError(
            f"{padding.mean():.0%} of it, along its edge, is exactly {value:g} m, which looks like "
            f"padding. If it is, give {option('nodata', f'{value:g}')}; if it is ground, give nan."
        )


def require_ground(holes: np.ndarray) -> None:
    surveyed = ~_sample(holes)[0]
    if surveyed.mean() < 0.7 and _largest(surveyed).sum() < 0.5 * surveyed.sum():
        raise InputError(
            f"{holes.mean():.0%} of it is holes, between many small pieces, as when only buildings "
            f"have heights. If the holes are level ground, give its height: {option('fill', '0')}."
        )


def wide_holes(holes: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    size = 2 * max(1, round(_NARROW_METRES / max(cell))) + 1
    inner = ndimage.minimum_filter(holes, size, mode="nearest")
    return holes & ndimage.maximum_filter(inner, size) if inner.any() else inner


def distances_from(wide: np.ndarray, cell: tuple[float, float], size: int) -> np.ndarray:
    """From the middle of each block of size × size cells, and negative inside. It is less by a
    block's diagonal, so that it is no overstatement when interpolated."""
    for axis in (0, 1):
        wide = np.maximum.reduceat(wide, np.arange(0, wide.shape[axis], size), axis)
    wide, block = np.pad(wide, 1, "edge"), (size * cell[1], size * cell[0])
    outside, inside = (ndimage.distance_transform_edt(x, block) for x in (~wide, wide))
    return (outside - inside - np.hypot(*block)).astype(np.float32)


def fill(heights: np.ndarray, holes: np.ndarray, cell: tuple[float, float], low: bool) -> None:
    """A hole takes the nearest height. If `low`, a wide one lies as low as any of its rim, since
    water gives no returns and its banks have trees."""
    nearest = ndimage.distance_transform_edt(holes, None, False, True)
    heights[holes] = heights[nearest[0][holes], nearest[1][holes]]
    del nearest
    if low and (wide := wide_holes(holes, cell)).any():
        labels, count = ndimage.label(wide)
        labels, lowest = labels[wide], np.full(count + 1, np.inf, np.float32)
        np.minimum.at(lowest, labels, heights[wide])
        heights[wide] = lowest[labels]
