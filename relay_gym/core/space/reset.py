"""The kernel that sets an episode up."""

import math
from typing import Any

import numpy as np

from relay_gym.core.kernels import SET_UP_STREAM
from relay_gym.core.model.errors import draw_weather
from relay_gym.core.model.manoeuvres import RECORDED
from relay_gym.core.model.scoring import clear_totals
from relay_gym.core.model.streams import derive, episode_key
from relay_gym.core.space import placing
from relay_gym.core.space.pose_error import draw_pose_error, misplace
from relay_gym.core.space.tracking import forget
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of
from relay_gym.terrain.ground import EYE_HEIGHT, Ground, cell, height

Array = np.ndarray


@rule
def _come_to_rest(true: Any, world: Any, team: Array, k: int, key: np.uint64) -> None:
    world.key, world.step, world.slot = derive(key, 0), 0, 0
    world.position = world.velocity = world.asked = world.command = 0.0j
    world.position_z = world.velocity_z = world.command_z = 0.0
    world.yaw_rate = world.command_yaw = 0.0
    world.headroom = math.inf
    world.heading, world.facing = true.start_heading, true.start_facing
    clear_totals(world)
    draw_weather(true, world)
    draw_pose_error(true, world)
    for i in range(len(team)):
        agent = lane(team[i], k)
        agent.key, agent.velocity, agent.velocity_z = derive(key, i + 1), 0.0j, 0.0
        agent.redraw_step = agent.wake_step = agent.missed = 0


@rule
def _put_agents(true: Any, ground: Ground, world: Any, team: Array, k: int, starts: Array) -> None:
    """Put the agents at the given starts. A walker stands on the surface, whatever height it is
    given."""
    for i in range(len(starts)):
        agent = lane(team[i], k)
        agent.position = world.origin + complex(starts[i, 0], starts[i, 1])
        on_foot = true.walking and agent.behaviour != RECORDED
        agent.position_z = (
            height(ground, cell(ground, agent.position)) + EYE_HEIGHT if on_foot else starts[i, 2]
        )


@rule
def _start(
    true: Any, worst: Any, ground: Ground, world: Any, team: Array, k: int, given: Any
) -> bool:
    key, relay_start, agent_starts, origin, recorded, attempts = given
    _come_to_rest(true, world, team, k, key)
    key = derive(key, SET_UP_STREAM + 1)
    fits = (
        recorded
        or not true.walking
        or placing.place_walkers(true, worst, ground, world, team, k, key, attempts)
    )
    world.origin = origin[0] if len(origin) else world.position
    if len(relay_start):
        world.position = world.origin + complex(relay_start[0], relay_start[1])
        world.position_z = relay_start[2]
        world.heading, world.facing = true.start_heading, true.start_facing
    if len(agent_starts):
        _put_agents(true, ground, world, team, k, agent_starts)
        if recorded and not len(relay_start):
            fits = placing.place_behind_team(
                true, worst, ground, world, team, k, key, attempts // 10
            )
    elif not true.walking:
        for i in range(len(team)):
            placing.place_flyer(true, world, lane(team[i], k))
    elif len(relay_start):
        fits = placing.place_before_relay(true, ground, world, team, k, key, attempts // 10)
    return fits


@kernel
def place(
    true_table: Array,
    nominal_table: Array,
    worst_table: Array,
    worlds: Array,
    teams: Array,
    rows: Array,
    relay_start: Array,
    agent_starts: Array,
    origin: Array,
    layer: int,
    recorded: bool,
    attempts: int,
    frames: Array,
) -> bool:
    """Set up the next episode of the worlds in `rows`, and say whether a start fitted each.

    The starts are in the world frame, or empty to have them drawn. So is `origin`, on the map: the
    world frame of a generated one has the relay's drawn start at its origin. `frames` are of one
    map, and are tried in turn.
    """
    for j in range(len(rows)):
        b, k = rows[j] // LANES, rows[j] % LANES
        true, world, team = lane(block_of(true_table, b), k), lane(worlds[b], k), teams[b]
        worst, key = lane(block_of(worst_table, b), k), episode_key(world.seed, world.episode)
        world.layer = layer
        world.episode += 1
        given = key, relay_start, agent_starts[j], origin, recorded, attempts
        for f in range(len(frames)):
            if _start(true, worst, Ground(lane(frames[f], k), world.layer), world, team, k, given):
                break
        else:
            return False
        world.previous, world.previous_z = world.position, world.position_z
        world.looking = world.facing * world.yaw_error
        for i in range(len(team)):
            agent = lane(team[i], k)
            agent.previous, agent.previous_z, agent.clear = agent.position, agent.position_z, True
            misplace(world, 1.0)
            forget(lane(block_of(nominal_table, b), k), world, agent)
            misplace(world, -1.0)
    return True
