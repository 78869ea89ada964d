"""A part of a map as a grid of points, for pictures from above."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt

from relay_gym.terrain.height_map import Terrain


def has_edge(terrain: Terrain) -> bool:
    return not (terrain.is_generated or terrain.grid.repeats)


def grid_about(terrain: Terrain, centre: ArrayLike, reach: float, points: int) -> list[np.ndarray]:
    """Return the x and y of a square that reaches so far to each side, cut off at the map's
    edge."""
    box = np.add.outer(np.asarray(centre), [-reach, reach])
    if has_edge(terrain):
        halves = np.array(terrain.size)[:, None] / 2
        box = np.clip(box, -halves, halves)
    return list(np.meshgrid(*(np.linspace(low, high, points) for low, high in box)))


def nearest_ground(surface: np.ndarray, walkable: np.ndarray) -> np.ndarray:
    """Return, for each point of a grid, the height of the nearest point that is walkable."""
    return surface[tuple(distance_transform_edt(~walkable, None, False, True))]
