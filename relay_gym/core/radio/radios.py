"""`Radios`: the arrays that the radio adds to a batch of worlds."""

import math
from typing import NamedTuple, NoReturn, Self

import numpy as np

from relay_gym.core.layout import layout_of
from relay_gym.core.radio import station
from relay_gym.core.radio.budget import budget_of, free_space_range, needed_snr
from relay_gym.core.radio.state import RADIO
from relay_gym.errors import InputError
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain


class Radios(NamedTuple):
    records: np.ndarray
    snrs: np.ndarray  # each walker's, as a ratio
    skylines: np.ndarray
    entries: np.ndarray  # of the whole observation

    @classmethod
    def of(cls, scenario: Scenario, count: int) -> Self:
        records = np.zeros(count, RADIO)
        needed = needed_snr(scenario.n_agents, budget_of(vars(scenario)))
        records["link_at_0_db"] = free_space_range(scenario, 1.0) / scenario.link_range
        records["has_station"], records["needed_db"] = scenario.station, 10 * math.log10(needed)
        records["reach"] = scenario.station_far
        return cls(
            records,
            np.zeros((count, scenario.n_agents)),
            np.zeros((count, station.RINGS, station.WAYS), np.float32),
            np.zeros((count, len(layout_of(scenario).relay_bounds)), np.float32),
        )

    def copies(self, rows: np.ndarray) -> "Radios":
        return Radios(*(array[rows] for array in self))

    def learn(self, real: "Radios", rows: np.ndarray) -> None:
        """Take what the relays of `rows` know of their radios, and nothing else."""
        for name in ("station", "station_z", "heard"):
            self.records[name] = real.records[name][rows]
        self.skylines[...], self.entries[...] = real.skylines[rows], real.entries[rows]


def refuse_station(fault: int, given: np.ndarray, s: Scenario, terrain: Terrain) -> NoReturn:
    size = "The map is {:,.0f} by {:,.0f} m".format(*terrain.size)
    if fault == station.NO_ROOM:
        raise InputError(
            f"No station fits on walkable ground from station_near={s.span('station_near')[1]:g} "
            f"to station_far={s.span('station_far')[0]:g} m from the team. {size}. Lower "
            "station_near, or give station_position."
        )
    named = "The station at ({:g}, {:g}, {:g})".format(*given)
    if fault == station.OFF_THE_MAP:
        raise InputError(f"{named} is off the map. {size}, with x = y = 0 at its middle. Move it.")
    raise InputError(
        f"{named} is inside a building or under the ground: the surface there is at z = "
        f"{terrain.height(*given[:2]):.1f}. Raise it above that, or move it."
    )
