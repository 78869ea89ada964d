"""How the relay's action becomes its setpoint, and how it then flies and turns."""

from typing import Any

import numpy as np

from relay_gym.core.model.errors import blow
from relay_gym.core.model.series import rotation, settled
from relay_gym.core.model.state import Constants, World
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
from relay_gym.core.space.fence import (
    any_is_fenced,
    fenced_climb,
    fenced_level,
    is_fenced,
    must_pull_up_through,
)
from relay_gym.core.space.pose_error import misplace
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.loops import across
from relay_gym.machinery.stages import Group, each_world
from relay_gym.terrain.ground import Ground


@rule
def take_action(world: World, action: np.ndarray) -> None:
    world.action = action_vector(action[0], action[1])
    world.action_z, world.action_yaw = clip(action[2], -1.0, 1.0), clip(action[3], -1.0, 1.0)


@rule
def _asked(nominal: Constants, world: World) -> tuple[complex, float]:
    corrected = world.next_base + world.action * nominal.residual_speed
    asked = limit(either(world.residual, corrected, world.action * nominal.top_speed), nominal.cap)
    asked *= world.facing
    up = world.next_base_z + world.action_z * nominal.residual_speed
    up = clip(
        up if world.residual else world.action_z * nominal.top_climb,
        -nominal.climb_cap,
        nominal.climb_cap,
    )
    world.command_yaw = world.action_yaw * nominal.top_yaw
    return asked, up


@rule
def _command(
    worst: Constants, world: World, asked: complex, up: float, level: complex, lift: float
) -> None:
    """Record the command for this step. `level` and `lift` are what the fence leaves of `asked` and
    `up`."""
    pulling_up = world.shielded & (world.headroom < 0.0)
    command, command_z = level * (not pulling_up), worst.pull_up if pulling_up else lift
    world.effort = norm(command, command_z)
    world.change = norm(command - world.command, command_z - world.command_z)
    world.overruled = norm(command - asked, command_z - up)
    world.asked, world.command, world.command_z = asked, command, command_z


@rule
def command_within(
    worst: Constants, ground: Ground, world: World, asked: complex, up: float
) -> None:
    level, lift = asked, up
    if is_fenced(worst, ground.frame):
        misplace(world, 1.0)
        if world.shielded:
            level = fenced_level(worst, ground, world, asked)
        lift = fenced_climb(worst, world, up)
        misplace(world, -1.0)
        world.outcome.fence_overruled |= world.shielded and must_pull_up_through(worst, world)
    _command(worst, world, asked, up, level, lift)


@across
def _command_freely(nominal: Constants, worst: Constants, world: World) -> None:
    asked, up = _asked(nominal, world)
    _command(worst, world, asked, up, asked, up)


@rule
def command_relay(nominal: Constants, worst: Constants, frame: Any, group: Group) -> None:
    if not any_is_fenced(worst, frame, group):
        _command_freely(group.first, group.last, (nominal, worst, group.worlds))
        return
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        asked, up = _asked(lane(nominal, k), world)
        command_within(lane(worst, k), Ground(lane(frame, k), world.layer), world, asked, up)


@each_world
def _follow(true: Constants, world: World) -> None:
    """Move the velocities towards the command. The horizontal and the vertical velocity each have
    the acceleration limit, and the yaw rate has only the lag."""
    seconds, level = world.due_seconds, limit(world.due, true.level_cap)
    moved, world.velocity = flown(world.velocity, level, true.lag, true.relay_accel, seconds)
    world.position += moved

    error_z = clip(world.due_lift.real, -true.climb_cap, true.climb_cap) - world.velocity_z
    share, integral = catching_up(abs(error_z), true.lag, true.relay_accel, seconds, settled)
    world.position_z += world.velocity_z * seconds + error_z * integral
    world.velocity_z += error_z * share

    turning = clip(world.due_lift.imag, -true.yaw_cap, true.yaw_cap) - world.yaw_rate
    share = settled(seconds, true.lag)
    turned = world.yaw_rate * seconds + turning * (seconds - true.lag * share)
    world.heading += turned
    world.facing = either(turned == 0.0, world.facing, rotation(world.heading))
    world.yaw_rate += turning * share


@each_world
def _drift(true: Constants, world: World) -> None:
    blow(true, world)
    world.looking = world.facing * world.yaw_error
    world.step += 1


@rule
def fly(true_block: Constants, group: Group, sent: np.ndarray) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        send(sent[k, 0], world.command)
        send(sent[k, 1], complex(world.command_z, world.command_yaw))
        world.previous, world.previous_z = world.position, world.position_z
    for older in range(parts_of_step(true_block, group) - 1, -1, -1):
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            age = due_age(lane(true_block, k), world, older)
            world.due, world.due_lift = sent[k, 0, age], sent[k, 1, age]
        _follow(true_block, group)
    _drift(true_block, group)
