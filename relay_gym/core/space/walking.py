"""Agents on foot: sliding along walls, and finding a place to hide."""

from typing import Any

import numpy as np

from relay_gym.core.model.manoeuvres import RECORDED
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import dot, either
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.core.space.state import AROUND
from relay_gym.machinery.jit import rule
from relay_gym.machinery.loops import least_of
from relay_gym.machinery.stages import Group
from relay_gym.terrain.ground import (
    BLOCKED,
    EYE_HEIGHT,
    WALL,
    WALL_NORMALS,
    Ground,
    cell,
    compass,
    footing,
    height,
    horizon,
    horizons,
)

WAYS = np.exp(2j * np.pi * np.arange(AROUND) / AROUND)
_TURNS = 2 * np.pi * np.arange(WALL_NORMALS) / WALL_NORMALS
_COSINES, _SINES = np.cos(_TURNS), np.sin(_TURNS)
_ARMS_LENGTH = 1.0  # m, from a wall, at which a walker turns along it
_SPOTS = np.hstack([np.array([WAYS.real, WAYS.imag]) * metres for metres in (3.0, 7.0)])
_SPOT_COUNT, _COVER_LEVELS = 2 * AROUND, 2.0**30


@rule
def _try_leg(ground: Ground, agent: Agent, leg: complex) -> None:
    """Try one short move of a walker. A recorded walker goes where it went, but a stray fix does
    not put it on a roof."""
    there = cell(ground, agent.position + leg)
    z, walkable = height(ground, there) + EYE_HEIGHT, footing(ground, there) != BLOCKED
    recorded = agent.behaviour == RECORDED
    enters = (walkable & (abs(z - agent.position_z) <= ground.frame.step)) | recorded
    agent.position, agent.underfoot = agent.position + leg * enters, there
    agent.position_z = z if enters & walkable else agent.position_z


@each_member_on_map
def _slide(true: Constants, frame: Any, world: World, agent: Agent) -> None:
    ground, move = Ground(frame, world.layer), agent.velocity * (true.dt / true.legs)
    kind = footing(ground, cell(ground, agent.position))
    way = np.uint64((kind - WALL) & (WALL_NORMALS - 1))
    out = complex(_COSINES[way], _SINES[way])
    near = (kind >= WALL) & (
        footing(ground, cell(ground, agent.position - out * _ARMS_LENGTH)) == BLOCKED
    )
    slides = near & (agent.behaviour != RECORDED)
    agent.leg = either(slides, move - out * min(dot(move, out), 0.0), move)


@each_member_on_map
def _go_east(true: Constants, frame: Any, world: World, agent: Agent) -> None:
    _try_leg(Ground(frame, world.layer), agent, complex(agent.leg.real, 0.0))


@each_member_on_map
def _go_north(true: Constants, frame: Any, world: World, agent: Agent) -> None:
    _try_leg(Ground(frame, world.layer), agent, complex(0.0, agent.leg.imag))


@rule
def stride(true_block: Constants, frame: Any, group: Group) -> None:
    """Walk one of a step's `legs`, which are under a cell long, less any part that leads into a
    wall. Each look-up waits for the one before, so each has a loop of its own, in which the worlds'
    waits overlap."""
    _slide(true_block, frame, group)
    _go_east(true_block, frame, group)
    _go_north(true_block, frame, group)


@rule
def reachable(ground: Ground, position: complex, offset: complex) -> bool:
    """Return whether a spot and the point halfway to it are both walkable, as a rough test of
    whether it can be reached."""
    return (
        footing(ground, cell(ground, position + offset))
        * footing(ground, cell(ground, position + 0.5 * offset))
        > 0
    )


@rule
def cover(ground: Ground, world: World, spot: complex) -> float:
    """Return a spot's horizon in the direction of the relay."""
    return horizon(horizons(ground, cell(ground, spot)), compass(world.position - spot))


@least_of
def _rank_of_spot(k: int, ground: Ground, world: World, position: complex) -> float:
    """Return a rank that is lower for more cover, and among equals for an earlier spot. The spot's
    number is the rank's remainder."""
    offset = complex(_SPOTS[0, k], _SPOTS[1, k])
    shelter = cover(ground, world, position + offset) * reachable(ground, position, offset)
    return k - _SPOT_COUNT * np.floor(shelter * _COVER_LEVELS)


@rule
def find_refuge(ground: Ground, world: World, agent: Agent) -> None:
    """Set a walker's refuge to the nearby spot with the highest horizon towards the relay."""
    best, k = divmod(int(_rank_of_spot(_SPOT_COUNT, (ground, world, agent.position))), _SPOT_COUNT)
    better = -best > cover(ground, world, agent.position) * _COVER_LEVELS
    agent.refuge = agent.position + complex(_SPOTS[0, k], _SPOTS[1, k]) * better
