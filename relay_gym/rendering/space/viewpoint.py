"""Where the picture is taken from: a fixed direction, following the scene smoothly."""

import cmath
import math

import numpy as np

from relay_gym.core.space.scene import Scene

_AHEAD = cmath.rect(1, math.radians(25))  # so that an episode begins seen from the side
_HEIGHT, _SQUASH = 1.5, 0.6  # over the level distance; of the vertical scale
_FOLLOW_SECONDS = 0.8
_LEAST_RADIUS, _DISTANCE = 42.0, 4.0  # m, that the picture holds; in such radii
_STEEPEST = 1.82  # the slope of the ray to the lowest mark that fits above the legend


class Viewpoint:
    """A perspective whose picture plane is upright, so walls are drawn as columns of pixels."""

    ahead = _AHEAD

    def __init__(self, middle: complex, width: float) -> None:
        self.middle, self.focal = middle, _DISTANCE * width / 2
        self.centre, self.radius = np.zeros(3), _LEAST_RADIUS

    def follow(self, scene: Scene, elapsed: float) -> None:
        """Move towards the scene for `elapsed` simulated seconds; inf jumps to it."""
        points = np.vstack([scene.agents, scene.relay])
        if scene.terrain is not None:  # or the relay's plumb line would leave the picture
            points = np.vstack([points, [*scene.relay[:2], scene.terrain.height(*scene.relay[:2])]])
        share = -math.expm1(-elapsed / _FOLLOW_SECONDS)
        self.centre += ((points.min(axis=0) + points.max(axis=0)) / 2 - self.centre) * share
        needed = float(np.linalg.norm(points - self.centre, axis=1).max())
        self.radius += (max(1.5 * needed, _LEAST_RADIUS) - self.radius) * share
        back = self.centre - points
        lowest = (back[:, 2] + _STEEPEST * (back[:, :2] @ [1, 1j] / _AHEAD).real).max()
        self.radius = max(self.radius, 1.35 * needed, lowest / (_DISTANCE * (_STEEPEST - _HEIGHT)))

    @property
    def eye(self) -> tuple[complex, float]:
        distance = _DISTANCE * self.radius
        return complex(*self.centre[:2]) - _AHEAD * distance, self.centre[2] + _HEIGHT * distance

    @property
    def lens(self) -> tuple[float, float, float, float]:
        """The focal lengths across and down, and the pixel at which a level ray ahead ends."""
        down = self.focal * _SQUASH
        return self.focal, down, self.middle.real, self.middle.imag - down * _HEIGHT

    def pixels(self, points: np.ndarray) -> np.ndarray:
        (eye, z), (across, down, x, y) = self.eye, self.lens
        seen = (points[..., 0] + 1j * points[..., 1] - eye) / _AHEAD
        depth = np.maximum(seen.real, 0.2 * self.radius)
        return x - across * seen.imag / depth + 1j * (y + down * (z - points[..., 2]) / depth)

    def pixel(self, point: np.ndarray) -> complex:
        return complex(self.pixels(point))
