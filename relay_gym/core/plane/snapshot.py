"""A copy of one world at one moment, for drawing."""

from dataclasses import dataclass, replace
from typing import Self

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
    metrics: dict[str, float]
    caption: str

    def back_towards(self, before: Self, share: float) -> Self:
        """With its bodies moved that share of the way back."""
        moving = ("time", "relay", "agents")
        pairs = {name: (getattr(self, name), getattr(before, name)) for name in moving}
        return replace(self, **{name: a + (b - a) * share for name, (a, b) in pairs.items()})
