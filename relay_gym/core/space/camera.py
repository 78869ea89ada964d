"""The camera's frame, and the pyramid that a rectangular image cuts out of it."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.senses import VIEW_TOLERANCE, border_distance
from relay_gym.core.model.state import Physics
from relay_gym.core.model.vectors import dot


@rule
def norm(level: complex, z: float) -> float:
    return math.sqrt(dot(level, level) + z * z)


@rule
def unit(level: complex, z: float) -> tuple[complex, float]:
    """Straight ahead, if the vector has no length."""
    size = norm(level, z)
    scale = 1.0 / (size + 1e-200)
    return level * scale + (size <= 1e-12), z * scale


@rule
def to_camera(c: Physics, level: complex, z: float) -> tuple[complex, float]:
    upright = complex(level.real, z) * c.tilt
    return complex(upright.real, level.imag), upright.imag


@rule
def to_level(c: Physics, across: complex, z: float) -> tuple[complex, float]:
    upright = complex(across.real, z) * c.tilt.conjugate()
    return complex(upright.real, across.imag), upright.imag


@rule
def vertical_distance(c: Physics, across: complex, z: float) -> float:
    """How far a point of the camera frame is inside the top or the bottom face."""
    return across.real * c.vertical_inward.real + abs(z) * c.vertical_inward.imag


@rule
def face_distance(c: Physics, across: complex, z: float) -> float:
    """The same for the nearest of the four faces; negative outside the frame."""
    return min(border_distance(c, across), vertical_distance(c, across, z))


@rule
def in_frame(c: Physics, across: complex, z: float, distance: float) -> bool:
    return face_distance(c, across, z) >= -VIEW_TOLERANCE * distance


@rule
def through(sideways: complex, upward: complex) -> tuple[complex, float]:
    """The direction whose two image angles are those of these unit vectors."""
    return unit(sideways * upward.real, upward.imag * sideways.real)
