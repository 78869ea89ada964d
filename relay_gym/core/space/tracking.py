"""Where the relay takes each agent to be. Nothing here reads an agent's true state."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.stages import each_member
from relay_gym.core.model.senses import border_distance
from relay_gym.core.model.state import Agent, Design, World
from relay_gym.core.model.vectors import direction, either, length, limit, on_side
from relay_gym.core.space.camera import norm, through, to_camera, to_level, unit, vertical_distance
from relay_gym.terrain.ground import BLOCKED, EYE_HEIGHT, Ground, cell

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
def _first_ground(d: Design, g: Ground, world: World, ray: complex, ray_z: float) -> float:
    """The height of an agent where the ray first meets walkable ground."""
    stride = 1.0 / max(g.frame.per_x, g.frame.per_y)
    for k in range(int(min(_FARTHEST * d.start_far / stride, 2000.0))):
        at = cell(g, world.then + ray * (k * stride))
        eye = g.heights[at] + EYE_HEIGHT
        if g.footing[at] != BLOCKED and world.then_z + ray_z * k * stride <= eye:
            return eye
    return world.then_z + ray_z * d.usual_range


@rule
def _on_ground(
    d: Design, g: Ground, world: World, agent: Agent, ray: complex, ray_z: float
) -> tuple[complex, float]:
    """Where a ray meets the walkable ground near the last guess. A noisy ray may graze a roof, so
    buildings are looked through."""
    z = agent.guess_z if agent.unseen <= FRESH_SECONDS else _first_ground(d, g, world, ray, ray_z)
    per_metre, point = 1.0 / (ray_z + math.copysign(1e-9, ray_z)), agent.guess
    for _ in range(2):
        distance = (z - world.then_z) * per_metre
        point = world.then + ray * min(
            distance if distance > 0.0 else d.usual_range, _FARTHEST * d.start_far
        )
        at = cell(g, point)
        z = z if g.footing[at] == BLOCKED else g.heights[at] + EYE_HEIGHT
    return point, z


@rule
def locate(d: Design, g: Ground, world: World, agent: Agent) -> None:
    """Move the guess of an agent that is seen. One that is not stays where it last was."""
    agent.unseen += d.sample_time
    if not agent.seen:
        return
    ray, ray_z = to_level(d, agent.reading, agent.reading_z)
    ray *= world.then_facing
    if d.walking:
        point, z = _on_ground(d, g, world, agent, ray, ray_z)
    else:
        distance = agent.range if agent.range < math.inf else max(d.usual_range, d.range_unit)
        point, z = world.then + ray * distance, world.then_z + ray_z * distance
    since, agent.unseen = agent.unseen, 0.0
    if since > FRESH_SECONDS + d.dt:
        agent.guess, agent.guess_z = point, z
    else:
        agent.guess += agent.guess_velocity * since
        agent.guess_z += agent.guess_velocity_z * since
        miss, miss_z = point - agent.guess, z - agent.guess_z
        share = since / (since + POSITION_SECONDS)
        rate = share / (since + VELOCITY_SECONDS)
        agent.guess, agent.guess_z = agent.guess + miss * share, agent.guess_z + miss_z * share
        agent.guess_velocity = limit(agent.guess_velocity + miss * rate, 1.5 * d.agent_speed)
        agent.guess_velocity_z += miss_z * rate * (not d.walking)
    if g.footing[cell(g, agent.guess)] != BLOCKED:
        agent.standing = agent.guess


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
