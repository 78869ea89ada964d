"""The cells of a survey that have no height: noticing those that are not declared, and guessing."""

import numpy as np
from scipy import ndimage

from relay_gym.errors import InputError
from relay_gym.terrain.options import is_plausible, option

_NARROW_METRES = 1.5  # from the nearest surveyed cell
_DISTINCTIVE_SETTINGS = (99, 255, 999, 1000)  # beside 0, and whole numbers under it


def _sample(array: np.ndarray) -> tuple[np.ndarray, int]:
    stride = 1 + max(array.shape) // 1500
    return array[::stride, ::stride], stride


def _pieces(mask: np.ndarray) -> np.ndarray:
    """Return the number of cells in each connected piece."""
    return np.bincount(ndimage.label(mask, np.ones((3, 3)))[0].ravel(), minlength=2)[1:]


def require_no_padding(values: np.ndarray, heights: np.ndarray, cell: tuple[float, float]) -> None:
    """Refuse a map that may have undeclared padding. The suspects are its lowest value, and the
    commonest value along its edge. `values` are as the source has them, and `heights` are those in
    metres. A sea or a level yard can look the same."""
    (heights, stride), values = _sample(heights), _sample(values)[0]
    if not (surveyed := is_plausible(heights)).any():
        return
    edge = surveyed & ~ndimage.binary_erosion(ndimage.binary_fill_holes(surveyed))
    on_edge, counts = np.unique(values[edge], return_counts=True)
    area = stride**2 * cell[0] * cell[1]
    for value in {on_edge[counts.argmax()], values[surveyed][heights[surveyed].argmin()]}:
        if (suspect := surveyed & (values == value)).mean() <= 0.002:
            continue
        is_telltale = not value % 1 and (value <= 0 or value in _DISTINCTIVE_SETTINGS)
        is_collar = is_telltale and suspect[edge].mean() > 0.15
        above = np.where(surveyed & ~suspect, heights - heights[suspect][0], np.nan)
        if _is_padding(suspect, above, area, is_telltale, is_collar):
            shown = str(value + 0).removesuffix(".0")
            raise InputError(
                f"{suspect.mean():.1%} of it is exactly {shown}, which may be padding or the sea. "
                f"If it is either, give {option('nodata', shown)}, so that no one walks there. If "
                "it is level ground, give --nodata nan."
            )


def _is_padding(
    suspect: np.ndarray, above: np.ndarray, area: float, is_telltale: bool, is_collar: bool
) -> bool:
    """Return whether a step leads from the `suspect` cells to a survey, which is `above` them by so
    much, and which is in one piece or a few large ones. Buildings on level ground are many small
    pieces, or slabs."""
    rest = np.isfinite(above)
    if not (rim := rest & ndimage.binary_dilation(suspect)).any():
        return False
    step, areas, above = np.median(np.abs(above[rim])), _pieces(rest) * area, above[rest]
    is_one = areas.max() > max(0.8 * areas.sum(), 0.1 * rest.size * area, 2500)
    if is_collar and is_one and step > 0.3 and np.ptp(above):
        return True
    # Anywhere else it might be a canal, so it has to lie well under all the rest.
    is_deep = min(step, np.quantile(above, 0.05)) > (2 if is_telltale else 8)
    return is_deep and areas[areas > 1e4].sum() > 0.8 * areas.sum() and len(np.unique(above)) > 50


def require_ground(holes: np.ndarray) -> None:
    surveyed = ~_sample(holes)[0]
    if surveyed.mean() < 0.7 and _pieces(surveyed).max() < 0.5 * surveyed.sum():
        raise InputError(
            f"{holes.mean():.0%} of it is holes, between many small pieces, as when only buildings "
            f"have heights. If the holes are level ground, give its height: {option('fill', '0')}."
        )


def wide_holes(holes: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    size = 2 * max(1, round(_NARROW_METRES / max(cell))) + 1
    inner = ndimage.minimum_filter(holes, size, mode="nearest")
    return holes & ndimage.maximum_filter(inner, size) if inner.any() else inner


def walled_holes(holes: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    """Return the holes that are too wide to fly over. `wide_holes` rounds more coarsely, and cannot
    change, since the heights that it fills in are part of a map's digest."""
    size = [int(2 * _NARROW_METRES / side + 1e-6) + 1 for side in cell[::-1]]
    return ndimage.grey_opening(holes, size, mode="nearest")


def distances_from(wide: np.ndarray, cell: tuple[float, float], size: int) -> np.ndarray:
    """Return the distance to a wide hole from the middle of each block of size × size cells, which
    is negative inside one. A block's diagonal is subtracted, so that interpolating never overstates
    it."""
    for axis in (0, 1):
        wide = np.maximum.reduceat(wide, np.arange(0, wide.shape[axis], size), axis)
    wide, block = np.pad(wide, 1, "edge"), (size * cell[1], size * cell[0])
    outside, inside = (ndimage.distance_transform_edt(x, block) for x in (~wide, wide))
    return (outside - inside - np.hypot(*block)).astype(np.float32)


def fill(heights: np.ndarray, holes: np.ndarray, cell: tuple[float, float]) -> None:
    """Give each hole the nearest height. A wide hole gets the lowest height on its rim, since water
    gives no returns and its banks have trees."""
    nearest = ndimage.distance_transform_edt(holes, None, False, True)
    heights[holes] = heights[nearest[0][holes], nearest[1][holes]]
    del nearest
    if (wide := wide_holes(holes, cell)).any():
        labels, count = ndimage.label(wide)
        labels, lowest = labels[wide], np.full(count + 1, np.inf, np.float32)
        np.minimum.at(lowest, labels, heights[wide])
        heights[wide] = lowest[labels]
