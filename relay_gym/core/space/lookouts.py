"""Look-outs: from each of some spots round the relay, how well it would see its team.

They use the map, the relay's own pose and its estimates of the walkers, and nothing else.
"""

import math
from typing import Any

import numpy as np

from relay_gym.core.model.state import BROAD, SIGNED, UNIT, WIDE, Agent, Bounds, World
from relay_gym.core.model.vectors import clip, length
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.terrain.ground import (
    BLOCKED,
    DIRECTIONS,
    Ground,
    Horizons,
    cell,
    compass,
    extent,
    footing,
    horizon,
    horizons,
    steepness,
    top_near,
)

RINGS = (5, 13, 28)  # m from the relay, at its own height
WAYS = ("ahead", "ahead_left", "left", "back_left", "back", "back_right", "right", "ahead_right")
_SPOTS = np.outer(RINGS, np.exp(2j * np.pi * np.arange(len(WAYS)) / len(WAYS))).ravel()
_AHEAD, _LEFT, _COUNT = _SPOTS.real.copy(), _SPOTS.imag.copy(), len(_SPOTS)

_MEASURES = {"sight": SIGNED, "coming_sight": SIGNED, "chance": UNIT, "room": (-1.0, 2.0)}
_OUTERMOST = ("walker_left", "walker_right", "walker_nearest", "walker_farthest")
_OF_A_WALKER = {**dict.fromkeys(("x", "y", "velocity_x", "velocity_y"), BROAD), "unseen": (0, 2.0)}
LOOKOUT_BOUNDS: Bounds = {
    f"{measure}_{ring}m_{way}": bounds
    for measure, bounds in _MEASURES.items()
    for ring in RINGS
    for way in WAYS
} | {f"{walker}_{name}": bounds for walker in _OUTERMOST for name, bounds in _OF_A_WALKER.items()}
_SIGHT, _COMING, _CHANCE, _ROOM, _WALKERS = (k * _COUNT for k in range(len(_MEASURES) + 1))
_WALKER_SIZE = len(_OF_A_WALKER)

_STRIDE_SECONDS = 0.75  # between the places on a walker's way
_ROOM_UNIT = 15.0  # m
_WALKER_UNIT, _SPEED_UNIT, _UNSEEN_UNIT = 25.0, 3.0, 2.0  # m, m/s and s
_DIAGONAL = complex(math.sqrt(0.5), math.sqrt(0.5))
_UPPER_BITS = np.uint64(0xFEFEFEFEFEFEFEFE)


@rule
def _halfway(a: np.uint64, b: np.uint64) -> np.uint64:
    """Return the mean of each pair of bytes."""
    return (a & b) + (((a ^ b) & _UPPER_BITS) >> np.uint64(1))


@rule
def _mean(a: Horizons, b: Horizons) -> Horizons:
    return _halfway(a[0], b[0]), _halfway(a[1], b[1])


@rule
def _skyline_at(ground: Ground, point: complex, otherwise: Horizons) -> Horizons:
    """Return the skyline at a point, or `otherwise` if no one can walk there."""
    at = cell(ground, point)
    return otherwise if footing(ground, at) == BLOCKED else horizons(ground, at)


@rule
def _skylines(ground: Ground, agent: Agent, facing: complex) -> tuple[Horizons, Horizons, Horizons]:
    """Return a walker's skyline now; in 1.5 s; and on average over where it may soon be, which is
    four places on its way and four round it."""
    here, stride = agent.standing, agent.estimate_velocity * _STRIDE_SECONDS
    now = horizons(ground, cell(ground, here))
    first = _skyline_at(ground, here + stride, now)
    coming = _skyline_at(ground, here + 2.0 * stride, first)
    last = _skyline_at(ground, here + 3.0 * stride, coming)
    middle = here + 0.5 * agent.estimate_velocity
    out = (3.0 + 2.0 * min(agent.unseen, 2.0)) * facing * _DIAGONAL
    one = _mean(_skyline_at(ground, middle + out, now), _skyline_at(ground, middle - out, now))
    out *= 1.0j
    other = _mean(_skyline_at(ground, middle + out, now), _skyline_at(ground, middle - out, now))
    on_its_way = _mean(_mean(now, first), _mean(coming, last))
    return now, coming, _mean(on_its_way, _mean(one, other))


