"""What really happened in a step, whatever the relay sensed."""

from relay_gym.core.model.scoring import collides
from relay_gym.core.model.senses import border_distance, in_cone
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import closest_approach, length
from relay_gym.machinery.stages import each_member


@each_member
def move_agents(true: Constants, world: World, agent: Agent) -> None:
    """Move an agent, and add its path, as seen from the moved relay, to the facts."""
    before = agent.position - world.previous
    agent.position += agent.velocity * true.dt
    after = agent.position - world.position
    approach, distance = closest_approach(before, after), length(after)
    agent.distance, agent.colliding = distance, collides(true, approach)
    after *= world.yaw_error.conjugate()
    # The cone is convex, so an agent in it at both ends of a step was in it throughout.
    agent.in_view = in_cone(true, after, distance)
    facts = world.facts
    facts.in_view &= agent.in_view
    facts.closest = min(facts.closest, approach)
    facts.view_gap = facts.border_distance = min(
        facts.border_distance, border_distance(true, after)
    )
    facts.farthest = max(facts.farthest, distance)
    facts.range_sum += distance
    world.centroid += agent.position


@each_member
def expose(true: Constants, world: World, agent: Agent) -> None:
    """Record how far an agent could get past the ring or a border, if the relay flew on without
    reacting."""
    reach = true.agent_speed * true.reaction_time
    offset = agent.position - (world.position + world.velocity * true.reaction_time)
    gap = min(length(offset) - true.safe_distance, border_distance(true, offset))
    # Or a relay that backs away as fast as a rammer comes could let it sit on the ring.
    gap = min(gap, agent.distance - true.safe_distance + 0.5 * reach)
    world.facts.exposure = max(world.facts.exposure, min(reach - gap, reach))
