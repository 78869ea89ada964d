"""What the relay observes, from its pose, the map and its guesses."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_world
from relay_gym.core.model.senses import bounded, scaled
from relay_gym.core.model.state import WIDE, Agent, Design, World
from relay_gym.core.model.vectors import clip, direction, length, limit
from relay_gym.core.space.camera import norm, to_level
from relay_gym.core.space.state import AROUND
from relay_gym.terrain.ground import BLOCKED, DIRECTIONS, Ground, cell, compass, horizon, steepness

FORESIGHT_SECONDS = 1.2
_ASIDE = 0.5 * DIRECTIONS / math.tau  # 0.5 rad
_SIGHT_SCALE = 3.0
_UNSEEN_SECONDS = 3.0


@rule
def _sights(
    g: Ground, world: World, point: complex, z: float, at: np.uint64
) -> tuple[float, float, float]:
    """How far the relay is above the horizon of a cell: now, and round to its left and right."""
    towards = world.position - point
    rising, way = steepness(world.position_z - z, length(towards)), compass(towards) + DIRECTIONS
    now, left, right = (
        horizon(g, at, way),
        horizon(g, at, way - _ASIDE),
        horizon(g, at, way + _ASIDE),
    )
    return (
        (rising - now) * _SIGHT_SCALE,
        (rising - left) * _SIGHT_SCALE,
        (rising - right) * _SIGHT_SCALE,
    )


@rule
def _observe_worst(d: Design, world: World, agent: Agent, centre: complex) -> None:
    view, back = world.sight, world.facing.conjugate()
    view.worst_x, view.worst_y = scaled((agent.guess - centre) * back, 4.0 / d.start_far)
    view.worst_velocity_x, view.worst_velocity_y = scaled(
        agent.guess_velocity * back, 1.0 / d.agent_speed
    )
    view.worst_unseen = min(agent.unseen / _UNSEEN_SECONDS, WIDE)


@rule
def observe_team(d: Design, g: Ground, group: Group, k: int, horizons: np.ndarray) -> None:
    """Fill the entries that look at the map, or at every agent."""
    world, share = lane(group.worlds, k), 1.0 / len(group.members)
    view, back = world.sight, world.facing.conjugate()
    centre, centre_z, moving, moving_z, hidden = 0.0j, 0.0, 0.0j, 0.0, 0.0
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        centre, centre_z = centre + agent.guess * share, centre_z + agent.guess_z * share
        moving += agent.guess_velocity * (share * (agent.unseen <= FORESIGHT_SECONDS))
        moving_z += agent.guess_velocity_z * (share * (agent.unseen <= FORESIGHT_SECONDS))
        hidden += share * (not agent.seen)
    offset = (centre - world.position) * back
    view.centre_x, view.centre_y = scaled(offset, 1.0 / d.start_far)
    view.centre_z = bounded((centre_z - world.position_z) / d.start_far)
    view.centre_cos, view.centre_sin = scaled(direction(offset, length(offset)), 1.0)
    view.centre_velocity_x, view.centre_velocity_y = scaled(moving * back, 1.0 / d.agent_speed)
    view.centre_velocity_z, view.hidden_share = bounded(moving_z / d.agent_speed), min(hidden, 1.0)

    worst, least, spread = 0, math.inf, 0.0
    sights = coming = (WIDE, WIDE, WIDE)
    behind = compass(world.facing) + 0.5 * DIRECTIONS
    horizons[:] = 0.0
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        spread = max(spread, norm(agent.guess - centre, agent.guess_z - centre_z))
        own, at = (WIDE, WIDE, WIDE), cell(g, agent.standing)
        if d.walking:
            own = _sights(g, world, agent.standing, agent.guess_z, at)
            for way in range(AROUND):
                skyline = horizon(g, at, behind + way * (DIRECTIONS // AROUND))
                horizons[way] = max(horizons[way], skyline)
            ahead = agent.guess + agent.guess_velocity * FORESIGHT_SECONDS
            there = cell(g, ahead)
            if g.footing[there] != BLOCKED:
                at = there
            then = _sights(g, world, ahead, agent.guess_z, at)
            coming = min(coming[0], then[0]), min(coming[1], then[1]), min(coming[2], then[2])
        rank = own[0] - 2.0 * WIDE * (not agent.seen)
        if rank < least:
            worst, least, sights = i, rank, own
    view.spread = min(4.0 * spread / d.start_far, WIDE)
    view.sight, view.sight_left, view.sight_right = (
        bounded(sights[0]),
        bounded(sights[1]),
        bounded(sights[2]),
    )
    view.coming_sight, view.coming_sight_left = bounded(coming[0]), bounded(coming[1])
    view.coming_sight_right = bounded(coming[2])
    _observe_worst(d, world, lane(group.members[worst], k), centre)


@each_world
def observe_relay(d: Design, world: World) -> None:
    """Fill the rest of the relay's `sight`."""
    view, back, per_speed = world.sight, world.facing.conjugate(), 1.0 / d.top_speed
    per_climb, per_yaw = 1.0 / d.top_climb, 1.0 / (d.top_yaw + 1e-200)
    view.min_bearing = bounded(world.across.low * d.bearing_scale)
    view.max_bearing = bounded(world.across.high * d.bearing_scale)
    view.min_elevation = bounded(world.upward.low * d.vertical_scale)
    view.max_elevation = bounded(world.upward.high * d.vertical_scale)
    view.velocity_x, view.velocity_y = scaled(world.velocity * back, per_speed)
    view.velocity_z = bounded(world.velocity_z * per_climb)
    view.yaw_rate = bounded(world.yaw_rate * per_yaw)
    view.headroom = bounded(world.headroom / (2.0 * d.safe_distance))
    view.last_command_x, view.last_command_y = scaled(world.command * back, per_speed)
    view.last_command_z = bounded(world.command_z * per_climb)
    view.last_command_yaw = bounded(world.command_yaw * per_yaw)
    view.weakest_link = clip(world.link, 0.0, WIDE)

    near = 1.0 * (world.least < d.range_unit)
    nearest, nearest_z = to_level(d, world.nearest, world.nearest_z)
    view.nearest_range = min(world.least, d.range_unit) / d.range_unit
    view.nearest_x, view.nearest_y = scaled(nearest, near)
    view.nearest_z = nearest_z * near

    view.base_x, view.base_y = scaled(limit(world.next_base, d.top_speed), per_speed)
    view.base_z = clip(world.next_base_z * per_climb, -1.0, 1.0)
    # Read back as float32, so that a zero residual and the `bearing` policy agree to the bit.
    world.next_base = complex(np.float64(view.base_x), np.float64(view.base_y)) * d.top_speed
    world.next_base_z = np.float64(view.base_z) * d.top_climb
