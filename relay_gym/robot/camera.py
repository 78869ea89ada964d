"""From a camera's picture to a bearing."""

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError, number_array, real_number


def pixel_to_bearing(column: ArrayLike, width: int, fov_deg: float) -> np.ndarray:
    """Return the bearing in degrees of a pixel column, for an upright pinhole camera with no
    distortion.

    Columns run from 0 at the picture's left edge to `width` at its right, so the middle of pixel k
    is k + 0.5. Left is positive, and NaN (not seen) stays NaN.
    """
    half_width = real_number("width", width, 1, 1e9) / 2
    edge = np.tan(np.radians(real_number("fov_deg", fov_deg, 1e-3, 179.9)) / 2)
    return np.degrees(np.arctan((1 - number_array("column", column) / half_width) * edge))


def pixel_to_angles(
    pixels: ArrayLike, size: tuple[int, int], fov_deg: float, vertical_fov_deg: float
) -> np.ndarray:
    """Return the image angles (left, up) in degrees of pixels (column, row), in a picture of `size`
    (width, height). Rows run from 0 at its top edge."""
    points = number_array("pixels", pixels)
    if points.shape[-1:] != (2,) and points.size:
        raise InputError(f"pixels has shape {points.shape}, but must hold pairs of column and row.")
    columns, rows = points.reshape(-1, 2).T
    angles = (
        pixel_to_bearing(columns, size[0], fov_deg),
        pixel_to_bearing(rows, size[1], vertical_fov_deg),
    )
    return np.stack(angles, axis=-1).reshape(points.shape)
