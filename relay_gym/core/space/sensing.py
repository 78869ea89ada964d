"""What reaches the relay: late, noisy directions of the agents in view, and the weakest link."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import LANES, lane
from relay_gym.core.machinery.prefetch import prefetch_beyond, prefetch_share
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.errors import drop_out, misranged
from relay_gym.core.model.senses import measure_link, recalled, turn
from relay_gym.core.model.state import Agent, Design, Physics, World
from relay_gym.core.model.streams import derive, noise
from relay_gym.core.model.vectors import direction, length
from relay_gym.core.space.camera import in_frame, norm, to_camera, unit
from relay_gym.core.space.facts import BLOCKED_LINK

_SECOND_NOISE = 2**41


@rule
def _remember(group: Group, k: int, row: np.ndarray) -> None:
    """A row of the delay line has two words for each agent, and then four for the relay."""
    world, relay = lane(group.worlds, k), 2 * len(group.members)
    row[relay], row[relay + 1] = world.position, world.position_z
    row[relay + 2], row[relay + 3] = world.facing, world.looking
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        row[2 * i], row[2 * i + 1] = agent.position, complex(agent.position_z, 1.0 * agent.clear)


@rule
def _recall(c: Physics, d: Design, group: Group, k: int, past: np.ndarray) -> None:
    """Add a row to the delay line, and read it `delay` back."""
    world, relay = lane(group.worlds, k), 2 * len(group.members)
    world.slot = slot = world.slot + 1 if world.slot + 1 < len(past) else 0
    for row in range(slot if world.step else 0, slot + 1 if world.step else len(past)):
        _remember(group, k, past[row])
    whole, fraction = d.delay_whole, d.delay_fraction
    world.then = recalled(past, slot, whole, fraction, relay)
    world.then_z = recalled(past, slot, whole, fraction, relay + 1).real
    world.then_facing = recalled(past, slot, whole, fraction, relay + 2)

    whole, fraction = c.delay_whole, c.delay_fraction
    origin = recalled(past, slot, whole, fraction, relay)
    origin_z = recalled(past, slot, whole, fraction, relay + 1).real
    looking = recalled(past, slot, whole, fraction, relay + 3)
    back = (direction(looking, length(looking)) if fraction else looking).conjugate()
    for i in range(len(group.members)):
        agent, lifted = lane(group.members[i], k), recalled(past, slot, whole, fraction, 2 * i + 1)
        agent.recalled = (recalled(past, slot, whole, fraction, 2 * i) - origin) * back
        agent.recalled_z, agent.was_clear = lifted.real - origin_z, lifted.imag == 1.0
    world.link = 0.0


@rule
def _fetch_next_block(c: Physics, group: Group, k: int, past: np.ndarray) -> None:
    """This lane's share of it, and the rows of its delay line if it is in step with this one."""
    slot = lane(group.worlds, k).slot
    prefetch_share(group.worlds, 1, k)
    prefetch_beyond(past[slot], LANES * past.nbytes)
    prefetch_beyond(past[slot - c.delay_whole], LANES * past.nbytes)


@each_member
def _drop_out(c: Physics, world: World, agent: Agent) -> None:
    drop_out(c, agent, world.step)


@each_member
def _range(c: Physics, world: World, agent: Agent) -> None:
    distance = norm(agent.recalled, agent.recalled_z)
    in_reach = (distance < c.sense_distance) & (agent.missed == 0)
    agent.range = misranged(c, agent, world.step, distance) if in_reach else math.inf


@each_member
def _measure(c: Physics, world: World, agent: Agent) -> None:
    across, z = to_camera(c, agent.recalled, agent.recalled_z)
    distance = norm(across, z)
    sensed = (in_frame(c, across, z, distance) & agent.was_clear) | (not c.blind)
    agent.seen = sensed & (agent.missed == 0)

    across, z = unit(across, z)
    across *= turn(c.bearing_noise * noise(agent.key, world.step))
    second = noise(derive(agent.key, _SECOND_NOISE), world.step)
    upright = complex(across.real, z) * turn(c.bearing_noise * second)
    agent.reading, agent.reading_z = complex(upright.real, across.imag), upright.imag
    agent.range = math.inf
    world.link = max(world.link, distance * (1.0 if agent.was_clear else BLOCKED_LINK))


@rule
def sense(physics: Physics, design: Design, group: Group, pasts: np.ndarray) -> None:
    """Measure the agents as they stood `delay` ago. `pasts` has a delay line for each lane."""
    for k in range(group.first, group.last):
        _recall(lane(physics, k), lane(design, k), group, k, pasts[k])
        _fetch_next_block(lane(physics, k), group, k, pasts[k])
    _drop_out(physics, group)
    _measure(physics, group)
    if not lane(physics, 0).walking:  # only a flyer can come near enough
        _range(physics, group)
    measure_link(physics, group)
