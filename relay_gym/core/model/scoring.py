"""What each side earns by the facts of a step."""

import math

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import clip
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_world

COLLISION_TOLERANCE = 1e-6  # m
BORDER_SHAPING_METRES = 2.0
RELAY_TERMS = ("view", "collision", "link", "stretch", "effort", "risk", "smoothness", "served")
AGENTS_TERMS = ("escape", "ram", "cut")


@rule
def collides(true: Constants, squared_distance: float) -> bool:
    return squared_distance < (true.safe_distance - COLLISION_TOLERANCE) ** 2


@each_world
def forget_facts(true: Constants, world: World) -> None:
    facts = world.facts
    facts.closest = facts.border_distance = math.inf
    facts.farthest = facts.range_sum = facts.exposure = 0.0
    facts.in_view, facts.collided = True, False
    world.centroid = 0.0j


@rule
def tally(true_block: Constants, group: Group) -> None:
    """Add the facts, once every agent has been counted in them, to the outcome."""
    for k in range(group.first, group.last):
        true, world = lane(true_block, k), lane(group.worlds, k)
        facts, outcome = world.facts, world.outcome
        world.centroid *= 1.0 / len(group.members)
        facts.mean_range = facts.range_sum / len(group.members)
        facts.collided |= collides(true, facts.closest)
        outcome.all_in_view &= facts.in_view
        outcome.collision |= facts.collided
        outcome.min_distance = min(outcome.min_distance, math.sqrt(facts.closest))


@rule
def note_link(world: World, linked: bool, shortfall: float) -> None:
    """Record whether the team is linked, and by how much it falls short. The scores read nothing
    else of the link, whether that is a distance or a radio."""
    world.facts.linked, world.facts.shortfall = linked, clip(shortfall, 0.0, 1.0)
    world.outcome.all_linked &= linked


@each_world
def link_by_distance(true: Constants, world: World) -> None:
    farthest = world.facts.farthest
    note_link(world, farthest <= true.link_range, farthest / true.link_range - 1.0)


@rule
def penalties(true: Constants, world: World) -> tuple[float, ...]:
    """Return the relay's penalties for the last step, in the order of RELAY_TERMS."""
    facts = world.facts
    return (
        true.view_weight * (not facts.in_view),
        true.collision_weight * facts.collided,
        true.link_weight * (not facts.linked),
        true.stretch_weight * facts.shortfall,
        true.effort_weight * world.effort,
        true.risk_weight * facts.exposure,
        true.smoothness_weight * world.change,
        true.served_weight * (not (facts.in_view & facts.linked)),
    )


@each_world
def score(true: Constants, world: World) -> None:
    """Add a simulation step to the environment step's outcome and to the episode's totals."""
    facts, outcome, effort = world.facts, world.outcome, world.effort
    collision, linked = facts.collided, facts.linked
    view, crash, link, stretch, speed, risk, jitter, unserved = penalties(true, world)
    reward = 0.0 - (view + crash + link + stretch + speed + risk + jitter + unserved)
    outcome.relay_reward += reward
    outcome.cost += 1.0 * collision + 1.0 * (not facts.in_view)
    outcome.finished = world.step >= true.steps
    outcome.shield_change = max(outcome.shield_change, world.overruled)

    world.steps_in_view += facts.in_view
    world.steps_linked += linked
    world.steps_served += facts.in_view & linked
    world.collisions += collision
    world.least_distance = min(world.least_distance, math.sqrt(facts.closest))
    world.least_border = min(world.least_border, facts.border_distance)
    world.range_sum += facts.mean_range
    world.effort_sum += effort
    world.change_sum += world.change
    world.reward_sum += reward


@rule
def earnings(true: Constants, world: World) -> tuple[float, float, float]:
    """Return the agents' rewards for the last step, in the order of AGENTS_TERMS. The shaping is by
    distance, because if it is by angle they learn to park far away beside a border."""
    facts = world.facts
    near_border = math.exp(-max(facts.view_gap, 0.0) / BORDER_SHAPING_METRES)
    near_relay = true.safe_distance / max(math.sqrt(facts.closest), true.safe_distance)
    escape = (not facts.in_view) + true.shaping_weight * near_border
    ram = facts.collided + true.shaping_weight * near_relay
    cut = not facts.linked
    return true.escape_weight * escape, true.ram_weight * ram, true.cut_weight * cut


@each_world
def reward_agents(true: Constants, world: World) -> None:
    escape, ram, cut = earnings(true, world)
    world.outcome.agents_reward += escape + ram + cut
    world.agents_sum += escape + ram + cut


@each_world
def clear_outcome(true: Constants, world: World) -> None:
    outcome = world.outcome
    outcome.relay_reward = outcome.agents_reward = outcome.cost = outcome.shield_change = 0.0
    outcome.all_in_view = outcome.all_in_frame = outcome.all_linked = True
    outcome.collision = outcome.finished = outcome.fence_overruled = False
    outcome.min_distance = math.inf


@rule
def clear_totals(world: World) -> None:
    world.steps_in_view = world.steps_linked = world.steps_served = world.collisions = 0
    world.range_sum = world.effort_sum = world.change_sum = world.reward_sum = 0.0
    world.agents_sum = 0.0
    world.least_distance = world.least_border = math.inf
