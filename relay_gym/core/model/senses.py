"""What both kinds of sensor have: a cone, a delay line, noise and a radio."""

import numpy as np

from relay_gym.core.model.state import TRUTH, WIDE, Constants, World
from relay_gym.core.model.streams import noise
from relay_gym.core.model.vectors import clip, from_half_tangent
from relay_gym.machinery.jit import rule
from relay_gym.machinery.stages import each_world

VIEW_TOLERANCE = 1e-6  # rad


@rule
def border_distance(true: Constants, offset: complex) -> float:
    """Return how far inside the nearer border a point lies. It is negative outside the cone."""
    return offset.real * true.inward.real + abs(offset.imag) * true.inward.imag


@rule
def in_cone(true: Constants, offset: complex, distance: float) -> bool:
    return border_distance(true, offset) >= -VIEW_TOLERANCE * distance


@rule
def recalled(
    delay_line: np.ndarray, newest: int, whole: int, fraction: float, body: int
) -> complex:
    """Return where a body stood `whole + fraction` steps ago, between two rows of the delay
    line."""
    newer = newest - whole if newest >= whole else newest - whole + len(delay_line)
    if fraction == 0.0:
        return delay_line[newer, body]
    return (
        delay_line[newer, body] + (delay_line[newer - 1, body] - delay_line[newer, body]) * fraction
    )


@rule
def turn(angle: float) -> complex:
    """Return the unit vector at a small angle, from the series of tan(angle/2). It never
    overshoots."""
    half = 0.5 * angle
    return from_half_tangent(half * (1.0 + half * half * (1.0 / 3.0)))


@each_world
def measure_link(true: Constants, world: World) -> None:
    world.link = (
        world.link / true.link_range * (1.0 + true.link_noise * noise(world.key, world.step))
    )


@rule
def bounded(value: float) -> float:
    return clip(value, -WIDE, WIDE)


@rule
def scaled(vector: complex, scale: float) -> tuple[float, float]:
    """Return a scaled vector as two entries of an observation."""
    return bounded(vector.real * scale), bounded(vector.imag * scale)


@rule
def truly(vector: complex, scale: float) -> tuple[float, float]:
    """Return a scaled vector as two entries of the true state."""
    return clip(vector.real * scale, *TRUTH), clip(vector.imag * scale, *TRUTH)
