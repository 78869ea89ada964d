"""Under an acceleration limit: a check of a command against the next step's L, and a search for
one that passes. The proof rests on the check alone."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import copy_out, lane
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.state import Limits
from relay_gym.core.model.vectors import direction, dot, length, limit
from relay_gym.core.plane.shield.fences import retreat_loss
from relay_gym.core.plane.shield.solver import nearest_allowed
from relay_gym.core.plane.state import Fence, Guard
from relay_gym.scenario.envelope import retreat_shares

_CURVATURE = 0.6  # room left for L's bend, in units of Δv²/A


@each_member
def _trust_borders(e: Limits, guard: Guard, fence: Fence) -> None:
    """A border's plane never changes, so its true gap is at least L whatever is measured."""
    closing, turning = (
        fence.closing - 2.0 * guard.doubt,
        guard.turning - 2.0 * guard.doubt / e.accel,
    )
    least = retreat_loss(closing, fence.opening, max(turning, 0.0), e.lag, False)
    fence.gap = max(fence.gap, least)


@each_world
def _foresee(e: Limits, guard: Guard) -> None:
    """Bounds on the share of the way to the target that any vehicle in the envelope goes in a
    step, and on its integral. The distance gone is concave in the error, and in time."""
    error = guard.target - guard.velocity
    size, easy = length(error) + 1e-100, e.accel * e.lag
    chord = easy * e.slowest + (size - easy) * (1.0 - e.lag * e.slowest / e.dt)
    least = min(e.slowest, min(chord, e.accel * e.dt) / size)
    straining = e.most_accel * e.dt / size
    most = min(e.quickest, straining)
    guard.least_change, guard.least_shift = error * least, error * (0.5 * least * e.dt)
    guard.most_change = error * most
    guard.most_shift = error * min(e.dt - e.least_lag * e.quickest, 0.5 * straining * e.dt)
    slowly, quickly = guard.away + guard.least_change, guard.away + guard.most_change
    turning = (max(length(slowly), length(quickly)) + guard.doubt) / e.accel
    guard.next_turning = max(turning, guard.turning * e.uneven)
    guard.passes = e.accel < math.inf


@each_member
def _check(e: Limits, guard: Guard, fence: Fence) -> None:
    plane, closing = fence.plane, fence.closing
    taken = closing * e.dt + max(dot(plane, guard.least_shift), dot(plane, guard.most_shift))
    then = closing + max(dot(plane, guard.least_change), dot(plane, guard.most_change))
    if e.uneven:  # the worst of each at any moment of the step
        then = max(then, closing)
        taken = max(then, 0.0) * e.dt
    needed = taken + retreat_loss(then, fence.opening, guard.next_turning, e.lag, True)
    guard.passes &= fence.gap >= max(needed, closing * e.dt, 0.0)


@each_world
def _certify(e: Limits, guard: Guard) -> None:
    guard.certified |= guard.passes


@rule
def _stride(e: Limits) -> tuple[float, float]:
    """How far from the velocity a command need be to use all the acceleration, and the least
    share of that which a step makes good."""
    far = e.accel * (e.lag + e.dt)
    return far, e.dt / (e.lag + e.dt) if far < e.cap else e.slowest


@each_member
def _linearise(e: Limits, guard: Guard, fence: Fence) -> None:
    """`_check` to first order in the change of velocity, as a line for command − velocity."""
    far, least_share = _stride(e)
    # L's slopes in the closing speed and in the velocity's distance from retreat.
    opening = fence.opening + 1e-100
    excess, turned, eased = retreat_shares(fence.closing, opening, guard.turning, e.lag)
    faster = 0.5 * guard.turning * (1.0 - eased * eased) + e.lag * (eased - turned)
    further = (1.0 - eased) * (0.5 * excess * (1.0 + eased) - fence.opening) / e.accel
    slope = fence.plane * (faster + 0.5 * e.dt)
    slope += direction(guard.away, length(guard.away)) * further
    change = min(far, e.cap) * least_share
    room = fence.gap - fence.closing * e.dt - fence.loss - _CURVATURE * change * change / e.accel
    steepness = length(slope)
    fence.brake.normal = direction(slope, steepness)
    fence.brake.bound = room / (steepness * (e.quickest if room > 0.0 else least_share) + 1e-200)


@rule
def _propose(e: Limits, guard: Guard, fences: np.ndarray, k: int, lines: np.ndarray) -> None:
    # The solver has one disc: that of the acceleration limit, or of the cap if that is smaller.
    far = _stride(e)[0]
    centre = guard.velocity if far < e.cap else 0.0j
    for i in range(len(fences)):
        copy_out(lane(fences[i], k).brake, lines[i])
        lines[i].bound += dot(lines[i].normal, guard.velocity - centre)
    best = nearest_allowed(guard.target - centre, min(far, e.cap), lines)[1]
    guard.target = limit(centre + best, e.cap)


@rule
def certify_targets(limits: Limits, guards: Group, lines: np.ndarray) -> None:
    """Certify each target that passes the check, or else a command near it that does."""
    _trust_borders(limits, Group(guards.worlds, guards.members[-2:], guards.first, guards.last))
    _linearise(limits, guards)
    for attempt in range(2):
        for k in range(guards.first, guards.last if attempt else 0):
            e, guard = lane(limits, k), lane(guards.worlds, k)
            if e.accel < math.inf and not guard.certified:
                _propose(e, guard, guards.members, k, lines)
        _foresee(limits, guards)
        _check(limits, guards)
        _certify(limits, guards)
