"""The bearing law over a team in the plane, with its collision avoidance."""

import math

from relay_gym.core.model.control import TIE_TOLERANCE, alert, closing_speed, tracking
from relay_gym.core.model.senses import in_cone
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import dot, either, half_tangent
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.scenario.envelope import STEEPEST_COSINE


@rule
def evade(nominal: Constants, command: complex, bearing: complex) -> complex:
    """Return `command`, changed so that an agent at `bearing` cannot close in."""
    closing = closing_speed(nominal, dot(command, bearing))
    if in_cone(nominal, bearing, 1.0) and bearing.real >= STEEPEST_COSINE:
        return command - closing / bearing.real  # along the bisector, which loses no agent
    return command - bearing * closing


@each_world
def _forget_extremes(nominal: Constants, world: World) -> None:
    found = world.extremes
    found.low, found.high, found.least = math.inf, -math.inf, math.inf
    found.lost_low = found.lost_high = False


@each_member
def _note_extremes(nominal: Constants, world: World, agent: Agent) -> None:
    found, angle = world.extremes, half_tangent(agent.track)
    lower, higher, nearer = angle < found.low, angle > found.high, agent.range < found.least
    found.low, found.lowest = min(angle, found.low), either(lower, agent.track, found.lowest)
    found.high, found.highest = max(angle, found.high), either(higher, agent.track, found.highest)
    found.least = min(agent.range, found.least)
    found.nearest = either(nearer, agent.bearing, found.nearest)
    found.lost_low |= (not agent.seen) & (agent.track.imag < 0.0)
    found.lost_high |= (not agent.seen) & (agent.track.imag >= 0.0)


@each_world
def _track(nominal: Constants, world: World) -> None:
    world.next_base = tracking(nominal.gain, world.extremes.lowest, world.extremes.highest)


@rule
def bearing_law(nominal_block: Constants, group: Group) -> None:
    """Find each team's `extremes`, and set `next_base` to the paper's velocity command."""
    _forget_extremes(nominal_block, group)
    _note_extremes(nominal_block, group)
    _track(nominal_block, group)
    for k in range(group.first, group.last):
        nominal, world = lane(nominal_block, k), lane(group.worlds, k)
        least = world.extremes.least
        if least < nominal.ramp_end and nominal.avoidance:
            # Evading tied agents in turn comes to the largest retreat that any of them needs.
            evading = command = world.next_base
            for i in range(len(group.members)):
                agent = lane(group.members[i], k)
                if agent.range <= least + TIE_TOLERANCE:
                    evading = evade(nominal, evading, agent.bearing)
            urgency = alert(least, nominal.safe_distance, nominal.ramp_end)
            world.next_base = command + (evading - command) * urgency
