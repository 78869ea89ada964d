"""Agents on foot: sliding along walls, and finding a place to hide."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.state import Agent, World
from relay_gym.core.model.vectors import dot, length
from relay_gym.core.space.state import AROUND
from relay_gym.terrain.ground import (
    BLOCKED,
    EYE_HEIGHT,
    WALL,
    WALL_NORMALS,
    Ground,
    cell,
    compass,
    horizon,
)

WAYS = np.exp(2j * np.pi * np.arange(AROUND) / AROUND)
_NORMALS = np.exp(2j * np.pi * np.arange(WALL_NORMALS) / WALL_NORMALS)
_ARMS_LENGTH = 1.0  # m, from a wall, at which a walker turns along it
_REFUGE_METRES = (3.0, 7.0)


@rule
def _can_enter(g: Ground, here: np.uint64, there: np.uint64) -> bool:
    return g.footing[there] != BLOCKED and abs(g.heights[there] - g.heights[here]) <= g.frame.step


@rule
def walk(g: Ground, agent: Agent, stride: complex) -> None:
    """Go by `stride`, less what of it leads into a wall, and at most a cell at a time."""
    parts = 1 + int(min(length(stride) * max(g.frame.per_x, g.frame.per_y), 1e4))
    position, here = agent.position, cell(g, agent.position)
    for _ in range(parts):
        move = stride * (1.0 / parts)
        if g.footing[here] >= WALL:
            out = _NORMALS[g.footing[here] - WALL]
            if g.footing[cell(g, position - out * _ARMS_LENGTH)] == BLOCKED:
                move -= out * min(dot(move, out), 0.0)
        for leg in (complex(move.real, 0.0), complex(0.0, move.imag)):
            there = cell(g, position + leg)
            if _can_enter(g, here, there):
                position, here = position + leg, there
    agent.position, agent.position_z = position, g.heights[here] + EYE_HEIGHT


@rule
def reachable(g: Ground, position: complex, offset: complex) -> bool:
    """Roughly: whether the spot and the halfway point are both walkable."""
    return (
        min(g.footing[cell(g, position + offset)], g.footing[cell(g, position + 0.5 * offset)]) > 0
    )


@rule
def find_refuge(g: Ground, world: World, agent: Agent) -> None:
    """The nearby spot with the highest horizon towards the relay."""
    best, agent.refuge = -math.inf, agent.position
    for k in range(-1, AROUND * len(_REFUGE_METRES)):
        offset = WAYS[k % AROUND] * _REFUGE_METRES[k // AROUND] if k >= 0 else 0.0j
        if reachable(g, agent.position, offset):
            spot = agent.position + offset
            cover = horizon(g, cell(g, spot), compass(world.position - spot))
            if cover > best:
                best, agent.refuge = cover, spot
