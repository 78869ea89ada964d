"""A copy of one world at one moment, for drawing."""

from dataclasses import dataclass

import numpy as np

from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Snapshot:
    """Positions and velocities are complex numbers, x + iy, in the world frame."""

    scenario: Scenario
    episode_key: int
    time: float
    relay: complex
    agents: np.ndarray
    in_view: np.ndarray
    colliding: np.ndarray
    base: complex  # zero where the relay flies directly
    asked: complex
    command: complex
    residual: bool
    fov_retention: float
    link_retention: float
    collisions: int
