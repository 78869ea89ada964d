"""What really happened in a step, whatever the relay sensed."""

from typing import Any

from relay_gym.core.model.scoring import collides, forget_facts, tally
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import clip, dot, length
from relay_gym.core.space.camera import face_distance, in_frame, norm, to_camera
from relay_gym.core.space.sight_lines import trace_lines
from relay_gym.core.space.stages import each_member_on_map
from relay_gym.core.space.walking import cover, stride
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member
from relay_gym.numerics import TINY
from relay_gym.terrain.ground import Ground, steepness

BLOCKED_LINK = 2.0  # a radio reaches this many times less far with no clear line
_GAP_METRES = 15.0  # that count as one whole unit of steepness


@each_member
def _set_off(true: Constants, world: World, agent: Agent) -> None:
    """Begin an agent's move for this step. A flyer arrives at once, and a walker still has to take
    its strides."""
    agent.previous, agent.previous_z = agent.position, agent.position_z
    agent.position += agent.velocity * (true.dt * (not true.walking))
    agent.position_z += agent.velocity_z * (true.dt * (not true.walking))


@rule
def move_agents(true_block: Constants, frame: Any, group: Group) -> None:
    _set_off(true_block, group)
    for _ in range(lane(true_block, 0).legs * lane(true_block, 0).walking):
        stride(true_block, frame, group)


@each_member
def _judge(true: Constants, world: World, agent: Agent) -> None:
    before, before_z = agent.previous - world.previous, agent.previous_z - world.previous_z
    after, after_z = agent.position - world.position, agent.position_z - world.position_z
    travel, travel_z = after - before, after_z - before_z
    along = -(dot(before, travel) + before_z * travel_z)
    share = clip(along / (dot(travel, travel) + travel_z * travel_z + TINY), 0.0, 1.0)
    nearest, nearest_z = before + travel * share, before_z + travel_z * share
    approach, distance = dot(nearest, nearest) + nearest_z * nearest_z, norm(after, after_z)

    across, z = to_camera(true, after * world.looking.conjugate(), after_z)
    agent.distance, agent.colliding = distance, collides(true, approach)
    agent.in_frame = in_frame(true, across, z, distance)
    agent.in_view = agent.in_frame & agent.clear
    facts = world.facts
    world.outcome.all_in_frame &= agent.in_frame
    facts.in_view &= agent.in_view
    facts.closest = min(facts.closest, approach)
    facts.view_gap = facts.border_distance = min(
        facts.border_distance, face_distance(true, across, z)
    )
    facts.farthest = max(facts.farthest, distance * (1.0 if agent.clear else BLOCKED_LINK))
    facts.range_sum += distance
    world.centroid += agent.position
    world.centroid_z += agent.position_z


@rule
def judge(true_block: Constants, frame: Any, group: Group) -> None:
    """Add the paths of the moved relay and agents to the outcome."""
    forget_facts(true_block, group)
    if lane(true_block, 0).walking:
        trace_lines(true_block, frame, group)
    for k in range(group.first, group.last):
        lane(group.worlds, k).centroid_z = 0.0
    _judge(true_block, group)
    tally(true_block, group)
    for k in range(group.first, group.last):
        lane(group.worlds, k).centroid_z *= 1.0 / len(group.members)


@each_member_on_map
def note_sight_gap(true: Constants, frame: Any, world: World, agent: Agent) -> None:
    """Record roughly how many metres a walker is from being hidden. The sign is exact."""
    rising = steepness(world.position_z - agent.position_z, length(world.position - agent.position))
    gap = _GAP_METRES * (rising - cover(Ground(frame, world.layer), world, agent.position))
    world.facts.view_gap = min(
        world.facts.view_gap, max(gap, 0.01) if agent.clear else min(gap, -0.01)
    )


@each_member
def expose(true: Constants, world: World, agent: Agent) -> None:
    """Record how far an agent could get past the ring, a face or a wall, if the relay flew on
    without reacting."""
    reach = true.agent_speed * true.reaction_time
    offset = agent.position - (world.position + world.velocity * true.reaction_time)
    up = agent.position_z - (world.position_z + world.velocity_z * true.reaction_time)
    across, z = to_camera(true, offset * world.facing.conjugate(), up)
    gap = min(norm(offset, up) - true.safe_distance, face_distance(true, across, z))
    gap = min(gap, agent.distance - true.safe_distance + 0.5 * reach, world.facts.view_gap)
    world.facts.exposure = max(world.facts.exposure, min(reach - gap, reach))
