"""What the relay observes, from its pose, the map and its estimates."""

import math
from typing import Any

import numpy as np

from relay_gym.core.model.senses import bounded, scaled
from relay_gym.core.model.state import WIDE, Agent, Constants, World
from relay_gym.core.model.vectors import clip, direction, either, length, limit
from relay_gym.core.space.camera import norm, to_level
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.numerics import TINY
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
def _forget_team(nominal: Constants, world: World) -> None:
    team, obs = world.team, world.observation
    team.centre = team.moving = 0.0j
    team.centre_z = team.moving_z = team.hidden = obs.spread = 0.0
    team.rank = math.inf
    obs.coming_sight = obs.coming_sight_left = obs.coming_sight_right = WIDE
    obs.horizon_0 = obs.horizon_1 = obs.horizon_2 = obs.horizon_3 = 0.0
    obs.horizon_4 = obs.horizon_5 = obs.horizon_6 = obs.horizon_7 = 0.0
    obs.coming_horizon_0 = obs.coming_horizon_1 = obs.coming_horizon_2 = 0.0
    obs.coming_horizon_3 = obs.coming_horizon_4 = obs.coming_horizon_5 = 0.0
    obs.coming_horizon_6 = obs.coming_horizon_7 = 0.0


@each_member
def _count(nominal: Constants, world: World, agent: Agent) -> None:
    team, recent = world.team, nominal.per_agent * (agent.unseen <= _RECENT_SECONDS)
    team.centre += agent.estimate * nominal.per_agent
    team.centre_z += agent.estimate_z * nominal.per_agent
    team.moving += agent.estimate_velocity * recent
    team.moving_z += agent.estimate_velocity_z * recent
    team.hidden += nominal.per_agent * (not agent.seen)


@rule
def _coming(agent: Agent) -> complex:
    return agent.estimate + agent.estimate_velocity * FORESIGHT_SECONDS


@each_member_on_map
def _find_cells(nominal: Constants, frame: Any, world: World, agent: Agent) -> None:
    ground = Ground(frame, world.layer)
    walkable = footing(ground, cell(ground, agent.estimate)) != BLOCKED
    agent.standing = either(walkable, agent.estimate, agent.standing)
    agent.estimate_cell, there = cell(ground, agent.standing), cell(ground, _coming(agent))
    agent.coming_cell = agent.estimate_cell if footing(ground, there) == BLOCKED else there


@rule
def look_up_team(nominal_block: Constants, frame: Any, group: Group) -> None:
    """Send for the skylines that `observe_team` reads. Other work can be done meanwhile."""
    _find_cells(nominal_block, frame, group)
    for i in range(len(group.members)):
        for k in range(group.first, group.last):
            agent = lane(group.members[i], k)
            fetch_horizons(lane(frame, k), agent.estimate_cell)
            fetch_horizons(lane(frame, k), agent.coming_cell)


@rule
def _sights(
    nominal: Constants, world: World, point: complex, z: float, skyline: Horizons
) -> tuple[float, float, float]:
    """Return how far the relay is above a skyline: where it is now, after circling to its left, and
    after circling to its right."""
    towards = world.position - point
    rising, way = steepness(world.position_z - z, length(towards)), compass(towards) + DIRECTIONS
    rising = rising if nominal.walking else 1.0
    return (
        bounded((rising - horizon(skyline, way)) * WIDE),
        bounded((rising - horizon(skyline, way - _ASIDE)) * WIDE),
        bounded((rising - horizon(skyline, way + _ASIDE)) * WIDE),
    )


