"""The camera's frame, and the pyramid that a rectangular image cuts out of it."""

import math

from relay_gym.core.model.senses import VIEW_TOLERANCE, border_distance
from relay_gym.core.model.state import Constants
from relay_gym.core.model.vectors import dot
from relay_gym.machinery.jit import rule
from relay_gym.numerics import TINY


@rule
def norm(level: complex, z: float) -> float:
    return math.sqrt(dot(level, level) + z * z)


@rule
def unit(level: complex, z: float) -> tuple[complex, float]:
    """Return a vector scaled to length 1. One with no length gives the direction straight ahead."""
    size = norm(level, z)
    scale = 1.0 / (size + TINY)
    return level * scale + (size <= 1e-12), z * scale


@rule
def to_camera(true: Constants, level: complex, z: float) -> tuple[complex, float]:
    upright = complex(level.real, z) * true.tilt
    return complex(upright.real, level.imag), upright.imag


@rule
def to_level(true: Constants, across: complex, z: float) -> tuple[complex, float]:
    upright = complex(across.real, z) * true.tilt.conjugate()
    return complex(upright.real, across.imag), upright.imag


@rule
def vertical_distance(true: Constants, across: complex, z: float) -> float:
    """Return how far a point of the camera frame is inside the top or the bottom face."""
    return across.real * true.vertical_inward.real + abs(z) * true.vertical_inward.imag


@rule
def face_distance(true: Constants, across: complex, z: float) -> float:
    """Return how far a point of the camera frame is inside the nearest of the four faces. It is
    negative outside the frame."""
    return min(border_distance(true, across), vertical_distance(true, across, z))


@rule
def in_frame(true: Constants, across: complex, z: float, distance: float) -> bool:
    return face_distance(true, across, z) >= -VIEW_TOLERANCE * distance


@rule
def through(sideways: complex, upward: complex) -> tuple[complex, float]:
    """Return the direction whose two image angles are those of these unit vectors."""
    return unit(sideways * upward.real, upward.imag * sideways.real)
