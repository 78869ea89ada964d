"""A copy of one world in three dimensions at one moment, for drawing."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain


@dataclass(frozen=True)
class Scene:
    """Points are rows of x, y and z in the world frame."""

    scenario: Scenario
    terrain: Terrain | None
    episode_key: int
    time: float
    relay: np.ndarray
    heading: float  # of the camera, in radians
    agents: np.ndarray
    in_frame: np.ndarray
    clear: np.ndarray
    collided: bool
    pulling_up: bool
    fov_retention: float
    link_retention: float
    collisions: int
    metrics: dict[str, float]
    images: dict[str, np.ndarray]  # those that the relay observes

    def back_towards(self, before: Self, share: float) -> Self:
        """With its bodies moved that share of the way back."""
        moving = ("time", "relay", "heading", "agents")
        pairs = {name: (getattr(self, name), getattr(before, name)) for name in moving}
        return replace(self, **{name: a + (b - a) * share for name, (a, b) in pairs.items()})
