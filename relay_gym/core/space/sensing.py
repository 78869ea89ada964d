"""What reaches the relay: late, noisy directions of the agents in view, and the weakest link."""

import math

import numpy as np

from relay_gym.core.model.errors import drop_out, misranged
from relay_gym.core.model.senses import measure_link, recalled, turn
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import derive, noise
from relay_gym.core.model.vectors import direction, length
from relay_gym.core.space.camera import in_frame, norm, to_camera, unit
from relay_gym.core.space.facts import BLOCKED_LINK
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.prefetch import prefetch_beyond, prefetch_share
from relay_gym.machinery.stages import Group, each_member

_SECOND_NOISE = 2**41


@rule
def remember(group: Group, k: int, row: np.ndarray) -> None:
    """Write the present state into a row of the delay line. A row has two numbers for each agent,
    and then four for the relay."""
    world, relay = lane(group.worlds, k), 2 * len(group.members)
    row[relay], row[relay + 1] = world.position, world.position_z
    row[relay + 2], row[relay + 3] = world.facing, world.looking
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        row[2 * i], row[2 * i + 1] = agent.position, complex(agent.position_z, 1.0 * agent.clear)


@rule
def _recall(
    true: Constants, nominal: Constants, group: Group, k: int, delay_line: np.ndarray
) -> None:
    """Add a row to the delay line, and read it `delay` back."""
    world, relay = lane(group.worlds, k), 2 * len(group.members)
    world.slot = slot = world.slot + 1 if world.slot + 1 < len(delay_line) else 0
    for row in range(slot if world.step else 0, slot + 1 if world.step else len(delay_line)):
        remember(group, k, delay_line[row])
    whole, fraction = nominal.delay_whole, nominal.delay_fraction
    world.sensed_at = recalled(delay_line, slot, whole, fraction, relay)
    world.sensed_at_z = recalled(delay_line, slot, whole, fraction, relay + 1).real
    world.sensed_facing = recalled(delay_line, slot, whole, fraction, relay + 2)

    whole, fraction = true.delay_whole, true.delay_fraction
    origin = recalled(delay_line, slot, whole, fraction, relay)
    origin_z = recalled(delay_line, slot, whole, fraction, relay + 1).real
    looking = recalled(delay_line, slot, whole, fraction, relay + 3)
    back = (direction(looking, length(looking)) if fraction else looking).conjugate()
    for i in range(len(group.members)):
        agent = lane(group.members[i], k)
        lifted = recalled(delay_line, slot, whole, fraction, 2 * i + 1)
        agent.recalled = (recalled(delay_line, slot, whole, fraction, 2 * i) - origin) * back
        agent.recalled_z, agent.was_clear = lifted.real - origin_z, lifted.imag == 1.0
    world.link = 0.0


@rule
def _fetch_next_block(true: Constants, group: Group, k: int, delay_line: np.ndarray) -> None:
    """Prefetch this lane's share of the next block, and the rows of its delay line if that is in
    step with this one."""
    slot = lane(group.worlds, k).slot
    prefetch_share(group.worlds, 1, k)
    prefetch_beyond(delay_line[slot], LANES * delay_line.nbytes)
    prefetch_beyond(delay_line[slot - true.delay_whole], LANES * delay_line.nbytes)


@each_member
def _drop_out(true: Constants, world: World, agent: Agent) -> None:
    drop_out(true, agent, world.step)


@each_member
def _range(true: Constants, world: World, agent: Agent) -> None:
    distance = norm(agent.recalled, agent.recalled_z)
    in_reach = (distance < true.sense_distance) & (agent.missed == 0)
    agent.range = misranged(true, agent, world.step, distance) if in_reach else math.inf


@each_member
def _measure(true: Constants, world: World, agent: Agent) -> None:
    across, z = to_camera(true, agent.recalled, agent.recalled_z)
    distance = norm(across, z)
    sensed = (in_frame(true, across, z, distance) & agent.was_clear) | (not true.blind)
    agent.seen = sensed & (agent.missed == 0)

    across, z = unit(across, z)
    across *= turn(true.bearing_noise * noise(agent.key, world.step))
    second = noise(derive(agent.key, _SECOND_NOISE), world.step)
    upright = complex(across.real, z) * turn(true.bearing_noise * second)
    agent.reading, agent.reading_z = complex(upright.real, across.imag), upright.imag
    agent.range = math.inf
    world.link = max(world.link, distance * (1.0 if agent.was_clear else BLOCKED_LINK))


@rule
def sense(
    true_block: Constants, nominal_block: Constants, group: Group, delay_lines: np.ndarray
) -> None:
    """Measure the agents as they stood `delay` ago. Each lane has its own delay line."""
    for k in range(group.first, group.last):
        _recall(lane(true_block, k), lane(nominal_block, k), group, k, delay_lines[k])
        _fetch_next_block(lane(true_block, k), group, k, delay_lines[k])
    _drop_out(true_block, group)
    _measure(true_block, group)
    if not lane(true_block, 0).walking:  # only a flyer can come near enough
        _range(true_block, group)
    measure_link(true_block, group)
