"""Where the relay takes each agent to be. Nothing here reads an agent's true state."""

import math
from typing import Any

from relay_gym.core.model.senses import border_distance
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import direction, either, length, limit, on_side
from relay_gym.core.space.camera import norm, through, to_camera, to_level, unit, vertical_distance
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member
from relay_gym.terrain.ground import BLOCKED, EYE_HEIGHT, Ground, cell, footing, height

POSITION_SECONDS, VELOCITY_SECONDS = 0.15, 0.6  # over which an estimate follows its readings
FRESH_SECONDS = 0.55  # unseen for longer, an agent is placed anew
_FARTHEST = 10.0  # times `start_far`, for a bearing that meets no ground


@rule
def forget(nominal: Constants, world: World, agent: Agent) -> None:
    """Clear an agent's estimate. Until it is first seen, it is taken to be straight ahead of the
    camera."""
    ahead, ahead_z = to_level(nominal, nominal.typical_range + 0.0j, 0.0)
    agent.estimate = agent.standing = world.position + ahead * world.facing
    agent.estimate_z, agent.unseen = world.position_z + ahead_z, math.inf
    agent.estimate_velocity, agent.estimate_velocity_z = 0.0j, 0.0
    agent.track, agent.track_z = 1.0 + 0.0j, 0.0


@rule
def _ray(nominal: Constants, world: World, agent: Agent) -> tuple[complex, float]:
    ray, ray_z = to_level(nominal, agent.reading, agent.reading_z)
    return ray * world.sensed_facing, ray_z


@rule
def _first_ground(nominal: Constants, ground: Ground, world: World, agent: Agent) -> float:
    """Return the height of a walker where its ray first meets walkable ground."""
    stride = 1.0 / max(ground.frame.per_x, ground.frame.per_y)
    ray, ray_z = _ray(nominal, world, agent)
    for k in range(int(min(_FARTHEST * nominal.start_far / stride, 2000.0))):
        at = cell(ground, world.sensed_at + ray * (k * stride))
        eye = height(ground, at) + EYE_HEIGHT
        if world.sensed_at_z + ray_z * k * stride <= eye and footing(ground, at) != BLOCKED:
            return eye
    return world.sensed_at_z + ray_z * nominal.typical_range


@each_member_on_map
def _sight(nominal: Constants, frame: Any, world: World, agent: Agent) -> None:
    """Place a walker where its ray comes down to the height of its last estimate. A noisy ray may
    graze a roof, so buildings are ignored."""
    ground, (ray, ray_z) = Ground(frame, world.layer), _ray(nominal, world, agent)
    down = (agent.estimate_z - world.sensed_at_z) / (ray_z + math.copysign(1e-9, ray_z))
    down = min(down if down > 0.0 else nominal.typical_range, _FARTHEST * nominal.start_far)
    ranged = (
        agent.range if agent.range < math.inf else max(nominal.typical_range, nominal.range_unit)
    )
    agent.sighted = point = world.sensed_at + ray * (down if nominal.walking else ranged)
    # An unseen agent's result is not used, so it looks up a cell that is already in the cache.
    at = cell(ground, either(agent.seen, point, agent.standing))
    z = agent.estimate_z if footing(ground, at) == BLOCKED else height(ground, at) + EYE_HEIGHT
    agent.sighted_z = z if nominal.walking else world.sensed_at_z + ray_z * ranged


@each_member
def _update_estimate(nominal: Constants, world: World, agent: Agent) -> None:
    """Move an agent's estimate towards where it was sighted. One that is not seen stays where it
    last was."""
    since, fresh = min(agent.unseen + nominal.sample_time, 1e3), agent.unseen <= FRESH_SECONDS
    expected = agent.estimate + agent.estimate_velocity * since
    expected_z = agent.estimate_z + agent.estimate_velocity_z * since
    share = since / (since + POSITION_SECONDS) if fresh else 1.0
    rate = share / (since + VELOCITY_SECONDS) * (fresh & agent.seen)
    miss, miss_z = agent.sighted - expected, agent.sighted_z - expected_z
    agent.estimate = either(agent.seen, expected + miss * share, agent.estimate)
    agent.estimate_z = expected_z + miss_z * share if agent.seen else agent.estimate_z
    agent.estimate_velocity = limit(
        agent.estimate_velocity + miss * rate, 1.5 * nominal.agent_speed
    )
    agent.estimate_velocity_z += miss_z * rate * (not nominal.walking)
    agent.unseen = 0.0 if agent.seen else agent.unseen + nominal.sample_time


@rule
def locate(nominal_block: Constants, frame: Any, group: Group) -> None:
    """Move the estimate of each agent that is seen."""
    for i in range(len(group.members) * lane(nominal_block, 0).walking):
        for k in range(group.first, group.last):
            world, agent = lane(group.worlds, k), lane(group.members[i], k)
            if agent.seen & (agent.unseen > FRESH_SECONDS):
                ground = Ground(lane(frame, k), world.layer)
                agent.estimate_z = _first_ground(lane(nominal_block, k), ground, world, agent)
    _sight(nominal_block, frame, group)
    _update_estimate(nominal_block, group)


@rule
def _at_border(nominal: Constants, across: complex, z: float) -> tuple[complex, float]:
    """Return a direction, moved out to the nearest face of the camera's pyramid."""
    upright = complex(across.real, z)
    by_side = border_distance(nominal, across) <= vertical_distance(nominal, across, z)
    sideways = either(
        by_side, on_side(nominal.border, across.imag), direction(across, length(across))
    )
    upward = either(
        by_side, direction(upright, length(upright)), on_side(nominal.vertical_border, z)
    )
    return through(sideways, upward)


@each_member
def follow_tracks(nominal: Constants, world: World, agent: Agent) -> None:
    """Set the direction that the law follows for each agent. It follows an unseen walker to where
    that was last seen, and a flyer to the face by which it left. A flyer whose reading only dropped
    out keeps its direction."""
    offset = (agent.estimate - world.position) * world.facing.conjugate()
    up = agent.estimate_z - world.position_z
    across, z = to_camera(nominal, offset, up)
    guessed, guessed_z = unit(across, z)
    held, held_z = _at_border(nominal, agent.track, agent.track_z)
    lost = agent.missed == 0
    held, held_z = either(lost, held, agent.track), held_z if lost else agent.track_z
    held, held_z = either(nominal.walking, guessed, held), guessed_z if nominal.walking else held_z
    agent.track = either(agent.seen, agent.reading, held)
    agent.track_z = agent.reading_z if agent.seen else held_z

    ranged = agent.range < math.inf
    agent.bearing = either(ranged, agent.reading, agent.track)
    agent.bearing_z = agent.reading_z if ranged else agent.track_z
    distance = norm(offset, up)
    agent.range = distance if nominal.walking & (distance < nominal.sense_distance) else agent.range
