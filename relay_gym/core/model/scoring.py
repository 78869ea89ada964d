"""What really happened in a step, whatever the relay sensed, and what each side earns by it."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.sensing import border_distance, in_cone
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import clip, closest_approach, length

COLLISION_TOLERANCE = 1e-6  # m
BORDER_SHAPING_METRES = 2.0


@rule
def _collides(c: Physics, squared_distance: float) -> bool:
    return squared_distance < (c.safe_distance - COLLISION_TOLERANCE) ** 2


@each_world
def _forget_facts(c: Physics, world: World) -> None:
    facts = world.facts
    facts.closest = facts.border_distance = math.inf
    facts.farthest = facts.range_sum = facts.exposure = 0.0
    facts.in_view = True
    world.centroid = 0.0j


@each_member
def _move_agent(c: Physics, world: World, agent: Agent) -> None:
    before = agent.position - world.previous
    agent.position += agent.velocity * c.dt
    after = agent.position - world.position
    approach, distance = closest_approach(before, after), length(after)
    agent.distance, agent.colliding = distance, _collides(c, approach)
    # The cone is convex, so an agent in it at both ends of a step was in it throughout.
    agent.in_view = in_cone(c, after, distance)
    facts = world.facts
    facts.in_view &= agent.in_view
    facts.closest = min(facts.closest, approach)
    facts.border_distance = min(facts.border_distance, border_distance(c, after))
    facts.farthest = max(facts.farthest, distance)
    facts.range_sum += distance
    world.centroid += agent.position


@rule
def move_agents(physics: Physics, group: Group) -> None:
    """Move the agents, and add their paths, as seen from the moved relay, to the outcome."""
    _forget_facts(physics, group)
    _move_agent(physics, group)
    for k in range(group.first, group.last):
        c, world = lane(physics, k), lane(group.worlds, k)
        facts, outcome = world.facts, world.outcome
        world.centroid *= 1.0 / len(group.members)
        facts.mean_range = facts.range_sum / len(group.members)
        outcome.all_in_view &= facts.in_view
        outcome.all_linked &= facts.farthest <= c.link_range
        outcome.collision |= _collides(c, facts.closest)
        outcome.min_distance = min(outcome.min_distance, math.sqrt(facts.closest))


@each_member
def expose(c: Physics, world: World, agent: Agent) -> None:
    """How far an agent could get past the ring or a border if the relay flew on unawares."""
    reach = c.agent_speed * c.reaction_time
    offset = agent.position - (world.position + world.velocity * c.reaction_time)
    gap = min(length(offset) - c.safe_distance, border_distance(c, offset))
    # Or a relay that backs away as fast as a rammer comes could let it sit on the ring.
    gap = min(gap, agent.distance - c.safe_distance + 0.5 * reach)
    world.facts.exposure = max(world.facts.exposure, min(reach - gap, reach))


@each_world
def score(c: Physics, world: World) -> None:
    """Add a simulation step to the environment step's outcome and to the episode's totals."""
    facts, outcome, effort = world.facts, world.outcome, length(world.command)
    collision, linked = _collides(c, facts.closest), facts.farthest <= c.link_range
    reward = 0.0 - (
        c.view_weight * (not facts.in_view)
        + c.collision_weight * collision
        + c.link_weight * (not linked)
        + c.stretch_weight * clip(facts.farthest / c.link_range - 1.0, 0.0, 1.0)
        + c.effort_weight * effort
        + c.risk_weight * facts.exposure
        + c.smoothness_weight * world.change
    )
    outcome.relay_reward += reward
    outcome.cost += 1.0 * collision + 1.0 * (not facts.in_view)
    outcome.finished = world.step >= c.steps
    outcome.shield_change = max(outcome.shield_change, length(world.command - world.asked))

    world.steps_in_view += facts.in_view
    world.steps_linked += linked
    world.collisions += collision
    world.least_distance = min(world.least_distance, math.sqrt(facts.closest))
    world.least_border = min(world.least_border, facts.border_distance)
    world.range_sum += facts.mean_range
    world.effort_sum += effort
    world.change_sum += world.change
    world.reward_sum += reward


@each_world
def reward_agents(c: Physics, world: World) -> None:
    """Shaping is in metres: on angle, agents learn to park far away beside a border."""
    facts = world.facts
    near_border = math.exp(-max(facts.border_distance, 0.0) / BORDER_SHAPING_METRES)
    near_relay = c.safe_distance / max(math.sqrt(facts.closest), c.safe_distance)
    escape = (not facts.in_view) + c.shaping_weight * near_border
    ram = _collides(c, facts.closest) + c.shaping_weight * near_relay
    world.outcome.agents_reward += c.escape_weight * escape + c.ram_weight * ram


@each_world
def clear_outcome(c: Physics, world: World) -> None:
    outcome = world.outcome
    outcome.relay_reward = outcome.agents_reward = outcome.cost = outcome.shield_change = 0.0
    outcome.all_in_view = outcome.all_linked = True
    outcome.collision = outcome.finished = False
    outcome.min_distance = math.inf


@rule
def clear_totals(world: World) -> None:
    world.steps_in_view = world.steps_linked = world.collisions = 0
    world.range_sum = world.effort_sum = world.change_sum = world.reward_sum = 0.0
    world.least_distance = world.least_border = math.inf
