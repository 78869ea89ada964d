"""What the relay observes, from its pose, the map and its guesses."""

import math
from typing import Any

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.senses import bounded, scaled
from relay_gym.core.model.state import WIDE, Agent, Design, World
from relay_gym.core.model.vectors import clip, direction, either, length, limit
from relay_gym.core.space.camera import norm, to_level
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.terrain.ground import (
    BLOCKED,
    DIRECTIONS,
    Ground,
    Horizons,
    cell,
    compass,
    fetch_horizons,
    footing,
    horizon,
    horizons,
    horizons_around,
    steepness,
)

FORESIGHT_SECONDS = 1.2
_RECENT_SECONDS = FORESIGHT_SECONDS + 0.01  # between steps, so that no clock's rounding decides
_ASIDE = 0.5 * DIRECTIONS / math.tau  # 0.5 rad
_UNSEEN_SECONDS = 3.0


@each_world
def _forget_team(d: Design, world: World) -> None:
    team, view = world.team, world.sight
    team.centre = team.moving = 0.0j
    team.centre_z = team.moving_z = team.hidden = view.spread = 0.0
    team.rank = math.inf
    view.coming_sight = view.coming_sight_left = view.coming_sight_right = WIDE
    view.horizon_0 = view.horizon_1 = view.horizon_2 = view.horizon_3 = 0.0
    view.horizon_4 = view.horizon_5 = view.horizon_6 = view.horizon_7 = 0.0
    view.coming_horizon_0 = view.coming_horizon_1 = view.coming_horizon_2 = 0.0
    view.coming_horizon_3 = view.coming_horizon_4 = view.coming_horizon_5 = 0.0
    view.coming_horizon_6 = view.coming_horizon_7 = 0.0


@each_member
def _count(d: Design, world: World, agent: Agent) -> None:
    team, recent = world.team, d.per_agent * (agent.unseen <= _RECENT_SECONDS)
    team.centre += agent.guess * d.per_agent
    team.centre_z += agent.guess_z * d.per_agent
    team.moving += agent.guess_velocity * recent
    team.moving_z += agent.guess_velocity_z * recent
    team.hidden += d.per_agent * (not agent.seen)


@rule
def _coming(agent: Agent) -> complex:
    return agent.guess + agent.guess_velocity * FORESIGHT_SECONDS


@each_member_on_map
def _find_cells(d: Design, frame: Any, world: World, agent: Agent) -> None:
    g = Ground(frame, world.sheet)
    walkable = footing(g, cell(g, agent.guess)) != BLOCKED
    agent.standing = either(walkable, agent.guess, agent.standing)
    agent.guess_cell, there = cell(g, agent.standing), cell(g, _coming(agent))
    agent.coming_cell = agent.guess_cell if footing(g, there) == BLOCKED else there


@rule
def look_up_team(design: Design, frame: Any, group: Group) -> None:
    """Send for the skylines that `observe_team` reads. Other work can be done meanwhile."""
    _find_cells(design, frame, group)
    for i in range(len(group.members)):
        for k in range(group.first, group.last):
            agent = lane(group.members[i], k)
            fetch_horizons(lane(frame, 0), agent.guess_cell)
            fetch_horizons(lane(frame, 0), agent.coming_cell)


@rule
def _sights(
    d: Design, world: World, point: complex, z: float, skyline: Horizons
) -> tuple[float, float, float]:
    """How far the relay is above a skyline: now, and round to its left and to its right."""
    towards = world.position - point
    rising, way = steepness(world.position_z - z, length(towards)), compass(towards) + DIRECTIONS
    rising = rising if d.walking else 1.0
    return (
        bounded((rising - horizon(skyline, way)) * WIDE),
        bounded((rising - horizon(skyline, way - _ASIDE)) * WIDE),
        bounded((rising - horizon(skyline, way + _ASIDE)) * WIDE),
    )


