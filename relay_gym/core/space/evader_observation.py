"""What the agents observe: the true state, with no delay or noise, in the relay's level frame."""

import numpy as np

from relay_gym.core.model.senses import border_distance, bounded, scaled
from relay_gym.core.model.state import Agent, Constants, World, places_of
from relay_gym.core.model.vectors import direction, length
from relay_gym.core.space.camera import to_camera, vertical_distance
from relay_gym.core.space.state import AROUND, WALKER_BOUNDS, WALKING_TEAM_BOUNDS
from relay_gym.core.space.walking import WAYS, cover, reachable
from relay_gym.machinery.jit import rule
from relay_gym.terrain.ground import DIRECTIONS, Ground, cell, horizon_at, horizons, steepness

# Each entry's place, by its name. A flyer's entries are the first of a walker's.
_TEAM_AT, _AGENT_AT = places_of(WALKING_TEAM_BOUNDS), places_of(WALKER_BOUNDS)
_LOOK_METRES = 4.0


@rule
def observe_shared(true: Constants, world: World, obs: np.ndarray) -> None:
    level = scaled(world.velocity * world.facing.conjugate(), 1.0 / true.agent_speed)
    obs[_TEAM_AT.relay_velocity_x], obs[_TEAM_AT.relay_velocity_y] = level
    obs[_TEAM_AT.relay_velocity_z] = bounded(world.velocity_z / true.agent_speed)
    if true.walking:
        obs[_TEAM_AT.relay_yaw_rate] = bounded(world.yaw_rate)
        obs[_TEAM_AT.relay_headroom] = bounded(world.headroom / (2.0 * true.safe_distance))


@rule
def _enclosure(ground: Ground, at: int) -> float:
    """Return a cell's mean horizon over all directions."""
    total, skyline = 0.0, horizons(ground, at)
    for way in range(DIRECTIONS):
        total += horizon_at(skyline, way)
    return total / DIRECTIONS


@rule
def observe_agent(
    true: Constants, ground: Ground, world: World, agent: Agent, obs: np.ndarray
) -> None:
    back, per_gap = world.facing.conjugate(), 0.5 / true.safe_distance
    offset, up = (agent.position - world.position) * back, agent.position_z - world.position_z
    across, z = to_camera(true, offset, up)
    obs[_AGENT_AT.x], obs[_AGENT_AT.y] = scaled(offset, 1.0 / true.start_far)
    obs[_AGENT_AT.z] = bounded(up / true.start_far)
    obs[_AGENT_AT.bearing_cos], obs[_AGENT_AT.bearing_sin] = scaled(
        direction(offset, length(offset)), 1.0
    )
    obs[_AGENT_AT.elevation] = steepness(-up, length(offset))
    obs[_AGENT_AT.ring_distance] = bounded((agent.distance - true.safe_distance) * per_gap)
    obs[_AGENT_AT.side_distance] = bounded(border_distance(true, across) * per_gap)
    obs[_AGENT_AT.vertical_distance] = bounded(vertical_distance(true, across, z) * per_gap)
    apart = scaled((agent.position - world.centroid) * back, per_gap)
    obs[_AGENT_AT.from_centroid_x], obs[_AGENT_AT.from_centroid_y] = apart
    obs[_AGENT_AT.from_centroid_z] = bounded((agent.position_z - world.centroid_z) * per_gap)
    if not true.walking:
        return
    obs[_AGENT_AT.in_view], obs[_AGENT_AT.clear] = agent.in_view, agent.clear
    obs[_AGENT_AT.cover] = cover(ground, world, agent.position)
    obs[_AGENT_AT.enclosure] = _enclosure(ground, cell(ground, agent.position))
    for way in range(AROUND):
        step = WAYS[way] * world.facing * _LOOK_METRES
        obs[_AGENT_AT.cover_0 + way] = obs[_AGENT_AT.enclosure_0 + way] = -1.0
        if reachable(ground, agent.position, step):
            obs[_AGENT_AT.cover_0 + way] = cover(ground, world, agent.position + step)
            obs[_AGENT_AT.enclosure_0 + way] = _enclosure(
                ground, cell(ground, agent.position + step)
            )