@rule
def _note_sights(
    ground: Ground, agent: Agent, here: complex, z: float, facing: complex, out: np.ndarray
) -> None:
    now, coming, likely = _skylines(ground, agent, facing)
    towards = here - agent.standing - agent.estimate_velocity * _STRIDE_SECONDS
    up = z - agent.estimate_z
    for k in range(_COUNT):
        line = towards + complex(_AHEAD[k], _LEFT[k]) * facing
        rising, way = steepness(up, length(line)), compass(line) + DIRECTIONS
        out[_SIGHT + k] = min(out[_SIGHT + k], max(4.0 * (rising - horizon(now, way)), -1.0))
        out[_COMING + k] = min(out[_COMING + k], max(4.0 * (rising - horizon(coming, way)), -1.0))
        out[_CHANCE + k] *= clip(0.5 + 4.0 * (rising - horizon(likely, way)), 0.0, 1.0)


@rule
def _begin_spots(ground: Ground, here: complex, z: float, facing: complex, out: np.ndarray) -> None:
    """Fill in each spot's `room`, and the starting values of its other entries. A spot beyond the
    fence counts as being inside a wall."""
    size, is_open = extent(ground), not ground.frame.fenced
    for k in range(_COUNT):
        spot = here + complex(_AHEAD[k], _LEFT[k]) * facing
        across = (spot.real >= 0.0) & (spot.real <= size.real)
        allowed = is_open | (across & (spot.imag >= 0.0) & (spot.imag <= size.imag))
        room = clip((z - top_near(ground, spot)) / _ROOM_UNIT, -1.0, 2.0)
        out[_SIGHT + k] = out[_COMING + k] = 1.0 if allowed else -1.0
        out[_CHANCE + k] = 1.0 if allowed else 0.0
        out[_ROOM + k] = room if allowed else -1.0


@rule
def _note_outermost(
    team: np.ndarray, k: int, here: complex, back: complex, outward: complex, out: np.ndarray
) -> None:
    """Describe the walker that is furthest in the direction `outward`, of the relay's frame."""
    outermost, furthest = 0, -math.inf
    for i in range(len(team)):
        along = ((lane(team[i], k).estimate - here) * back * outward.conjugate()).real
        if along > furthest:
            outermost, furthest = i, along
    agent = lane(team[outermost], k)
    offset = (agent.estimate - here) * back * (1.0 / _WALKER_UNIT)
    velocity = agent.estimate_velocity * back * (1.0 / _SPEED_UNIT)
    out[0], out[1] = clip(offset.real, -WIDE, WIDE), clip(offset.imag, -WIDE, WIDE)
    out[2], out[3] = clip(velocity.real, -WIDE, WIDE), clip(velocity.imag, -WIDE, WIDE)
    out[4] = min(agent.unseen / _UNSEEN_UNIT, 2.0)


@rule
def look_out(frame: Any, world: World, team: np.ndarray, k: int, out: np.ndarray) -> None:
    """Fill in the entries of `LOOKOUT_BOUNDS`, for the world in lane `k`."""
    ground, facing = Ground(frame, world.layer), world.facing
    here, z = world.position + world.pose_error, world.position_z + world.pose_error_z
    _begin_spots(ground, here, z, facing, out)
    for i in range(len(team)):
        _note_sights(ground, lane(team[i], k), here, z, facing, out)
    for j, outward in enumerate((1.0j, -1.0j, -1.0 + 0.0j, 1.0 + 0.0j)):
        first = _WALKERS + j * _WALKER_SIZE
        _note_outermost(team, k, here, facing.conjugate(), outward, out[first:])