@each_member_on_map
def _note_sights(d: Design, frame: Any, world: World, agent: Agent) -> None:
    """Keep the entries of the agent nearest to being hidden, and the team's highest horizons."""
    g, team, view = Ground(frame, world.sheet), world.team, world.sight
    skyline, back = horizons(g, agent.guess_cell), world.facing.conjugate()
    now, left, right = _sights(d, world, agent.standing, agent.guess_z, skyline)
    rank = now - 2.0 * WIDE * (not agent.seen)
    worst, team.rank = rank < team.rank, min(rank, team.rank)
    x, y = scaled((agent.guess - team.centre) * back, 4.0 / d.start_far)
    speed_x, speed_y = scaled(agent.guess_velocity * back, 1.0 / d.agent_speed)
    if worst:
        view.sight, view.sight_left, view.sight_right = now, left, right
        view.worst_x, view.worst_y = x, y
        view.worst_velocity_x, view.worst_velocity_y = speed_x, speed_y
        view.worst_unseen = min(agent.unseen / _UNSEEN_SECONDS, WIDE)
    apart = norm(agent.guess - team.centre, agent.guess_z - team.centre_z)
    view.spread = max(view.spread, min(4.0 * apart / d.start_far, WIDE))

    behind = compass(world.facing) + 0.5 * DIRECTIONS
    around = horizons_around(skyline, behind)
    view.horizon_0 = max(view.horizon_0, around[0])
    view.horizon_1 = max(view.horizon_1, around[1])
    view.horizon_2 = max(view.horizon_2, around[2])
    view.horizon_3 = max(view.horizon_3, around[3])
    view.horizon_4 = max(view.horizon_4, around[4])
    view.horizon_5 = max(view.horizon_5, around[5])
    view.horizon_6 = max(view.horizon_6, around[6])
    view.horizon_7 = max(view.horizon_7, around[7])

    skyline = horizons(g, agent.coming_cell)
    now, left, right = _sights(d, world, _coming(agent), agent.guess_z, skyline)
    view.coming_sight = min(view.coming_sight, now)
    view.coming_sight_left = min(view.coming_sight_left, left)
    view.coming_sight_right = min(view.coming_sight_right, right)
    around = horizons_around(skyline, behind)
    view.coming_horizon_0 += around[0] * d.per_agent
    view.coming_horizon_1 += around[1] * d.per_agent
    view.coming_horizon_2 += around[2] * d.per_agent
    view.coming_horizon_3 += around[3] * d.per_agent
    view.coming_horizon_4 += around[4] * d.per_agent
    view.coming_horizon_5 += around[5] * d.per_agent
    view.coming_horizon_6 += around[6] * d.per_agent
    view.coming_horizon_7 += around[7] * d.per_agent


@each_world
def _note_centre(d: Design, world: World) -> None:
    team, view, back = world.team, world.sight, world.facing.conjugate()
    offset = (team.centre - world.position) * back
    view.centre_x, view.centre_y = scaled(offset, 1.0 / d.start_far)
    view.centre_z = bounded((team.centre_z - world.position_z) / d.start_far)
    view.centre_cos, view.centre_sin = scaled(direction(offset, length(offset)), 1.0)
    view.centre_velocity_x, view.centre_velocity_y = scaled(team.moving * back, 1.0 / d.agent_speed)
    view.centre_velocity_z = bounded(team.moving_z / d.agent_speed)
    view.hidden_share = min(team.hidden, 1.0)


@rule
def observe_team(design: Design, frame: Any, group: Group) -> None:
    """Fill the entries that look at the map, or at every agent."""
    _forget_team(design, group)
    _count(design, group)
    _note_sights(design, frame, group)
    _note_centre(design, group)


@each_world
def observe_relay(d: Design, world: World) -> None:
    """Fill the rest of the relay's `sight`."""
    view, back, per_speed = world.sight, world.facing.conjugate(), 1.0 / d.top_speed
    per_climb, per_yaw = 1.0 / d.top_climb, 1.0 / (d.top_yaw + 1e-200)
    view.min_bearing = bounded(world.across.low * d.bearing_scale)
    view.max_bearing = bounded(world.across.high * d.bearing_scale)
    view.min_elevation = bounded(world.upward.low * d.vertical_scale)
    view.max_elevation = bounded(world.upward.high * d.vertical_scale)
    view.velocity_x, view.velocity_y = scaled((world.velocity + world.drift) * back, per_speed)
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
