"""The bearing law on a rectangular image: the paper's, once in each of the image's two planes."""

import math
from typing import Any

from relay_gym.core.model.control import TIE_TOLERANCE, alert, closing_speed, tracking
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import clip, direction, dot, either, half_tangent, length
from relay_gym.core.space.camera import in_frame, to_level
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.scenario.envelope import STEEPEST_COSINE


@rule
def evade(
    nominal: Constants, command: complex, command_z: float, bearing: complex, bearing_z: float
) -> tuple[complex, float]:
    """Return `command`, changed so that an agent at `bearing` cannot close in."""
    closing = closing_speed(nominal, dot(command, bearing) + command_z * bearing_z)
    if in_frame(nominal, bearing, bearing_z, 1.0) and bearing.real >= STEEPEST_COSINE:
        return command - closing / bearing.real, command_z  # along the axis, which loses no agent
    return command - bearing * closing, command_z - bearing_z * closing


@each_world
def _forget_extremes(nominal: Constants, world: World) -> None:
    world.across.low = world.upward.low = world.least = math.inf
    world.across.high = world.upward.high = -math.inf


@rule
def _note(found: Any, projected: complex) -> None:
    bearing = direction(projected, length(projected))
    angle = half_tangent(bearing)
    lower, higher = angle < found.low, angle > found.high
    found.low, found.lowest = min(angle, found.low), either(lower, bearing, found.lowest)
    found.high, found.highest = max(angle, found.high), either(higher, bearing, found.highest)


@each_member
def _note_extremes(nominal: Constants, world: World, agent: Agent) -> None:
    _note(world.across, agent.track)
    _note(world.upward, complex(agent.track.real, agent.track_z))
    nearer = agent.range < world.least
    world.least = min(agent.range, world.least)
    world.nearest = either(nearer, agent.bearing, world.nearest)
    world.nearest_z = agent.bearing_z if nearer else world.nearest_z


@each_world
def _track(nominal: Constants, world: World) -> None:
    """Run the paper's law in both planes. Each asks for some retreat, and more retreat only opens
    its gaps, so the greater one serves both."""
    across = tracking(nominal.gain, world.across.lowest, world.across.highest)
    upward = tracking(nominal.vertical_gain, world.upward.lowest, world.upward.highest)
    world.next_base = complex(min(across.real, upward.real), across.imag)
    world.next_base_z = upward.imag


@each_world
def _level(nominal: Constants, world: World) -> None:
    """Turn the law's command into the level frame. Over terrain it also climbs, at full speed where
    the shield would pull up."""
    world.next_base, up = to_level(nominal, world.next_base, world.next_base_z)
    low = clip(1.0 - world.headroom / nominal.safe_distance, 0.0, 1.0)
    world.next_base_z = up + (max(nominal.top_climb, up) - up) * low


@rule
def bearing_law(nominal_block: Constants, group: Group) -> None:
    """Find each team's extremes, and set `next_base` to the law's command in the level frame."""
    _forget_extremes(nominal_block, group)
    _note_extremes(nominal_block, group)
    _track(nominal_block, group)
    for k in range(group.first, group.last):
        nominal, world = lane(nominal_block, k), lane(group.worlds, k)
        if world.least < nominal.ramp_end and nominal.avoidance:
            evading, evading_z = command, command_z = world.next_base, world.next_base_z
            for i in range(len(group.members)):
                agent = lane(group.members[i], k)
                if agent.range <= world.least + TIE_TOLERANCE:
                    evading, evading_z = evade(
                        nominal, evading, evading_z, agent.bearing, agent.bearing_z
                    )
            urgency = alert(world.least, nominal.safe_distance, nominal.ramp_end)
            world.next_base = command + (evading - command) * urgency
            world.next_base_z = command_z + (evading_z - command_z) * urgency
    _level(nominal_block, group)
