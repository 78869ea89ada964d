"""What the radio adds to the relay's observation, from its pose, its map and what it has heard."""

import numpy as np

from relay_gym.core.model.senses import bounded, scaled
from relay_gym.core.model.state import WIDE, World, places_of
from relay_gym.core.model.vectors import direction, length
from relay_gym.core.radio.state import RADIO_BOUNDS, Radio
from relay_gym.core.radio.station import spare_height
from relay_gym.core.space.state import AROUND
from relay_gym.core.space.walking import WAYS
from relay_gym.machinery.jit import rule

ENTRY = places_of(RADIO_BOUNDS)
SNR_UNIT, SIGHT_UNIT = 10.0, 20.0  # dB, and m
_BESIDE_RELAY, _ROUND_TEAM = 8.0, 25.0  # m


@rule
def observe_radio(radio: Radio, skyline: np.ndarray, world: World, obs: np.ndarray) -> None:
    obs[ENTRY.access_snr] = bounded((radio.heard.real - radio.needed_db) / SNR_UNIT)
    obs[ENTRY.backhaul_snr] = bounded((radio.heard.imag - radio.needed_db) / SNR_UNIT)
    if not radio.has_station:  # and so nothing can hide it
        obs[ENTRY.station_cos], obs[ENTRY.station_sight :] = 1.0, WIDE
        return
    here, z = world.position + world.pose_error, world.position_z + world.pose_error_z
    offset = (radio.station - here) * world.facing.conjugate()
    obs[ENTRY.station_cos], obs[ENTRY.station_sin] = scaled(direction(offset, length(offset)), 1.0)
    obs[ENTRY.station_range] = bounded(length(offset) / radio.reach)
    obs[ENTRY.station_z] = bounded((radio.station_z - z) / SIGHT_UNIT)
    obs[ENTRY.station_sight] = bounded(spare_height(radio, skyline, here, z) / SIGHT_UNIT)
    for k in range(4):
        spare = spare_height(radio, skyline, here + WAYS[2 * k] * world.facing * _BESIDE_RELAY, z)
        obs[ENTRY.station_sight_ahead + k] = bounded(spare / SIGHT_UNIT)
    for k in range(AROUND):  # from behind the team, as its own horizons are
        at = world.team.centre - WAYS[k] * world.facing * _ROUND_TEAM
        obs[ENTRY.station_horizon_0 + k] = bounded(spare_height(radio, skyline, at, z) / SIGHT_UNIT)
