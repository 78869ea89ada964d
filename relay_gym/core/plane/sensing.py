"""What the relay can know: late, noisy bearings in the cone, and ranges close by."""

import math

import numpy as np

from relay_gym.core.model.senses import in_cone, recalled, turn
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import noise
from relay_gym.core.model.vectors import direction, length, on_side
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member


@rule
def _recall(
    true: Constants, nominal: Constants, group: Group, k: int, delay_line: np.ndarray
) -> None:
    """Add a row to the delay line (the agents, then the relay), and read it `delay` back."""
    world, relay = lane(group.worlds, k), len(group.members)
    world.slot = slot = world.slot + 1 if world.slot + 1 < len(delay_line) else 0
    delay_line[slot, relay] = world.position
    if world.shielded:
        oldest = recalled(delay_line, slot, nominal.oldest_whole, nominal.oldest_fraction, relay)
        world.travelled = world.position - oldest
    whole, fraction = true.delay_whole, true.delay_fraction
    origin = recalled(delay_line, slot, whole, fraction, relay)
    for i in range(relay):
        agent = lane(group.members[i], k)
        delay_line[slot, i] = agent.position
        agent.recalled = recalled(delay_line, slot, whole, fraction, i) - origin
    world.link = 0.0


@rule
def reading(
    true: Constants, world: World, agent: Agent, offset: complex
) -> tuple[float, complex, bool]:
    """Return the true distance, the measured bearing, and whether the agent is in the cone."""
    distance = length(offset)
    measured = direction(offset, distance) * turn(true.bearing_noise * noise(agent.key, world.step))
    world.link = max(world.link, distance)
    return distance, measured, in_cone(true, offset, distance)


@each_member
def measure(true: Constants, world: World, agent: Agent) -> None:
    distance, measured, seen = reading(true, world, agent, agent.recalled)
    track = measured if seen | (not true.blind) else on_side(true.border, agent.track.imag)
    in_reach = distance < true.sense_distance
    agent.seen, agent.track = seen, track
    agent.bearing = measured if in_reach else track
    agent.range = distance if in_reach else math.inf


@rule
def recall(
    true_block: Constants, nominal_block: Constants, group: Group, delay_lines: np.ndarray
) -> None:
    """Find where the agents stood `delay` ago. `delay_lines` has a delay line for each lane."""
    for k in range(group.first, group.last):
        _recall(lane(true_block, k), lane(nominal_block, k), group, k, delay_lines[k])
