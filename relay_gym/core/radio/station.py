"""The station: where it stands, and the skyline over which a relay can see it."""

import math

import numpy as np

from relay_gym.core.model.streams import derive, uniform
from relay_gym.core.model.vectors import length, polar
from relay_gym.core.radio.state import Radio
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.loops import least_of
from relay_gym.machinery.prefetch import prefetch
from relay_gym.terrain.ground import (
    BLOCKED,
    DIRECTIONS,
    Ground,
    cell,
    compass,
    extent,
    footing,
    height,
)

Array = np.ndarray

# A skyline is the steepest slope from the mast's top, within each ring and in each direction.
RINGS, WAYS = 4, 256
_WAYS = np.exp(2j * np.pi * np.arange(WAYS) / WAYS)
_SAMPLES = 16  # in each ring, and twice that in the first
_SHARES = np.hstack([np.arange(1, 33) / 256, 2 ** (np.arange(1, 49) / _SAMPLES - 3)])  # of `reach`
_STREAM = 2**44  # beyond any step's draws, so that a station changes nothing else of an episode
_ATTEMPTS = 20_000
FITS, NO_ROOM, OFF_THE_MAP, BURIED = range(4)


@least_of
def _fall(
    k: int, ground: Ground, at: complex, z: float, way: complex, reach: float, first: int
) -> float:
    run = reach * _SHARES[first + k]
    return (z - height(ground, cell(ground, at + way * run))) / run


@rule
def survey(ground: Ground, radio: Radio, skyline: Array) -> None:
    for way in range(WAYS):
        fall, seen = math.inf, (ground, radio.station, radio.station_z, _WAYS[way], radio.reach)
        for piece in range(RINGS + 1):
            fall = min(fall, _fall(_SAMPLES, (*seen, piece * _SAMPLES)))
            skyline[max(piece - 1, 0), way] = -fall


@rule
def spare_height(radio: Radio, skyline: Array, at: complex, z: float) -> float:
    """Return roughly how far a point is above the station's horizon."""
    run, way = length(at - radio.station), compass(at - radio.station) * (WAYS / DIRECTIONS)
    ring = 0 + (4.0 * run > radio.reach) + (2.0 * run > radio.reach) + (run > radio.reach)
    before, after = skyline[ring, int(way) & (WAYS - 1)], skyline[ring, (int(way) + 1) & (WAYS - 1)]
    return z - radio.station_z - run * (before + (after - before) * (way - int(way)))


@rule
def fetch_skyline(radio: Radio, skyline: Array, at: complex) -> None:
    """Send for what `spare_height` will read near a point."""
    way = int(compass(at - radio.station) * (WAYS / DIRECTIONS))
    for ring in range(1, RINGS):
        for aside in (-8, 8):
            prefetch(
                np.int64(skyline.ctypes.data) + 4 * (ring * WAYS + ((way + aside) & (WAYS - 1)))
            )


@rule
def _on_the_map(ground: Ground, at: complex) -> bool:
    endless, size = ground.frame.first < 0 or ground.frame.rows == 1, extent(ground)
    return endless or (0.0 <= at.real <= size.real and 0.0 <= at.imag <= size.imag)


@rule
def _draw(ground: Ground, radio: Radio, centre: complex, key: np.uint64) -> int:
    for attempt in range(_ATTEMPTS):
        run = radio.budget.near + (radio.budget.far - radio.budget.near) * uniform(key, attempt, 0)
        radio.station = at = centre + polar(math.tau * uniform(key, attempt, 1)) * run
        if _on_the_map(ground, at) and footing(ground, cell(ground, at)) != BLOCKED:
            radio.station_z = height(ground, cell(ground, at)) + radio.budget.mast
            return FITS
    return NO_ROOM


@rule
def put(ground: Ground, radio: Radio, origin: complex, given: Array) -> int:
    radio.station, radio.station_z = origin + complex(given[0], given[1]), given[2]
    if not _on_the_map(ground, radio.station):
        return OFF_THE_MAP
    return BURIED if given[2] < height(ground, cell(ground, radio.station)) else FITS


@kernel
def place(
    worlds: Array,
    teams: Array,
    radios: Array,
    skylines: Array,
    rows: Array,
    given: Array,
    frames: Array,
) -> tuple[int, int]:
    """Put each row's station where it is `given`, or else draw it. Gives a fault, and its row."""
    for w in rows:
        b, k = w // LANES, w % LANES
        world, centre = lane(worlds[b], k), 0.0j
        ground = Ground(lane(frames[0], 0), world.layer)
        for i in range(teams.shape[1]):
            centre += lane(teams[b, i], k).position * (1.0 / teams.shape[1])
        if len(given):
            fault = put(ground, radios[w], world.origin, given)
        else:
            fault = _draw(ground, radios[w], centre, derive(world.key, _STREAM))
        if fault != FITS:
            return fault, w
        survey(ground, radios[w], skylines[w])
    return FITS, 0
