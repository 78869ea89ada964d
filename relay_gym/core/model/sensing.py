"""What the relay can know: late, noisy bearings in the cone, and ranges close by."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.state import Agent, Design, Physics, World
from relay_gym.core.model.streams import noise
from relay_gym.core.model.vectors import direction, from_half_tangent, length, on_side

VIEW_TOLERANCE = 1e-6  # rad


@rule
def border_distance(c: Physics, offset: complex) -> float:
    """How far inside the nearer border a point lies; negative outside the cone."""
    return offset.real * c.inward.real + abs(offset.imag) * c.inward.imag


@rule
def in_cone(c: Physics, offset: complex, distance: float) -> bool:
    return border_distance(c, offset) >= -VIEW_TOLERANCE * distance


@rule
def _recalled(past: np.ndarray, newest: int, whole: int, fraction: float, body: int) -> complex:
    """Where a body stood `whole + fraction` steps ago, between two rows of the delay line."""
    newer = newest - whole if newest >= whole else newest - whole + len(past)
    if fraction == 0.0:
        return past[newer, body]
    return past[newer, body] + (past[newer - 1, body] - past[newer, body]) * fraction


@rule
def _recall(c: Physics, d: Design, group: Group, k: int, past: np.ndarray) -> None:
    """Add a row to the delay line (the agents, then the relay), and read it `delay` back."""
    world, relay = lane(group.worlds, k), len(group.members)
    world.slot = slot = world.slot + 1 if world.slot + 1 < len(past) else 0
    past[slot, relay] = world.position
    if world.shielded:
        oldest = _recalled(past, slot, d.oldest_whole, d.oldest_fraction, relay)
        world.travelled = world.position - oldest
    whole, fraction = c.delay_whole, c.delay_fraction
    origin = _recalled(past, slot, whole, fraction, relay)
    for i in range(relay):
        agent = lane(group.members[i], k)
        past[slot, i] = agent.position
        agent.recalled = _recalled(past, slot, whole, fraction, i) - origin
    world.link = 0.0


@rule
def _turn(angle: float) -> complex:
    """The unit vector at a small angle, from the series of tan(angle/2). It never overshoots."""
    half = 0.5 * angle
    return from_half_tangent(half * (1.0 + half * half * (1.0 / 3.0)))


@each_member
def _measure(c: Physics, world: World, agent: Agent) -> None:
    offset = agent.recalled
    distance = length(offset)
    measured = direction(offset, distance) * _turn(c.bearing_noise * noise(agent.key, world.step))
    seen, held = in_cone(c, offset, distance), on_side(c.border, agent.track.imag)
    track = measured if seen | (not c.blind) else held
    in_reach = distance < c.sense_distance
    agent.seen, agent.track = seen, track
    agent.bearing = measured if in_reach else track
    agent.range = distance if in_reach else math.inf
    world.link = max(world.link, distance)


@each_world
def _measure_link(c: Physics, world: World) -> None:
    world.link = world.link / c.link_range * (1.0 + c.link_noise * noise(world.key, world.step))


@rule
def sense(physics: Physics, design: Design, group: Group, pasts: np.ndarray) -> None:
    """Measure the agents as they stood `delay` ago. `pasts` has a delay line for each lane."""
    for k in range(group.first, group.last):
        _recall(lane(physics, k), lane(design, k), group, k, pasts[k])
    _measure(physics, group)
    _measure_link(physics, group)
