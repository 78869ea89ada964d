"""A copy of one world in three dimensions at one moment, for drawing."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain


class Uplink(NamedTuple):
    station: np.ndarray | None
    carries: bool  # whether the hop to it does
    rate_mbps: float
    demand_mbps: float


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
    linked: np.ndarray  # whether each agent's own hop holds
    collided: bool
    pulling_up: bool
    fov_retention: float
    link_retention: float
    collisions: int
    metrics: dict[str, float]
    caption: str
    images: dict[str, np.ndarray]  # those that the relay observes
    uplink: Uplink | None = None

    def back_towards(self, before: Self, share: float) -> Self:
        """With its bodies moved that share of the way back."""
        moving = ("time", "relay", "heading", "agents")
        pairs = {name: (getattr(self, name), getattr(before, name)) for name in moving}
        return replace(self, **{name: a + (b - a) * share for name, (a, b) in pairs.items()})
