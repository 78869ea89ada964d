"""From a camera's picture to a bearing."""

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import number_array, real_number


def pixel_to_bearing(column: ArrayLike, width: int, fov_deg: float) -> np.ndarray:
    """The bearing in degrees of a pixel column, for an upright pinhole camera with no distortion.

    Columns run from 0 at the picture's left edge to `width` at its right, so the middle of pixel k
    is k + 0.5. Left is positive, and NaN (not seen) stays NaN.
    """
    half_width = real_number("width", width, 1, 1e9) / 2
    edge = np.tan(np.radians(real_number("fov_deg", fov_deg, 1e-3, 179.9)) / 2)
    return np.degrees(np.arctan((1 - number_array("column", column) / half_width) * edge))
