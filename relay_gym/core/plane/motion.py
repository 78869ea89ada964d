"""Where things start, how the relay's action becomes its command, and how it then moves."""

import math

import numpy as np

from relay_gym.core.model.series import settled
from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.streams import START_ANGLE, START_RANGE, uniform
from relay_gym.core.model.vectors import either, length, limit, polar
from relay_gym.core.model.vehicle import catching_up
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_world


@rule
def start_offset(true: Constants, key: np.uint64) -> complex:
    distance = true.start_near + (true.start_far - true.start_near) * uniform(key, 0, START_RANGE)
    return polar(true.start_angle * (2.0 * uniform(key, 0, START_ANGLE) - 1.0)) * distance


@rule
def wanted(nominal: Constants, world: World) -> complex:
    """Return the velocity that the relay's action stands for."""
    corrected = world.next_base + world.action * nominal.residual_speed
    return either(world.residual, corrected, world.action * nominal.top_speed)


@each_world
def ask_shield(nominal: Constants, world: World) -> None:
    world.asked = wanted(nominal, world)  # the shield applies the cap itself


@each_world
def command_relay(nominal: Constants, world: World) -> None:
    world.flown_base = world.next_base * world.residual
    asked = limit(wanted(nominal, world), nominal.cap)
    command = either(world.shielded, world.safe, asked)
    world.effort, world.change = length(command), length(command - world.command)
    world.overruled = length(command - asked)
    world.asked, world.command = asked, command


@each_world
def move_relay(true: Constants, world: World) -> None:
    """Move the relay by the exact solution of lag·v' = command − v over one step."""
    world.previous = world.position
    if true.relay_accel == math.inf:
        command = limit(world.command, true.drawn_cap)
        change = (command - world.velocity) * true.response
        world.position += command * true.dt - change * true.lag
        world.velocity += change
    world.step += 1


@rule
def any_is_limited(true_block: Constants, group: Group) -> bool:
    limited = False
    for k in range(group.first, group.last):
        limited |= lane(true_block, k).relay_accel < math.inf
    return limited


@each_world
def move_limited_relay(true: Constants, world: World) -> None:
    """Move a relay whose acceleration is limited. This is slower than `move_relay`, and so has a
    separate loop."""
    if true.relay_accel < math.inf:
        error = limit(world.command, true.drawn_cap) - world.velocity
        share, integral = catching_up(length(error), true.lag, true.relay_accel, true.dt, settled)
        world.position += world.velocity * true.dt + error * integral
        world.velocity += error * share
