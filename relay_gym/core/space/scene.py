"""A copy of one world in three dimensions at one moment, for drawing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relay_gym.core.moment import Moment
from relay_gym.terrain.height_map import Terrain


class Uplink(NamedTuple):
    station: np.ndarray | None
    carries: bool  # whether the hop to it does
    rate_mbps: float
    demand_mbps: float


@dataclass(frozen=True)
class Scene(Moment):
    """Points are rows of x, y and z in the world frame."""

    MOVING = (*Moment.MOVING, "heading")

    terrain: Terrain | None
    relay: np.ndarray
    heading: float  # of the camera, in radians
    agents: np.ndarray
    in_frame: np.ndarray
    clear: np.ndarray
    linked: np.ndarray  # whether each agent's own hop holds
    collided: bool
    pulling_up: bool
    images: dict[str, np.ndarray]  # those that the relay observes
    uplink: Uplink | None = None
