"""What really happened in a step, whatever the relay sensed."""

from relay_gym.core.machinery.stages import each_member
from relay_gym.core.model.scoring import collides
from relay_gym.core.model.senses import border_distance, in_cone
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import closest_approach, length


@each_member
def move_agents(c: Physics, world: World, agent: Agent) -> None:
    """Move an agent, and add its path, as seen from the moved relay, to the facts."""
    before = agent.position - world.previous
    agent.position += agent.velocity * c.dt
    after = agent.position - world.position
    approach, distance = closest_approach(before, after), length(after)
    agent.distance, agent.colliding = distance, collides(c, approach)
    after *= world.squint.conjugate()
    # The cone is convex, so an agent in it at both ends of a step was in it throughout.
    agent.in_view = in_cone(c, after, distance)
    facts = world.facts
    facts.in_view &= agent.in_view
    facts.closest = min(facts.closest, approach)
    facts.view_gap = facts.border_distance = min(facts.border_distance, border_distance(c, after))
    facts.farthest = max(facts.farthest, distance)
    facts.range_sum += distance
    world.centroid += agent.position


@each_member
def expose(c: Physics, world: World, agent: Agent) -> None:
    """How far an agent could get past the ring or a border if the relay flew on unawares."""
    reach = c.agent_speed * c.reaction_time
    offset = agent.position - (world.position + world.velocity * c.reaction_time)
    gap = min(length(offset) - c.safe_distance, border_distance(c, offset))
    # Or a relay that backs away as fast as a rammer comes could let it sit on the ring.
    gap = min(gap, agent.distance - c.safe_distance + 0.5 * reach)
    world.facts.exposure = max(world.facts.exposure, min(reach - gap, reach))
