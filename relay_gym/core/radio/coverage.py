"""Where a relay at one height would reach the station."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from relay_gym.core.radio import station
from relay_gym.core.radio.budget import budget_of, needed_snr
from relay_gym.core.radio.radios import refuse_station
from relay_gym.errors import finite_array, real_number, refused
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain
from relay_gym.terrain.sampling import grid_about, has_edge, nearest_ground

_POINTS, _REACH = 500, 2.0  # along a side; in `station_far`, to each side of the station


class Coverage(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    built: np.ndarray  # the surface's height above the ground
    snr_db: np.ndarray  # NaN inside a building
    needed_db: float
    mast: np.ndarray
    title: str

    def __str__(self) -> str:
        share = np.mean(self.snr_db >= self.needed_db)
        return f"{self.title}: {share:.0%} of the picture has the {self.needed_db:.1f} dB needed"


def _mast(terrain: Terrain, s: Scenario, given: Sequence[float]) -> np.ndarray:
    if not given:
        x, y = grid_about(terrain, (0, 0), s.station_far or 0, _POINTS)
        room = np.minimum(distance_transform_edt(terrain.walkable(x, y)), 8)  # not against a wall
        best = np.argmax(1e4 * room - np.hypot(x, y))
        given = x.flat[best], y.flat[best]
    if len(given) not in (2, 3):
        raise refused("station_position", given, "x and y, or x, y and z")
    place = finite_array("station_position", given, (len(given),))
    surface = float(terrain.height(*place[:2]))
    place = np.append(place, surface + (s.station_height or 0))[:3]
    if has_edge(terrain) and (np.abs(place[:2]) > np.array(terrain.size) / 2).any():
        refuse_station(station.OFF_THE_MAP, place, s, terrain)
    if place[2] < surface:
        refuse_station(station.BURIED, place, s, terrain)
    return place


def coverage_of(terrain: Terrain, s: Scenario, given: Sequence[float], height: float) -> Coverage:
    """Work out the station's coverage over a map, at a `height` above the nearest walkable
    ground."""
    height, budget = real_number("coverage", height, 0, 1e4), budget_of(vars(s))
    mast = _mast(terrain, s, given or s.station_position or ())
    x, y = grid_about(terrain, mast[:2], _REACH * budget["far"], _POINTS)
    surface = terrain.height(x, y)
    ground = nearest_ground(surface, terrain.walkable(x, y))
    loss = terrain.path_loss_db(mast, np.dstack([x, y, ground + height]), s.frequency_ghz or 0)
    snr = np.where(ground + height < surface, np.nan, 10 * math.log10(budget["backhaul"]) - loss)
    needed = 10 * math.log10(needed_snr(s.n_agents, budget))
    title = f"{s.frequency_ghz:g} GHz, {height:g} m above the ground"
    return Coverage(x, y, surface - ground, snr, needed, mast, title)
