"""How the relay's action becomes its setpoint, and how it then flies and turns."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.stages import across
from relay_gym.core.model.errors import blow, squint
from relay_gym.core.model.state import Design, Limits, Physics, World
from relay_gym.core.model.vectors import clip, either, length, limit, polar
from relay_gym.core.model.vehicle import action_vector, catching_up, send
from relay_gym.core.space.camera import norm


@rule
def take_action(world: World, action: np.ndarray) -> None:
    world.action = action_vector(action[0], action[1])
    world.action_z, world.action_yaw = clip(action[2], -1.0, 1.0), clip(action[3], -1.0, 1.0)


@across
def command_relay(d: Design, e: Limits, world: World) -> None:
    corrected = world.next_base + world.action * d.residual_speed
    asked = limit(either(world.residual, corrected, world.action * d.top_speed), d.cap)
    asked *= world.facing
    up = world.next_base_z + world.action_z * d.residual_speed
    up = clip(up if world.residual else world.action_z * d.top_climb, -d.climb_cap, d.climb_cap)
    pulling_up = world.shielded & (world.headroom < 0.0)
    command, command_z = asked * (not pulling_up), e.pull_up if pulling_up else up
    world.effort = norm(command, command_z)
    world.change = norm(command - world.command, command_z - world.command_z)
    world.overruled = norm(command - asked, command_z - up)
    world.asked, world.command, world.command_z = asked, command, command_z
    world.command_yaw = world.action_yaw * d.top_yaw


@rule
def _responding(c: Physics, error: float, seconds: float) -> tuple[float, float]:
    if seconds == c.dt and error <= c.relay_accel * (c.lag + 1e-200):  # no exponential is needed
        return c.response, c.dt - c.lag * c.response
    return catching_up(error, c.lag, c.relay_accel, seconds)


@rule
def follow(c: Physics, world: World, level: complex, lift: complex, seconds: float) -> None:
    """Fly a level velocity, and `lift`, which is up + i·yaw rate. The level velocity and the
    vertical one each have the acceleration limit, and the yaw rate has the lag alone."""
    error = limit(level, c.level_cap) - world.velocity
    share, integral = _responding(c, length(error), seconds)
    world.position += world.velocity * seconds + error * integral
    world.velocity += error * share

    error_z = clip(lift.real, -c.climb_cap, c.climb_cap) - world.velocity_z
    share, integral = _responding(c, abs(error_z), seconds)
    world.position_z += world.velocity_z * seconds + error_z * integral
    world.velocity_z += error_z * share

    turning = clip(lift.imag, -c.yaw_cap, c.yaw_cap) - world.yaw_rate
    share = c.response if seconds == c.dt else -math.expm1(-seconds / max(c.lag, 1e-200))
    world.heading += world.yaw_rate * seconds + turning * (seconds - c.lag * share)
    world.yaw_rate += turning * share


@rule
def fly(c: Physics, world: World, sent: np.ndarray) -> None:
    """One step. Under dead time it begins on an older command than it ends on."""
    world.previous, world.previous_z, heading = world.position, world.position_z, world.heading
    send(sent[0], world.command)
    send(sent[1], complex(world.command_z, world.command_yaw))
    for older in range(1 if c.dead_fraction else 0, -1, -1):
        age, share = c.dead_whole + older, c.dead_fraction if older else 1.0 - c.dead_fraction
        follow(c, world, sent[0, age], sent[1, age], share * c.dt)
    if world.heading != heading:
        world.facing = polar(world.heading)
    blow(c, world)
    world.looking = world.facing * squint(c, world)
    world.step += 1
