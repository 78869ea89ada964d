"""Where the relay takes each agent to be. Nothing here reads an agent's true state."""

import math
from typing import Any

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.senses import border_distance
from relay_gym.core.model.state import Agent, Design, World
from relay_gym.core.model.vectors import direction, either, length, limit, on_side
from relay_gym.core.space.camera import norm, through, to_camera, to_level, unit, vertical_distance
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.terrain.ground import BLOCKED, EYE_HEIGHT, Ground, cell, footing, height

POSITION_SECONDS, VELOCITY_SECONDS = 0.15, 0.6  # over which a guess follows its readings
FRESH_SECONDS = 0.55  # unseen for longer, an agent is placed anew
_FARTHEST = 10.0  # times `start_far`, for a bearing that meets no ground


@rule
def forget(d: Design, world: World, agent: Agent) -> None:
    """Until it is first seen, an agent is taken to be straight ahead of the camera."""
    ahead, ahead_z = to_level(d, d.usual_range + 0.0j, 0.0)
    agent.guess = agent.standing = world.position + ahead * world.facing
    agent.guess_z, agent.unseen = world.position_z + ahead_z, math.inf
    agent.guess_velocity, agent.guess_velocity_z = 0.0j, 0.0
    agent.track, agent.track_z = 1.0 + 0.0j, 0.0


@rule
def _ray(d: Design, world: World, agent: Agent) -> tuple[complex, float]:
    ray, ray_z = to_level(d, agent.reading, agent.reading_z)
    return ray * world.then_facing, ray_z


@rule
def _first_ground(d: Design, g: Ground, world: World, agent: Agent) -> float:
    """The height of a walker where its ray first meets walkable ground."""
    stride, (ray, ray_z) = 1.0 / max(g.frame.per_x, g.frame.per_y), _ray(d, world, agent)
    for k in range(int(min(_FARTHEST * d.start_far / stride, 2000.0))):
        at = cell(g, world.then + ray * (k * stride))
        eye = height(g, at) + EYE_HEIGHT
        if world.then_z + ray_z * k * stride <= eye and footing(g, at) != BLOCKED:
            return eye
    return world.then_z + ray_z * d.usual_range


@each_member_on_map
def _sight(d: Design, frame: Any, world: World, agent: Agent) -> None:
    """A walker is where its ray comes down to the ground at its last guess. A noisy ray may graze
    a roof, so buildings are looked through."""
    g, (ray, ray_z) = Ground(frame, world.sheet), _ray(d, world, agent)
    down = (agent.guess_z - world.then_z) / (ray_z + math.copysign(1e-9, ray_z))
    down = min(down if down > 0.0 else d.usual_range, _FARTHEST * d.start_far)
    ranged = agent.range if agent.range < math.inf else max(d.usual_range, d.range_unit)
    agent.sighted = point = world.then + ray * (down if d.walking else ranged)
    # An unseen agent's result is not used, so it looks up a cell that is already in the cache.
    at = cell(g, either(agent.seen, point, agent.standing))
    z = agent.guess_z if footing(g, at) == BLOCKED else height(g, at) + EYE_HEIGHT
    agent.sighted_z = z if d.walking else world.then_z + ray_z * ranged


@each_member
def _update_guess(d: Design, world: World, agent: Agent) -> None:
    """One that is not seen stays where it last was."""
    since, fresh = min(agent.unseen + d.sample_time, 1e3), agent.unseen <= FRESH_SECONDS
    expected = agent.guess + agent.guess_velocity * since
    expected_z = agent.guess_z + agent.guess_velocity_z * since
    share = since / (since + POSITION_SECONDS) if fresh else 1.0
    rate = share / (since + VELOCITY_SECONDS) * (fresh & agent.seen)
    miss, miss_z = agent.sighted - expected, agent.sighted_z - expected_z
    agent.guess = either(agent.seen, expected + miss * share, agent.guess)
    agent.guess_z = expected_z + miss_z * share if agent.seen else agent.guess_z
    agent.guess_velocity = limit(agent.guess_velocity + miss * rate, 1.5 * d.agent_speed)
    agent.guess_velocity_z += miss_z * rate * (not d.walking)
    agent.unseen = 0.0 if agent.seen else agent.unseen + d.sample_time


@rule
def locate(design: Design, frame: Any, group: Group) -> None:
    """Move the guess of each agent that is seen."""
    for i in range(len(group.members) * lane(design, 0).walking):
        for k in range(group.first, group.last):
            world, agent = lane(group.worlds, k), lane(group.members[i], k)
            if agent.seen & (agent.unseen > FRESH_SECONDS):
                g = Ground(lane(frame, k), world.sheet)
                agent.guess_z = _first_ground(lane(design, k), g, world, agent)
    _sight(design, frame, group)
    _update_guess(design, group)


@rule
def _at_border(d: Design, across: complex, z: float) -> tuple[complex, float]:
    """A direction, moved out to the nearest face."""
    upright = complex(across.real, z)
    by_side = border_distance(d, across) <= vertical_distance(d, across, z)
    sideways = either(by_side, on_side(d.border, across.imag), direction(across, length(across)))
    upward = either(by_side, direction(upright, length(upright)), on_side(d.vertical_border, z))
    return through(sideways, upward)


@each_member
def follow_tracks(d: Design, world: World, agent: Agent) -> None:
    """The law follows an unseen walker to where it was last seen, and a flyer to the face by which
    it left. A flyer whose reading only dropped out keeps its direction."""
    offset, up = (
        (agent.guess - world.position) * world.facing.conjugate(),
        agent.guess_z - world.position_z,
    )
    across, z = to_camera(d, offset, up)
    guessed, guessed_z = unit(across, z)
    held, held_z = _at_border(d, agent.track, agent.track_z)
    lost = agent.missed == 0
    held, held_z = either(lost, held, agent.track), held_z if lost else agent.track_z
    held, held_z = either(d.walking, guessed, held), guessed_z if d.walking else held_z
    agent.track = either(agent.seen, agent.reading, held)
    agent.track_z = agent.reading_z if agent.seen else held_z

    ranged = agent.range < math.inf
    agent.bearing = either(ranged, agent.reading, agent.track)
    agent.bearing_z = agent.reading_z if ranged else agent.track_z
    distance = norm(offset, up)
    agent.range = distance if d.walking & (distance < d.sense_distance) else agent.range
