"""Where an episode starts: with every agent in view, and the relay at rest with room to pull up."""

import math

import numpy as np

from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import LIFT, START_ANGLE, START_RANGE, derive, uniform
from relay_gym.core.model.vectors import polar
from relay_gym.core.space.camera import norm, through, to_camera, to_level
from relay_gym.core.space.fence import has_room
from relay_gym.core.space.pose_error import misplace
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.terrain.ground import BLOCKED, EYE_HEIGHT, Ground, cell, footing, height
from relay_gym.terrain.lines import is_clear

_TRIES = 40  # for each agent, at each place
_HUDDLE = 0.8  # of the team's radius, within which walkers start
_MIDDLE = 0.6  # of the starting part of the image, in which their centre does


@rule
def _drawn_offset(
    true: Constants, world: World, key: np.uint64, share: float
) -> tuple[complex, float]:
    """Draw the offset from the relay to a point in its image, within `share` of the part where
    agents start."""
    distance = true.start_near + (true.start_far - true.start_near) * uniform(key, 0, START_RANGE)
    sideways = polar(share * true.start_angle * (2.0 * uniform(key, 0, START_ANGLE) - 1.0))
    upward = polar(share * true.start_vertical_angle * (2.0 * uniform(key, 0, LIFT) - 1.0))
    across, z = through(sideways, upward)
    level, up = to_level(true, across, z)
    return level * world.facing * distance, up * distance


@rule
def place_flyer(true: Constants, world: World, agent: Agent) -> None:
    offset, up = _drawn_offset(true, world, agent.key, 1.0)
    agent.position, agent.position_z = world.position + offset, world.position_z + up


@rule
def starts_well(true: Constants, ground: Ground, world: World, agent: Agent, loose: bool) -> bool:
    """Return whether an agent's place is a valid start. If `loose`, it need only be in view and
    outside the ring."""
    offset, up = agent.position - world.position, agent.position_z - world.position_z
    across, z = to_camera(true, offset * world.facing.conjugate(), up)
    share = 0.95 / max(true.start_spread, 1e-9) if loose else 1.0
    near, far = (1.2 * true.safe_distance, math.inf) if loose else (true.start_near, true.start_far)
    return (
        near - 1e-9 <= norm(offset, up) <= far + 1e-9
        and abs(math.atan2(across.imag, across.real)) <= share * true.start_angle + 1e-9
        and abs(math.atan2(z, across.real)) <= share * true.start_vertical_angle + 1e-9
        and is_clear(
            ground, world.line, agent.position, agent.position_z, world.position, world.position_z
        )
    )


@rule
def _gather(
    true: Constants,
    ground: Ground,
    world: World,
    team: np.ndarray,
    k: int,
    centre: complex,
    key: np.uint64,
) -> bool:
    """Put the walkers around `centre`, which is itself each one's last try."""
    radius = _HUDDLE * min(true.team_radius, 0.3 * true.start_far)
    for i in range(len(team)):
        agent, agent_key, placed = lane(team[i], k), derive(key, 100 + i), False
        for attempt in range(_TRIES):
            reach = radius * math.sqrt(uniform(agent_key, attempt, 0)) * (attempt < _TRIES - 1)
            agent.position = centre + polar(math.tau * uniform(agent_key, attempt, 1)) * reach
            at = cell(ground, agent.position)
            agent.position_z = height(ground, at) + EYE_HEIGHT
            if footing(ground, at) != BLOCKED and starts_well(true, ground, world, agent, False):
                placed = True
                break
        if not placed:
            return False
    return True


@rule
def _may_start(worst: Constants, ground: Ground, world: World) -> bool:
    misplace(world, 1.0)
    fits = has_room(worst, ground, world)
    misplace(world, -1.0)
    return fits


@rule
def _hover(
    true: Constants,
    worst: Constants,
    ground: Ground,
    world: World,
    centre: complex,
    z: float,
    key: np.uint64,
) -> bool:
    """Put the relay where it looks at a point, and say whether it has room there."""
    offset, up = _drawn_offset(true, world, key, _MIDDLE)
    world.position, world.position_z = centre - offset, z - up
    return _may_start(worst, ground, world)


@rule
def place_walkers(
    true: Constants,
    worst: Constants,
    ground: Ground,
    world: World,
    team: np.ndarray,
    k: int,
    key: np.uint64,
    attempts: int,
) -> bool:
    """Try places all over the map until the relay and its team fit one."""
    frame = ground.frame
    for attempt in range(attempts):
        attempt_key, place = (
            derive(key, attempt),
            derive(key, attempt - attempt % true.poses_per_place),
        )
        centre = complex(
            uniform(place, 1, 0) * frame.columns / frame.per_x,
            uniform(place, 1, 1) * frame.rows / frame.per_y,
        )
        if true.turns_at_start:
            world.heading = math.tau * uniform(attempt_key, 2, 0) - math.pi
            world.facing = polar(world.heading)
        at = cell(ground, centre)
        z = height(ground, at) + EYE_HEIGHT
        if (
            footing(ground, at) != BLOCKED
            and _hover(true, worst, ground, world, centre, z, attempt_key)
            and is_clear(ground, world.line, centre, z, world.position, world.position_z)
            and _gather(true, ground, world, team, k, centre, attempt_key)
        ):
            return True
    return False


@rule
def place_before_relay(
    true: Constants,
    ground: Ground,
    world: World,
    team: np.ndarray,
    k: int,
    key: np.uint64,
    attempts: int,
) -> bool:
    """Place the team in front of a relay that is placed already."""
    for attempt in range(attempts):
        attempt_key = derive(key, attempt)
        if _gather(
            true,
            ground,
            world,
            team,
            k,
            world.position + _drawn_offset(true, world, attempt_key, 1.0)[0],
            attempt_key,
        ):
            return True
    return False


@rule
def place_behind_team(
    true: Constants,
    worst: Constants,
    ground: Ground,
    world: World,
    team: np.ndarray,
    k: int,
    key: np.uint64,
    attempts: int,
) -> bool:
    """Place the relay behind a team that is placed already. Later tries turn the relay, and then
    relax the start's spread and distances. If no place sees them all, it takes the one that sees
    most."""
    centre, z, most = 0.0j, 0.0, -1
    for i in range(len(team)):
        centre += lane(team[i], k).position * (1.0 / len(team))
        z += lane(team[i], k).position_z / len(team)
    best = world.position, world.position_z, world.heading
    for attempt in range(attempts):
        attempt_key, late = derive(key, attempt), attempt / attempts
        if late > 0.02:
            world.heading = math.tau * uniform(attempt_key, 1, 0) - math.pi
            world.facing = polar(world.heading)
        _hover(true, worst, ground, world, centre, z, attempt_key)
        stretch = 1.0 + max(late - 0.1, 0.0) * 3.0
        world.position = centre + (world.position - centre) * stretch
        world.position_z = z + (world.position_z - z) * stretch
        if _may_start(worst, ground, world):
            seen = 0
            for i in range(len(team)):
                seen += starts_well(true, ground, world, lane(team[i], k), late > 0.05)
            if seen == len(team):
                return True
            if seen > most and late > 0.05:
                most, best = seen, (world.position, world.position_z, world.heading)
    world.position, world.position_z, world.heading = best
    world.facing = polar(world.heading)
    return most >= 0
