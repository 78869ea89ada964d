"""What the relay can know: late, noisy bearings in the cone, and ranges close by."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.senses import in_cone, recalled, turn
from relay_gym.core.model.state import Agent, Design, Physics, World
from relay_gym.core.model.streams import noise
from relay_gym.core.model.vectors import direction, length, on_side


@rule
def _recall(c: Physics, d: Design, group: Group, k: int, past: np.ndarray) -> None:
    """Add a row to the delay line (the agents, then the relay), and read it `delay` back."""
    world, relay = lane(group.worlds, k), len(group.members)
    world.slot = slot = world.slot + 1 if world.slot + 1 < len(past) else 0
    past[slot, relay] = world.position
    if world.shielded:
        oldest = recalled(past, slot, d.oldest_whole, d.oldest_fraction, relay)
        world.travelled = world.position - oldest
    whole, fraction = c.delay_whole, c.delay_fraction
    origin = recalled(past, slot, whole, fraction, relay)
    for i in range(relay):
        agent = lane(group.members[i], k)
        past[slot, i] = agent.position
        agent.recalled = recalled(past, slot, whole, fraction, i) - origin
    world.link = 0.0


@rule
def reading(c: Physics, world: World, agent: Agent, offset: complex) -> tuple[float, complex, bool]:
    """The true distance, the measured bearing, and whether the agent is in the cone."""
    distance = length(offset)
    measured = direction(offset, distance) * turn(c.bearing_noise * noise(agent.key, world.step))
    world.link = max(world.link, distance)
    return distance, measured, in_cone(c, offset, distance)


@each_member
def measure(c: Physics, world: World, agent: Agent) -> None:
    distance, measured, seen = reading(c, world, agent, agent.recalled)
    track = measured if seen | (not c.blind) else on_side(c.border, agent.track.imag)
    in_reach = distance < c.sense_distance
    agent.seen, agent.track = seen, track
    agent.bearing = measured if in_reach else track
    agent.range = distance if in_reach else math.inf


@rule
def recall(physics: Physics, design: Design, group: Group, pasts: np.ndarray) -> None:
    """Find where the agents stood `delay` ago. `pasts` has a delay line for each lane."""
    for k in range(group.first, group.last):
        _recall(lane(physics, k), lane(design, k), group, k, pasts[k])
