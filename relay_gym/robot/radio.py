"""`RadioSenses`: the measurements of a `Pilot` that has a radio."""

import math
from typing import Any

from relay_gym.core.radio.observing import SNR_UNIT
from relay_gym.core.radio.onboard import RadioOnboard
from relay_gym.robot.senses import HUGE, reading
from relay_gym.robot.space import SpatialSenses


class RadioSenses(SpatialSenses):
    ONBOARD = RadioOnboard
    onboard: RadioOnboard

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.rehearsal["station_position"] = [0.0, 0.0, -1e5 if self._is_ned else 1e5]

    def reset(self) -> None:
        super().reset()
        self._heard = [(-math.inf, 0.0)] * 2  # for each hop, when it was measured, and as what

    def hear(self, time: float, station: Any, snrs: tuple[Any, Any]) -> bool:
        snrs = reading("access_snr_db", snrs[0]), reading("backhaul_snr_db", snrs[1])
        if station is not None and self.scenario.station:
            level, z = self._enu("station_position", station)
            self.onboard.put_station((level.real, level.imag, z))
        self.onboard.require_station()
        records = self.onboard.radios.records
        for hop, snr in enumerate(snrs):
            if abs(snr) < HUGE:
                self._heard[hop] = time, snr
        unknown = records["needed_db"][0] + SNR_UNIT / 2  # neither failing, nor with much to spare
        snr_db = (snr if time - then <= self._timeout else unknown for then, snr in self._heard)
        records["heard"] = complex(*snr_db)
        return all(then == time for then, _ in self._heard)


SENSES = RadioSenses
