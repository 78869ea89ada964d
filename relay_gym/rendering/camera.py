"""A camera that follows smoothly and never lets anyone out of the frame."""

import cmath
import math

import numpy as np

from relay_gym.core.plane.snapshot import Snapshot

_FOLLOW_SECONDS = 0.8
_COMFORTABLE, _TIGHTEST = 1.25, 1.08  # the frame's size over that of what it has to hold


class Camera:
    """Maps the world into a rectangle of pixels, with world +y upward."""

    def __init__(self, middle: complex, width: float, height: float) -> None:
        self._middle, self._width, self._height = middle, width, height
        self.centre = 0j
        self.scale = 1.0  # pixels a metre

    def follow(self, snapshot: Snapshot, elapsed: float) -> None:
        """Move towards the scene for `elapsed` simulated seconds; inf jumps to it."""
        points = _subjects(snapshot)
        low = complex(points.real.min(), points.imag.min())
        high = complex(points.real.max(), points.imag.max())
        share = -math.expm1(-elapsed / _FOLLOW_SECONDS)
        self.centre += ((low + high) / 2 - self.centre) * share
        offsets = points - self.centre
        fitting = min(
            self._width / 2 / np.abs(offsets.real).max(),
            self._height / 2 / np.abs(offsets.imag).max(),
        )
        eased = self.scale * (fitting / _COMFORTABLE / self.scale) ** share
        self.scale = float(min(eased, fitting / _TIGHTEST))

    def pixel(self, point: complex) -> complex:
        return self._middle + (point - self.centre).conjugate() * self.scale

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return self._middle + (points - self.centre).conjugate() * self.scale


def _subjects(snapshot: Snapshot) -> np.ndarray:
    """Return what the picture must show: the agents, the safety ring, and the bisector as far as a
    nearby link range."""
    scenario = snapshot.scenario
    ring = scenario.safe_distance * np.array([1, -1, 1j, -1j])
    near = scenario.link_range <= 2.5 * scenario.start_far
    reach = scenario.link_range if near else scenario.start_far
    ahead = cmath.rect(reach, math.radians(scenario.heading_deg))
    return np.concatenate([snapshot.agents, snapshot.relay + np.append(ring, ahead)])
