"""What really happened in a step, whatever the relay sensed, and what each side earns by it."""

import math
from typing import NamedTuple

from relay_gym.core.jit import rule
from relay_gym.core.sensing import border_distance, in_cone
from relay_gym.core.state import Constants, Outcome, Team, World
from relay_gym.core.vectors import clip, closest_approach, length

COLLISION_TOLERANCE = 1e-6  # m
BORDER_SHAPING_METRES = 2.0


class Facts(NamedTuple):
    in_view: bool
    collision: bool
    linked: bool
    closest: float  # at any moment of the step
    farthest: float
    mean_range: float
    border_distance: float


@rule
def move_agents(c: Constants, world: World, team: Team, relay_before: complex, dt: float) -> Facts:
    """Move the agents on by `dt`, and judge their paths as seen from the moved relay."""
    contact = (c.safe_distance - COLLISION_TOLERANCE) ** 2
    in_view = True
    closest = border = math.inf
    farthest = range_sum = 0.0
    for i in range(len(team)):
        agent = team[i]
        before = agent.position - relay_before
        agent.position += agent.velocity * dt
        after = agent.position - world.position
        approach = closest_approach(before, after)
        agent.distance = length(after)
        agent.colliding = approach < contact
        # The cone is convex, so an agent in it at both ends of a step was in it throughout.
        agent.in_view = in_cone(c, after, agent.distance)
        in_view &= agent.in_view
        closest = min(closest, approach)
        border = min(border, border_distance(c, after))
        farthest = max(farthest, agent.distance)
        range_sum += agent.distance
    linked = farthest <= c.link_range
    mean_range = range_sum / len(team)
    return Facts(
        in_view, closest < contact, linked, math.sqrt(closest), farthest, mean_range, border
    )


@rule
def exposure(c: Constants, world: World, team: Team) -> float:
    """How far an agent could get past the ring or a border if the relay flew on unawares."""
    reach = c.agent_speed * c.reaction_time
    ahead = world.position + world.velocity * c.reaction_time
    gap = math.inf
    for i in range(len(team)):
        offset = team[i].position - ahead
        gap = min(gap, length(offset) - c.safe_distance, border_distance(c, offset))
        # Or a relay that backs away as fast as a rammer comes could let it sit on the ring.
        gap = min(gap, team[i].distance - c.safe_distance + 0.5 * reach)
    return clip(reach - gap, 0.0, reach)


@rule
def relay_reward(c: Constants, facts: Facts, effort: float, risk: float) -> float:
    return 0.0 - (
        c.view_weight * (not facts.in_view)
        + c.collision_weight * facts.collision
        + c.link_weight * (not facts.linked)
        + c.stretch_weight * clip(facts.farthest / c.link_range - 1.0, 0.0, 1.0)
        + c.effort_weight * effort
        + c.risk_weight * risk
    )


@rule
def agents_reward(c: Constants, facts: Facts) -> float:
    """Shaping is in metres: on angle, agents learn to park far away beside a border."""
    near_border = math.exp(-max(facts.border_distance, 0.0) / BORDER_SHAPING_METRES)
    near_relay = c.safe_distance / max(facts.closest, c.safe_distance)
    escape = (not facts.in_view) + c.shaping_weight * near_border
    ram = facts.collision + c.shaping_weight * near_relay
    return c.escape_weight * escape + c.ram_weight * ram


@rule
def clear_outcome(outcome: Outcome) -> None:
    outcome.relay_reward = outcome.agents_reward = outcome.cost = outcome.shield_change = 0.0
    outcome.all_in_view = outcome.all_linked = True
    outcome.collision = outcome.finished = False
    outcome.min_distance = math.inf


@rule
def note_facts(facts: Facts, outcome: Outcome) -> None:
    outcome.all_in_view &= facts.in_view
    outcome.all_linked &= facts.linked
    outcome.collision |= facts.collision
    outcome.min_distance = min(outcome.min_distance, facts.closest)


@rule
def clear_totals(world: World) -> None:
    world.steps_in_view = world.steps_linked = world.collisions = 0
    world.range_sum = world.effort_sum = world.reward_sum = 0.0
    world.least_distance = math.inf


@rule
def score(c: Constants, world: World, team: Team, facts: Facts, outcome: Outcome) -> None:
    """Add a simulation step to the environment step's outcome and to the episode's totals."""
    effort = length(world.command)
    reward = relay_reward(
        c, facts, effort, exposure(c, world, team) if c.risk_weight > 0.0 else 0.0
    )
    note_facts(facts, outcome)
    outcome.relay_reward += reward
    outcome.cost += 1.0 * facts.collision + 1.0 * (not facts.in_view)
    outcome.finished = world.step >= c.steps
    if c.shield:
        outcome.shield_change = max(outcome.shield_change, length(world.command - world.asked))
    if c.reward_agents:
        outcome.agents_reward += agents_reward(c, facts)

    world.steps_in_view += facts.in_view
    world.steps_linked += facts.linked
    world.collisions += facts.collision
    world.least_distance = min(world.least_distance, facts.closest)
    world.range_sum += facts.mean_range
    world.effort_sum += effort
    world.reward_sum += reward