@each_member_on_map
def _note_sights(nominal: Constants, frame: Any, world: World, agent: Agent) -> None:
    """Keep the entries of the agent nearest to being hidden, and the team's highest horizons."""
    ground, team, obs = Ground(frame, world.layer), world.team, world.observation
    skyline, back = horizons(ground, agent.estimate_cell), world.facing.conjugate()
    now, left, right = _sights(nominal, world, agent.standing, agent.estimate_z, skyline)
    rank = now - 2.0 * WIDE * (not agent.seen)
    is_worst, team.rank = rank < team.rank, min(rank, team.rank)
    x, y = scaled((agent.estimate - team.centre) * back, 4.0 / nominal.start_far)
    speed_x, speed_y = scaled(agent.estimate_velocity * back, 1.0 / nominal.agent_speed)
    if is_worst:
        obs.sight, obs.sight_left, obs.sight_right = now, left, right
        obs.worst_x, obs.worst_y = x, y
        obs.worst_velocity_x, obs.worst_velocity_y = speed_x, speed_y
        obs.worst_unseen = min(agent.unseen / _UNSEEN_SECONDS, WIDE)
    apart = norm(agent.estimate - team.centre, agent.estimate_z - team.centre_z)
    obs.spread = max(obs.spread, min(4.0 * apart / nominal.start_far, WIDE))

    behind = compass(world.facing) + 0.5 * DIRECTIONS
    around = horizons_around(skyline, behind)
    obs.horizon_0 = max(obs.horizon_0, around[0])
    obs.horizon_1 = max(obs.horizon_1, around[1])
    obs.horizon_2 = max(obs.horizon_2, around[2])
    obs.horizon_3 = max(obs.horizon_3, around[3])
    obs.horizon_4 = max(obs.horizon_4, around[4])
    obs.horizon_5 = max(obs.horizon_5, around[5])
    obs.horizon_6 = max(obs.horizon_6, around[6])
    obs.horizon_7 = max(obs.horizon_7, around[7])

    skyline = horizons(ground, agent.coming_cell)
    now, left, right = _sights(nominal, world, _coming(agent), agent.estimate_z, skyline)
    obs.coming_sight = min(obs.coming_sight, now)
    obs.coming_sight_left = min(obs.coming_sight_left, left)
    obs.coming_sight_right = min(obs.coming_sight_right, right)
    around = horizons_around(skyline, behind)
    obs.coming_horizon_0 += around[0] * nominal.per_agent
    obs.coming_horizon_1 += around[1] * nominal.per_agent
    obs.coming_horizon_2 += around[2] * nominal.per_agent
    obs.coming_horizon_3 += around[3] * nominal.per_agent
    obs.coming_horizon_4 += around[4] * nominal.per_agent
    obs.coming_horizon_5 += around[5] * nominal.per_agent
    obs.coming_horizon_6 += around[6] * nominal.per_agent
    obs.coming_horizon_7 += around[7] * nominal.per_agent


@each_world
def _note_centre(nominal: Constants, world: World) -> None:
    team, obs, back = world.team, world.observation, world.facing.conjugate()
    offset = (team.centre - world.position) * back
    obs.centre_x, obs.centre_y = scaled(offset, 1.0 / nominal.start_far)
    obs.centre_z = bounded((team.centre_z - world.position_z) / nominal.start_far)
    obs.centre_cos, obs.centre_sin = scaled(direction(offset, length(offset)), 1.0)
    obs.centre_velocity_x, obs.centre_velocity_y = scaled(
        team.moving * back, 1.0 / nominal.agent_speed
    )
    obs.centre_velocity_z = bounded(team.moving_z / nominal.agent_speed)
    obs.hidden_share = min(team.hidden, 1.0)


@rule
def observe_team(nominal_block: Constants, frame: Any, group: Group) -> None:
    """Fill the entries that look at the map, or at every agent."""
    _forget_team(nominal_block, group)
    _count(nominal_block, group)
    _note_sights(nominal_block, frame, group)
    _note_centre(nominal_block, group)


@each_world
def observe_relay(nominal: Constants, world: World) -> None:
    """Fill the rest of the relay's `observation`."""
    obs, back, per_speed = world.observation, world.facing.conjugate(), 1.0 / nominal.top_speed
    per_climb, per_yaw = 1.0 / nominal.top_climb, 1.0 / (nominal.top_yaw + TINY)
    obs.min_bearing = bounded(world.across.low * nominal.bearing_scale)
    obs.max_bearing = bounded(world.across.high * nominal.bearing_scale)
    obs.min_elevation = bounded(world.upward.low * nominal.vertical_scale)
    obs.max_elevation = bounded(world.upward.high * nominal.vertical_scale)
    obs.velocity_x, obs.velocity_y = scaled((world.velocity + world.drift) * back, per_speed)
    obs.velocity_z = bounded(world.velocity_z * per_climb)
    obs.yaw_rate = bounded(world.yaw_rate * per_yaw)
    obs.headroom = bounded(world.headroom / (2.0 * nominal.safe_distance))
    obs.last_command_x, obs.last_command_y = scaled(world.command * back, per_speed)
    obs.last_command_z = bounded(world.command_z * per_climb)
    obs.last_command_yaw = bounded(world.command_yaw * per_yaw)
    obs.weakest_link = clip(world.link, 0.0, WIDE)

    near = 1.0 * (world.least < nominal.range_unit)
    nearest, nearest_z = to_level(nominal, world.nearest, world.nearest_z)
    obs.nearest_range = min(world.least, nominal.range_unit) / nominal.range_unit
    obs.nearest_x, obs.nearest_y = scaled(nearest, near)
    obs.nearest_z = nearest_z * near

    obs.base_x, obs.base_y = scaled(limit(world.next_base, nominal.top_speed), per_speed)
    obs.base_z = clip(world.next_base_z * per_climb, -1.0, 1.0)
    # Read back as float32, so that a zero residual and the `bearing` policy agree to the bit.
    world.next_base = complex(np.float64(obs.base_x), np.float64(obs.base_y)) * nominal.top_speed
    world.next_base_z = np.float64(obs.base_z) * nominal.top_climb
