"""Worlds that agree with what a relay has sensed.

They are built from blank ones, and not by copying the real world and rubbing out its truth. So they
can hold nothing of it but the fields that `_take_relay` and `_take_estimate` name.
"""

import math
from typing import NamedTuple

import numpy as np

from relay_gym.core.model import manoeuvres as m
from relay_gym.core.model.errors import draw_weather
from relay_gym.core.model.scoring import clear_totals
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import derive, episode_key, noise, uniform
from relay_gym.core.model.vectors import direction, dot, length, limit, polar
from relay_gym.core.space.behaviours import HIDING_SHARE, way_out
from relay_gym.core.space.camera import in_frame, norm, to_camera
from relay_gym.core.space.sensing import remember
from relay_gym.core.space.walking import find_refuge
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import Group, block_of, lane_of
from relay_gym.scenario.behaviours import COVER, HEADING, RELAY, WAY_OUT
from relay_gym.terrain.ground import BLOCKED, EYE_HEIGHT, Ground, cell, footing, height
from relay_gym.terrain.lines import is_clear

Array = np.ndarray

_POSITION_ERROR = 0.3  # of a seen walker's place
_SPEED_ERROR = 0.35  # of an estimated velocity, as a share of the walkers' speed
_FOLLOWED_SECONDS = 1.5  # for which an unseen walker is taken to keep its velocity
_GROWTH_SECONDS = 4.0  # for which the error of its place grows
_TRIES = 12
IMAGINED = 2**62  # an episode that no real world reaches, so that none shares a stream with these
_STREAM = 2**42  # beyond any step's draws


class Knowledge(NamedTuple):
    """Where a batch of relays keep what they know, among whatever else."""

    worlds: Array
    teams: Array
    observations: Array
    sent: Array  # the last commands


@rule
def _take_relay(real: World, world: World) -> None:
    world.layer, world.origin = real.layer, real.origin
    world.residual, world.shielded = real.residual, real.shielded
    world.position, world.position_z = (
        real.position + real.pose_error,
        real.position_z + real.pose_error_z,
    )
    world.facing, world.yaw_rate = real.facing, real.yaw_rate
    world.heading = math.atan2(real.facing.imag, real.facing.real)
    # It measures only the sum of its own velocity and the wind.
    world.velocity, world.velocity_z = real.velocity + real.drift - world.drift, real.velocity_z
    world.command, world.command_z = real.command, real.command_z
    world.next_base, world.next_base_z = real.next_base, real.next_base_z
    world.command_yaw, world.headroom, world.link = real.command_yaw, real.headroom, real.link
    world.sensed_at, world.sensed_at_z = real.sensed_at, real.sensed_at_z
    world.sensed_facing = real.sensed_facing


@rule
def _take_estimate(real: Agent, agent: Agent) -> None:
    agent.estimate, agent.estimate_z, agent.standing = real.estimate, real.estimate_z, real.standing
    agent.estimate_velocity, agent.unseen = real.estimate_velocity, real.unseen
    agent.seen, agent.range = real.seen, real.range
    agent.reading = agent.track = real.track
    agent.reading_z = agent.track_z = real.track_z


@rule
def _stand(true: Constants, ground: Ground, world: World, agent: Agent, spot: complex) -> int:
    """Put a walker at `spot`, as its place when the relay last sensed. Return 0 if no one can walk
    there, 2 if it would then have been seen or missed as it really was, and otherwise 1."""
    at = cell(ground, spot)
    agent.position, agent.position_z = spot, height(ground, at) + EYE_HEIGHT
    if footing(ground, at) == BLOCKED:
        return 0
    offset, up = spot - world.sensed_at, agent.position_z - world.sensed_at_z
    agent.recalled, agent.recalled_z = offset * world.sensed_facing.conjugate(), up
    across, z = to_camera(true, agent.recalled, up)
    agent.clear = agent.was_clear = agent.seen or is_clear(
        ground, world.line, spot, agent.position_z, world.sensed_at, world.sensed_at_z
    )
    return 1 + (agent.seen or not (agent.clear and in_frame(true, across, z, norm(offset, up))))


@rule
def _place(true: Constants, ground: Ground, world: World, agent: Agent, key: np.uint64) -> None:
    """Place a walker near its estimate, and further from that the longer it has been unseen."""
    expected = agent.estimate + agent.estimate_velocity * min(agent.unseen, _FOLLOWED_SECONDS)
    uncertainty = _POSITION_ERROR + _SPEED_ERROR * true.agent_speed * min(
        agent.unseen, _GROWTH_SECONDS
    )
    best, most = agent.standing, 0
    for attempt in range(_TRIES):
        spot = (
            expected + complex(noise(key, 2 * attempt), noise(key, 2 * attempt + 1)) * uncertainty
        )
        fit = _stand(true, ground, world, agent, spot)
        if fit == 2:
            return
        if fit > most:
            best, most = spot, fit
    ring = 0
    while not _stand(true, ground, world, agent, best) and ring < 400:  # it was never on the ground
        ring += 1
        best = agent.standing + polar(2.4 * ring) * (0.25 * ring)


