"""From measurements to a lower bound on each gap, and the commands that cannot lose it."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.loops import across
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.state import Agent, Limits
from relay_gym.core.model.vectors import clip, dot, either, on_side
from relay_gym.core.plane.shield.memory import lost_since, recall_gaps
from relay_gym.core.plane.state import Fence, Guard
from relay_gym.scenario import envelope

retreat_loss = rule(envelope.retreat_loss)


@rule
def _least_share(e: Limits, plane: complex, bearing: complex) -> float:
    """The least n·g over the bearings g that could have been measured as `bearing`."""
    between = bearing * plane.conjugate()
    return between.real * e.noise.real - abs(between.imag) * e.noise.imag


@rule
def _gap(e: Limits, agent: Agent, reach: float, plane: complex) -> float:
    """A lower bound on n·r, as if the agent's reading were as old as a fresh one."""
    waited = e.team_speed * agent.stale + dot(plane, agent.moved)
    waited += e.delay_spread * min(e.sharpest * max(agent.stale, 0.0), 2.0 * e.cap)
    return reach * _least_share(e, plane, agent.bearing) - waited


@across
def _fence_agent(e: Limits, guard: Guard, agent: Agent, fence: Fence) -> None:
    """The ring's tangent at the agent's bearing, and the agent's gaps when it was measured."""
    bearing = agent.bearing
    reach = max((agent.range if agent.range < math.inf else e.reach) - e.range_error, 0.0)
    # An agent in the cone may be measured outside it, but retreat opens only planes within it.
    border = on_side(e.border, bearing.imag)
    strayed = (bearing.real < border.real) & (dot(bearing, border) > e.noise.real - 1e-9)
    plane = either(strayed & (not e.exact), border, bearing)
    fence.plane, fence.is_border = plane, False
    fence.gap = _gap(e, agent, reach, plane) - e.safe_distance
    low, high = _gap(e, agent, reach, e.inward.conjugate()), _gap(e, agent, reach, e.inward)
    guard.low_gap, guard.high_gap = min(guard.low_gap, low), min(guard.high_gap, high)
    guard.low_most = min(guard.low_most, low + reach * e.recallable)
    guard.high_most = min(guard.high_most, high + reach * e.recallable)


@each_member
def _bound(e: Limits, guard: Guard, fence: Fence) -> None:
    plane, since = fence.plane, lost_since(e, guard, fence.plane)
    closing = e.agent_speed + dot(plane, guard.velocity) + guard.doubt
    gap = fence.gap - since - e.agent_speed * e.foreseen_time - max(closing, 0.0) * e.bounded_time
    opening = clip(e.retreat * plane.real - e.agent_speed, 0.0, e.most_opening)
    loss = retreat_loss(closing, opening, guard.turning, e.lag, True)
    # The true gap is at least L, so a shortfall is the measurement's, unless that is exact.
    trusted = max(1.0 * e.exact, e.recovery * fence.is_border)
    spare = max(gap - loss, 0.0) + min(gap - loss, 0.0) * trusted
    guard.shown &= gap >= loss
    guard.sure &= (gap >= loss) | fence.is_border | e.exact
    fence.gap, fence.closing, fence.opening, fence.loss = gap, closing, opening, loss
    fence.line.normal, fence.line.bound = plane, spare / e.hold - e.agent_speed - opening


@across
def _fence_borders(e: Limits, guard: Guard, low: Fence, high: Fence) -> None:
    low.plane, low.gap, low.is_border = e.inward.conjugate(), guard.low_gap, True
    high.plane, high.gap, high.is_border = e.inward, guard.high_gap, True


@rule
def build_fences(limits: Limits, guards: Group, group: Group) -> None:
    """Fill the fences, which are the members of `guards`."""
    block, fences, first, last = guards
    for i in range(len(group.members)):
        _fence_agent(first, last, (limits, block, group.members[i], fences[i]))
    recalls = False
    for k in range(first, last):
        recalls |= lane(limits, k).recallable > 0.0
    if recalls:
        recall_gaps(first, last, (limits, block, group.worlds))
    _fence_borders(first, last, (limits, block, fences[-2], fences[-1]))
    _bound(limits, guards)
