"""How the relay's action becomes its setpoint, and how it then flies and turns."""

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.loops import across
from relay_gym.core.machinery.stages import Group, each_world
from relay_gym.core.model.errors import blow
from relay_gym.core.model.series import rotation, settled
from relay_gym.core.model.state import Design, Limits, Physics, World
from relay_gym.core.model.vectors import clip, either, limit
from relay_gym.core.model.vehicle import (
    action_vector,
    catching_up,
    due_age,
    flown,
    parts_of_step,
    send,
)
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


@each_world
def _follow(c: Physics, world: World) -> None:
    """The level velocity and the vertical one each have the acceleration limit, and the yaw rate
    has the lag alone."""
    seconds, level = world.due_seconds, limit(world.due, c.level_cap)
    moved, world.velocity = flown(world.velocity, level, c.lag, c.relay_accel, seconds)
    world.position += moved

    error_z = clip(world.due_lift.real, -c.climb_cap, c.climb_cap) - world.velocity_z
    share, integral = catching_up(abs(error_z), c.lag, c.relay_accel, seconds, settled)
    world.position_z += world.velocity_z * seconds + error_z * integral
    world.velocity_z += error_z * share

    turning = clip(world.due_lift.imag, -c.yaw_cap, c.yaw_cap) - world.yaw_rate
    share = settled(seconds, c.lag)
    turned = world.yaw_rate * seconds + turning * (seconds - c.lag * share)
    world.heading += turned
    world.facing = either(turned == 0.0, world.facing, rotation(world.heading))
    world.yaw_rate += turning * share


@each_world
def _drift(c: Physics, world: World) -> None:
    blow(c, world)
    world.looking = world.facing * world.squint
    world.step += 1


@rule
def fly(physics: Physics, group: Group, sent: np.ndarray) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        send(sent[k, 0], world.command)
        send(sent[k, 1], complex(world.command_z, world.command_yaw))
        world.previous, world.previous_z = world.position, world.position_z
    for older in range(parts_of_step(physics, group) - 1, -1, -1):
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            age = due_age(lane(physics, k), world, older)
            world.due, world.due_lift = sent[k, 0, age], sent[k, 1, age]
        _follow(physics, group)
    _drift(physics, group)
