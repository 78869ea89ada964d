"""What the agents observe: the true state, with no delay or noise, in the relay's level frame."""

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.senses import border_distance, bounded, scaled
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import direction, length
from relay_gym.core.space.camera import to_camera, vertical_distance
from relay_gym.core.space.state import AROUND, FLYER_BOUNDS
from relay_gym.core.space.walking import WAYS, cover, reachable
from relay_gym.terrain.ground import DIRECTIONS, Ground, cell, horizon_at, horizons, steepness

_OWN = len(FLYER_BOUNDS)
_LOOK_METRES = 4.0


@rule
def observe_shared(c: Physics, world: World, view: np.ndarray) -> None:
    view[0], view[1] = scaled(world.velocity * world.facing.conjugate(), 1.0 / c.agent_speed)
    view[2] = bounded(world.velocity_z / c.agent_speed)
    if c.walking:
        view[3], view[4] = (
            bounded(world.yaw_rate),
            bounded(world.headroom / (2.0 * c.safe_distance)),
        )


@rule
def _enclosure(g: Ground, at: int) -> float:
    """The mean horizon, all round."""
    total, skyline = 0.0, horizons(g, at)
    for way in range(DIRECTIONS):
        total += horizon_at(skyline, way)
    return total / DIRECTIONS


@rule
def observe_agent(c: Physics, g: Ground, world: World, agent: Agent, view: np.ndarray) -> None:
    """The entries of FLYER_BOUNDS or of WALKER_BOUNDS, in order."""
    back, per_gap = world.facing.conjugate(), 0.5 / c.safe_distance
    offset, up = (agent.position - world.position) * back, agent.position_z - world.position_z
    across, z = to_camera(c, offset, up)
    view[0], view[1] = scaled(offset, 1.0 / c.start_far)
    view[2] = bounded(up / c.start_far)
    view[3], view[4] = scaled(direction(offset, length(offset)), 1.0)
    view[5] = steepness(-up, length(offset))
    view[6] = bounded((agent.distance - c.safe_distance) * per_gap)
    view[7] = bounded(border_distance(c, across) * per_gap)
    view[8] = bounded(vertical_distance(c, across, z) * per_gap)
    view[9], view[10] = scaled((agent.position - world.centroid) * back, per_gap)
    view[11] = bounded((agent.position_z - world.centroid_z) * per_gap)
    if not c.walking:
        return
    view[_OWN], view[_OWN + 1] = agent.in_view, agent.clear
    view[_OWN + 2] = cover(g, world, agent.position)
    view[_OWN + 3] = _enclosure(g, cell(g, agent.position))
    for way in range(AROUND):
        step, entry = WAYS[way] * world.facing * _LOOK_METRES, _OWN + 4 + way
        view[entry] = view[entry + AROUND] = -1.0
        if reachable(g, agent.position, step):
            view[entry] = cover(g, world, agent.position + step)
            view[entry + AROUND] = _enclosure(g, cell(g, agent.position + step))
