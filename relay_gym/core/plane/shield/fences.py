"""From measurements to a lower bound on each gap, and the commands that cannot lose it."""

import math

from relay_gym.core.model.state import Agent, Constants
from relay_gym.core.model.vectors import clip, dot, either, on_side
from relay_gym.core.plane.shield.memory import lost_since, recall_gaps
from relay_gym.core.plane.state import Fence, Guard
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.loops import across
from relay_gym.machinery.stages import Group, each_member
from relay_gym.scenario import envelope

retreat_loss = rule(envelope.retreat_loss)


@rule
def _least_share(worst: Constants, plane: complex, bearing: complex) -> float:
    """Return the least n·g over the bearings g that could have been measured as `bearing`."""
    between = bearing * plane.conjugate()
    return between.real * worst.noise.real - abs(between.imag) * worst.noise.imag


@rule
def _gap(worst: Constants, agent: Agent, reach: float, plane: complex) -> float:
    """Return a lower bound on n·r, as if the agent's reading were as old as a fresh one."""
    waited = worst.team_speed * agent.stale + dot(plane, agent.moved)
    waited += worst.delay_spread * min(worst.sharpest * max(agent.stale, 0.0), 2.0 * worst.cap)
    return reach * _least_share(worst, plane, agent.bearing) - waited


@across
def _fence_agent(worst: Constants, guard: Guard, agent: Agent, fence: Fence) -> None:
    """Set the ring's tangent at the agent's bearing, and the agent's gaps at the time when it was
    measured."""
    bearing = agent.bearing
    reach = max((agent.range if agent.range < math.inf else worst.reach) - worst.range_error, 0.0)
    # An agent in the cone may be measured outside it, but retreat opens only planes within it.
    border = on_side(worst.border, bearing.imag)
    strayed = (bearing.real < border.real) & (dot(bearing, border) > worst.noise.real - 1e-9)
    plane = either(strayed & (not worst.exact), border, bearing)
    fence.plane, fence.is_border = plane, False
    fence.gap = _gap(worst, agent, reach, plane) - worst.safe_distance
    low = _gap(worst, agent, reach, worst.inward.conjugate())
    high = _gap(worst, agent, reach, worst.inward)
    guard.low_gap, guard.high_gap = min(guard.low_gap, low), min(guard.high_gap, high)
    guard.low_most = min(guard.low_most, low + reach * worst.recallable)
    guard.high_most = min(guard.high_most, high + reach * worst.recallable)


@each_member
def _bound(worst: Constants, guard: Guard, fence: Fence) -> None:
    plane, since = fence.plane, lost_since(worst, guard, fence.plane)
    closing = worst.agent_speed + dot(plane, guard.velocity) + guard.velocity_error
    gap = fence.gap - since - worst.agent_speed * worst.foreseen_time
    gap -= max(closing, 0.0) * worst.bounded_time
    opening = clip(worst.retreat * plane.real - worst.agent_speed, 0.0, worst.most_opening)
    loss = retreat_loss(closing, opening, guard.turning, worst.lag, True)
    # The true gap is at least L, so a shortfall is the measurement's, unless that is exact.
    trusted = max(1.0 * worst.exact, worst.recovery * fence.is_border)
    spare = max(gap - loss, 0.0) + min(gap - loss, 0.0) * trusted
    guard.shown &= gap >= loss
    guard.sure &= (gap >= loss) | fence.is_border | worst.exact
    fence.gap, fence.closing, fence.opening, fence.loss = gap, closing, opening, loss
    fence.line.normal, fence.line.bound = plane, spare / worst.hold - worst.agent_speed - opening


@across
def _fence_borders(worst: Constants, guard: Guard, low: Fence, high: Fence) -> None:
    low.plane, low.gap, low.is_border = worst.inward.conjugate(), guard.low_gap, True
    high.plane, high.gap, high.is_border = worst.inward, guard.high_gap, True


@rule
def build_fences(worst_block: Constants, guards: Group, group: Group) -> None:
    """Fill the fences, which are the members of `guards`."""
    block, fences, first, last = guards
    for i in range(len(group.members)):
        _fence_agent(first, last, (worst_block, block, group.members[i], fences[i]))
    recalls = False
    for k in range(first, last):
        recalls |= lane(worst_block, k).recallable > 0.0
    if recalls:
        recall_gaps(first, last, (worst_block, block, group.worlds))
    _fence_borders(first, last, (worst_block, block, fences[-2], fences[-1]))
    _bound(worst_block, guards)
