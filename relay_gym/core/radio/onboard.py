"""The relay's own rules with a radio, on measurements from outside."""

from typing import Any

import numpy as np

from relay_gym.core.radio import station
from relay_gym.core.radio.observing import observe_radio
from relay_gym.core.radio.radios import Radios, refuse_station
from relay_gym.core.space.onboard import Onboard
from relay_gym.errors import InputError
from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import lane
from relay_gym.scenario import Scenario

Array = np.ndarray


@kernel
def _observe(worlds: Array, radios: Array, skylines: Array, entries: Array) -> None:
    observe_radio(radios[0], skylines[0], lane(worlds[0], 0), entries)


class RadioOnboard(Onboard):
    def __init__(self, scenario: Scenario, residual: bool) -> None:
        super().__init__(scenario, residual)
        self._scenario, self.radios = scenario, Radios.of(scenario, 1)
        self._station: tuple[float, ...] | None = None
        if scenario.station_position:
            self.put_station(scenario.station_position)

    def put_station(self, place: tuple[float, ...]) -> None:
        if place == self._station:
            return
        given, radios = np.array(place, float), self.radios.copies(np.zeros(1, int))
        state = self._worlds, self._team[None], radios.records, radios.skylines
        if fault := station.place(*state, np.zeros(1, int), given, self._frame)[0]:
            refuse_station(fault, given, self._scenario, self._terrain)
        self.radios, self._station = radios, place

    def require_station(self) -> None:
        if self._scenario.station and self._station is None:
            raise InputError("Give station_position, to the Pilot or to its step.")

    def observe(self, state: Array, readings: Array) -> tuple[Array, float]:
        town_entries, room = super().observe(state, readings)
        records, _, skylines, entries = self.radios
        entries[:, : town_entries.size] = town_entries
        _observe(self._worlds, records, skylines, entries[0, town_entries.size :])
        return entries.copy(), room

    def teach(self, imagined: Any) -> None:
        imagined.learn(self.radios, np.zeros(imagined.count, int))