@rule
def _likeness(seen: complex, wished: complex) -> float:
    return math.exp(-dot(seen - wished, seen - wished) * (0.5 / _SPEED_ERROR**2))


@rule
def _guess_aim(true: Constants, ground: Ground, world: World, agent: Agent, key: np.uint64) -> None:
    """Give a walker one of `mixed`'s aims. Each is drawn with a chance that reflects how well it
    explains the estimated velocity."""
    seen = agent.estimate_velocity * (1.0 / true.agent_speed)
    offset = agent.position - world.position
    out = way_out(true, world, offset, agent.position_z - world.position_z)[0]
    find_refuge(ground, world, agent)
    way, walks = direction(seen, length(seen)), 0.25 * (1.0 - HIDING_SHARE)
    # A wall can slow any of them, so each keeps a share of its chance.
    wandering = walks * (0.15 * _likeness(seen, way) + 0.03)
    ramming = 2.0 * walks * (_likeness(seen, -direction(offset, length(offset))) + 0.03)
    escaping = walks * (_likeness(seen, direction(out, length(out))) + 0.03)
    homing = max(_likeness(seen, limit(agent.refuge - agent.position, 1.0)), _likeness(seen, 0.0j))
    hiding = HIDING_SHARE * (0.5 * homing + 0.03 + 0.5 * (agent.unseen > _FOLLOWED_SECONDS))
    draw = uniform(key, 0, 1) * (wandering + ramming + escaping + hiding)
    aim = COVER if draw >= wandering + ramming + escaping else WAY_OUT
    agent.aim = HEADING if draw < wandering else RELAY if draw < wandering + ramming else aim
    agent.near_aim, agent.heading = agent.aim, way * polar(0.15 * noise(key, 2 * _TRIES))
    # What is left of a manoeuvre of 2 to 6 s, at any moment of it.
    agent.redraw_step = 1 + int(
        (2.0 + 4.0 * math.sqrt(uniform(key, 0, 2))) * uniform(key, 0, 3) / true.dt
    )
    agent.behaviour = m.MIXED


@rule
def _fill_delay_line(true: Constants, group: Group, k: int, line: Array) -> None:
    """Fill in the time from the last measurement until now, with each walker at a steady
    velocity."""
    world = lane(group.worlds, k)
    delay = true.delay_whole + true.delay_fraction
    now, now_z, facing = world.position, world.position_z, world.facing
    for age in range(len(line) - 1, -1, -1):
        share = min(age / max(delay, 1.0), 1.0)
        world.position = now + (world.sensed_at - now) * share
        world.position_z = now_z + (world.sensed_at_z - now_z) * share
        world.facing = facing + (world.sensed_facing - facing) * share
        world.looking = world.facing * world.yaw_error
        for i in range(len(group.members)):
            agent = lane(group.members[i], k)
            agent.position = agent.previous + agent.velocity * (true.dt * max(delay - age, 0.0))
        remember(group, k, line[-age])


@kernel
def imagine(
    true_table: Array,
    known: Knowledge,
    rows: Array,
    worlds: Array,
    teams: Array,
    delay_lines: Array,
    frames: Array,
) -> None:
    """Make blank world w one that the relay of `rows[w]` could be in."""
    for w in range(len(rows)):
        b, k, real_b, real_k = w // LANES, w % LANES, rows[w] // LANES, rows[w] % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        key = episode_key(world.seed, IMAGINED)
        world.key, world.episode = derive(key, 0), IMAGINED + 1
        clear_totals(world)
        draw_weather(true, world)
        world.drift = world.weather.wind * true.wind
        _take_relay(lane(known.worlds[real_b], real_k), world)
        ground = Ground(lane_of(frames, w), world.layer)
        delay = true.dt * (true.delay_whole + true.delay_fraction)
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            agent.key = derive(key, i + 1)
            _take_estimate(lane(known.teams[real_b, i], real_k), agent)
            _place(true, ground, world, agent, derive(agent.key, _STREAM))
            _guess_aim(true, ground, world, agent, derive(agent.key, _STREAM))
            moving = limit(agent.estimate_velocity, true.agent_speed)
            there = cell(ground, agent.position + moving * delay)
            goes_on = footing(ground, there) != BLOCKED and agent.unseen <= _FOLLOWED_SECONDS
            agent.previous, agent.velocity = agent.position, moving * goes_on
            agent.position_z = height(ground, there) + EYE_HEIGHT if goes_on else agent.position_z
        _fill_delay_line(true, Group(worlds[b], teams[b], k, k + 1), k, delay_lines[w])
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            agent.previous, agent.previous_z = (
                agent.position - agent.velocity * true.dt,
                agent.position_z,
            )
            agent.in_view = agent.seen
            world.centroid += agent.position * (1.0 / teams.shape[1])
