"""Where things start, how the relay's action becomes its command, and how it then moves."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.stages import each_world
from relay_gym.core.model.state import Design, Physics, World
from relay_gym.core.model.streams import START_ANGLE, START_RANGE, uniform
from relay_gym.core.model.vectors import either, length, limit, polar
from relay_gym.core.model.vehicle import catching_up


@rule
def start_offset(c: Physics, key: np.uint64) -> complex:
    distance = c.start_near + (c.start_far - c.start_near) * uniform(key, 0, START_RANGE)
    return polar(c.start_angle * (2.0 * uniform(key, 0, START_ANGLE) - 1.0)) * distance


@rule
def wanted(d: Design, world: World) -> complex:
    """The velocity that the relay's action stands for."""
    corrected = world.next_base + world.action * d.residual_speed
    return either(world.residual, corrected, world.action * d.top_speed)


@each_world
def ask_shield(d: Design, world: World) -> None:
    world.asked = wanted(d, world)  # the shield applies the cap itself


@each_world
def command_relay(d: Design, world: World) -> None:
    world.flown_base = world.next_base * world.residual
    asked = limit(wanted(d, world), d.cap)
    command = either(world.shielded, world.safe, asked)
    world.effort, world.change = length(command), length(command - world.command)
    world.overruled = length(command - asked)
    world.asked, world.command = asked, command


@each_world
def move_relay(c: Physics, world: World) -> None:
    """The exact solution of lag·v' = command − v over one step."""
    world.previous = world.position
    if c.relay_accel == math.inf:
        command = limit(world.command, c.drawn_cap)
        change = (command - world.velocity) * c.response
        world.position += command * c.dt - change * c.lag
        world.velocity += change
    world.step += 1


@rule
def _as_released(seconds: float, lag: float) -> float:
    """The library's exponential does not vectorise, but released episodes have its last digits."""
    return -math.expm1(-seconds / max(lag, 1e-200))


@each_world
def move_limited_relay(c: Physics, world: World) -> None:
    """The same where |v'| is limited. It needs an exponential, and so a loop of its own."""
    if c.relay_accel < math.inf:
        error = limit(world.command, c.drawn_cap) - world.velocity
        share, integral = catching_up(length(error), c.lag, c.relay_accel, c.dt, _as_released)
        world.position += world.velocity * c.dt + error * integral
        world.velocity += error * share
