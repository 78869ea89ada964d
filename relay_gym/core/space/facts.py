"""What really happened in a step, whatever the relay sensed."""

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.manoeuvres import RECORDED
from relay_gym.core.model.scoring import COLLISION_TOLERANCE, collides, tally
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import clip, dot, length
from relay_gym.core.space.camera import face_distance, in_frame, norm, to_camera
from relay_gym.core.space.walking import walk
from relay_gym.terrain.ground import (
    BLOCKED,
    EYE_HEIGHT,
    Ground,
    cell,
    compass,
    horizon,
    is_clear,
    steepness,
)

BLOCKED_LINK = 2.0  # a radio reaches this many times less far with no clear line
_GAP_METRES = 15.0  # that count as one whole unit of steepness


@rule
def move_agents(c: Physics, g: Ground, group: Group, k: int, stepping: bool) -> None:
    """Move a world's agents, and test its sight lines and the relay's path against the map."""
    world = lane(group.worlds, k)
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        agent.previous, agent.previous_z = agent.position, agent.position_z
        if stepping and c.walking and agent.behaviour != RECORDED:
            walk(g, agent, agent.velocity * c.dt)
        elif stepping:
            agent.position += agent.velocity * c.dt
            agent.position_z += agent.velocity_z * c.dt
            at = cell(g, agent.position)
            if c.walking and g.footing[at] != BLOCKED:
                agent.position_z = g.heights[at] + EYE_HEIGHT  # a stray fix does not climb a roof
        agent.clear = not c.walking or is_clear(
            g, agent.position, agent.position_z, world.position, world.position_z
        )
    below = c.safe_distance - COLLISION_TOLERANCE
    world.facts.collided = c.walking and not is_clear(
        g, world.previous, world.previous_z - below, world.position, world.position_z - below
    )
    world.centroid_z = 0.0


@each_member
def _judge(c: Physics, world: World, agent: Agent) -> None:
    before, before_z = agent.previous - world.previous, agent.previous_z - world.previous_z
    after, after_z = agent.position - world.position, agent.position_z - world.position_z
    travel, travel_z = after - before, after_z - before_z
    along = -(dot(before, travel) + before_z * travel_z)
    share = clip(along / (dot(travel, travel) + travel_z * travel_z + 1e-200), 0.0, 1.0)
    nearest, nearest_z = before + travel * share, before_z + travel_z * share
    approach, distance = dot(nearest, nearest) + nearest_z * nearest_z, norm(after, after_z)

    across, z = to_camera(c, after * world.looking.conjugate(), after_z)
    agent.distance, agent.colliding = distance, collides(c, approach)
    agent.in_frame = in_frame(c, across, z, distance)
    agent.in_view = agent.in_frame & agent.clear
    facts = world.facts
    world.outcome.all_in_frame &= agent.in_frame
    facts.in_view &= agent.in_view
    facts.closest = min(facts.closest, approach)
    facts.view_gap = facts.border_distance = min(facts.border_distance, face_distance(c, across, z))
    facts.farthest = max(facts.farthest, distance * (1.0 if agent.clear else BLOCKED_LINK))
    facts.range_sum += distance
    world.centroid += agent.position
    world.centroid_z += agent.position_z


@rule
def judge(physics: Physics, group: Group) -> None:
    """After `forget_facts` and `move_agents`: add the agents' paths to the outcome."""
    _judge(physics, group)
    tally(physics, group)
    for k in range(group.first, group.last):
        lane(group.worlds, k).centroid_z *= 1.0 / len(group.members)


@rule
def sight_gap(g: Ground, world: World, agent: Agent) -> float:
    """About how many metres a walker is from being hidden. Its sign is exact."""
    towards = world.position - agent.position
    rising = steepness(world.position_z - agent.position_z, length(towards))
    gap = _GAP_METRES * (rising - horizon(g, cell(g, agent.position), compass(towards)))
    return max(gap, 0.01) if agent.clear else min(gap, -0.01)


@each_member
def expose(c: Physics, world: World, agent: Agent) -> None:
    """How far an agent could get past the ring or a face if the relay flew on unawares."""
    reach = c.agent_speed * c.reaction_time
    offset = agent.position - (world.position + world.velocity * c.reaction_time)
    up = agent.position_z - (world.position_z + world.velocity_z * c.reaction_time)
    across, z = to_camera(c, offset * world.facing.conjugate(), up)
    gap = min(norm(offset, up) - c.safe_distance, face_distance(c, across, z))
    gap = min(gap, agent.distance - c.safe_distance + 0.5 * reach)
    world.facts.exposure = max(world.facts.exposure, min(reach - gap, reach))
