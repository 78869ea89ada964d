"""A copy of one world at one moment, for drawing."""

from dataclasses import dataclass

import numpy as np

from relay_gym.core.moment import Moment


@dataclass(frozen=True)
class Snapshot(Moment):
    """Positions and velocities are complex numbers, x + iy, in the world frame."""

    relay: complex
    agents: np.ndarray
    in_view: np.ndarray
    colliding: np.ndarray
    base: complex  # zero where the relay flies directly
    asked: complex
    command: complex
    residual: bool
