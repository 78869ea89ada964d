"""Agents on foot: sliding along walls, and finding a place to hide."""

from typing import Any

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.loops import least_of
from relay_gym.core.machinery.stages import Group
from relay_gym.core.model.manoeuvres import RECORDED
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import dot, either
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.core.space.state import AROUND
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
def _try_leg(g: Ground, agent: Agent, leg: complex) -> None:
    """A recorded walker goes where it went, but a stray fix does not put it on a roof."""
    there = cell(g, agent.position + leg)
    z, walkable = height(g, there) + EYE_HEIGHT, footing(g, there) != BLOCKED
    recorded = agent.behaviour == RECORDED
    enters = (walkable & (abs(z - agent.position_z) <= g.frame.step)) | recorded
    agent.position, agent.underfoot = agent.position + leg * enters, there
    agent.position_z = z if enters & walkable else agent.position_z


@each_member_on_map
def _slide(c: Physics, frame: Any, world: World, agent: Agent) -> None:
    g, move = Ground(frame, world.sheet), agent.velocity * (c.dt / c.legs)
    kind = footing(g, cell(g, agent.position))
    way = np.uint64((kind - WALL) & (WALL_NORMALS - 1))
    out = complex(_COSINES[way], _SINES[way])
    near = (kind >= WALL) & (footing(g, cell(g, agent.position - out * _ARMS_LENGTH)) == BLOCKED)
    slides = near & (agent.behaviour != RECORDED)
    agent.leg = either(slides, move - out * min(dot(move, out), 0.0), move)


@each_member_on_map
def _go_east(c: Physics, frame: Any, world: World, agent: Agent) -> None:
    _try_leg(Ground(frame, world.sheet), agent, complex(agent.leg.real, 0.0))


@each_member_on_map
def _go_north(c: Physics, frame: Any, world: World, agent: Agent) -> None:
    _try_leg(Ground(frame, world.sheet), agent, complex(0.0, agent.leg.imag))


@rule
def stride(physics: Physics, frame: Any, group: Group) -> None:
    """One of a step's `legs`, which are under a cell long, less what leads into a wall. Each
    look-up waits for the one before, so each has a loop, in which the worlds' waits overlap."""
    _slide(physics, frame, group)
    _go_east(physics, frame, group)
    _go_north(physics, frame, group)


@rule
def reachable(g: Ground, position: complex, offset: complex) -> bool:
    """Roughly: whether the spot and the halfway point are both walkable."""
    return footing(g, cell(g, position + offset)) * footing(g, cell(g, position + 0.5 * offset)) > 0


@rule
def cover(g: Ground, world: World, spot: complex) -> float:
    """The horizon towards the relay."""
    return horizon(horizons(g, cell(g, spot)), compass(world.position - spot))


@least_of
def _rank_of_spot(k: int, g: Ground, world: World, position: complex) -> float:
    """Lower for more cover, and among equals for an earlier spot, whose number is the remainder."""
    offset = complex(_SPOTS[0, k], _SPOTS[1, k])
    own = cover(g, world, position + offset) * reachable(g, position, offset)
    return k - _SPOT_COUNT * np.floor(own * _COVER_LEVELS)


@rule
def find_refuge(g: Ground, world: World, agent: Agent) -> None:
    """The nearby spot with the highest horizon towards the relay."""
    best, k = divmod(int(_rank_of_spot(_SPOT_COUNT, (g, world, agent.position))), _SPOT_COUNT)
    better = -best > cover(g, world, agent.position) * _COVER_LEVELS
    agent.refuge = agent.position + complex(_SPOTS[0, k], _SPOTS[1, k]) * better
