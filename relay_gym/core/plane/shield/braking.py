"""Under an acceleration limit: a check of a command against the next step's L, and a search for
one that passes. The proof rests on the check alone."""

import math

import numpy as np

from relay_gym.core.model.state import Constants
from relay_gym.core.model.vectors import direction, dot, length, limit
from relay_gym.core.plane.shield.fences import retreat_loss
from relay_gym.core.plane.shield.solver import nearest_allowed
from relay_gym.core.plane.state import Fence, Guard
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import copy_out, lane
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.numerics import TINY
from relay_gym.scenario.envelope import retreat_shares

_CURVATURE = 0.6  # room left for L's bend, in units of Δv²/A


@each_member
def _trust_borders(worst: Constants, guard: Guard, fence: Fence) -> None:
    """Raise a border's gap to L. Its plane never changes, so its true gap is at least L whatever is
    measured."""
    closing = fence.closing - 2.0 * guard.velocity_error
    turning = guard.turning - 2.0 * guard.velocity_error / worst.accel
    least = retreat_loss(closing, fence.opening, max(turning, 0.0), worst.lag, False)
    fence.gap = max(fence.gap, least)


@each_world
def _foresee(worst: Constants, guard: Guard) -> None:
    """Bound the share of the way to the target that any vehicle in the envelope goes in a step, and
    the integral of that share. The distance gone is concave in the error, and in time."""
    error = guard.target - guard.velocity
    size, easy = length(error) + 1e-100, worst.accel * worst.lag
    chord = easy * worst.slowest + (size - easy) * (1.0 - worst.lag * worst.slowest / worst.dt)
    least = min(worst.slowest, min(chord, worst.accel * worst.dt) / size)
    straining = worst.most_accel * worst.dt / size
    most = min(worst.quickest, straining)
    guard.least_change, guard.least_shift = error * least, error * (0.5 * least * worst.dt)
    guard.most_change = error * most
    guard.most_shift = error * min(
        worst.dt - worst.least_lag * worst.quickest, 0.5 * straining * worst.dt
    )
    slowly, quickly = guard.away + guard.least_change, guard.away + guard.most_change
    turning = (max(length(slowly), length(quickly)) + guard.velocity_error) / worst.accel
    guard.next_turning = max(turning, guard.turning * worst.uneven)
    guard.passes = worst.accel < math.inf


@each_member
def _check(worst: Constants, guard: Guard, fence: Fence) -> None:
    plane, closing = fence.plane, fence.closing
    taken = closing * worst.dt + max(dot(plane, guard.least_shift), dot(plane, guard.most_shift))
    then = closing + max(dot(plane, guard.least_change), dot(plane, guard.most_change))
    if worst.uneven:  # the worst of each at any moment of the step
        then = max(then, closing)
        taken = max(then, 0.0) * worst.dt
    needed = taken + retreat_loss(then, fence.opening, guard.next_turning, worst.lag, True)
    guard.passes &= fence.gap >= max(needed, closing * worst.dt, 0.0)


@each_world
def _certify(worst: Constants, guard: Guard) -> None:
    guard.certified |= guard.passes


@rule
def _stride(worst: Constants) -> tuple[float, float]:
    """Return how far from the velocity a command must be to use all the acceleration, and the least
    share of that difference which a step makes up."""
    far = worst.accel * (worst.lag + worst.dt)
    return far, worst.dt / (worst.lag + worst.dt) if far < worst.cap else worst.slowest


@each_member
def _linearise(worst: Constants, guard: Guard, fence: Fence) -> None:
    """Write `_check` as a linear bound on command − velocity, to first order in the change of
    velocity."""
    far, least_share = _stride(worst)
    # L's slopes in the closing speed and in the velocity's distance from retreat.
    opening = fence.opening + 1e-100
    excess, turned, eased = retreat_shares(fence.closing, opening, guard.turning, worst.lag)
    faster = 0.5 * guard.turning * (1.0 - eased * eased) + worst.lag * (eased - turned)
    further = (1.0 - eased) * (0.5 * excess * (1.0 + eased) - fence.opening) / worst.accel
    slope = fence.plane * (faster + 0.5 * worst.dt)
    slope += direction(guard.away, length(guard.away)) * further
    change = min(far, worst.cap) * least_share
    room = fence.gap - fence.closing * worst.dt - fence.loss
    room -= _CURVATURE * change * change / worst.accel
    steepness = length(slope)
    fence.brake.normal = direction(slope, steepness)
    fence.brake.bound = room / (steepness * (worst.quickest if room > 0.0 else least_share) + TINY)


@rule
def _propose(worst: Constants, guard: Guard, fences: np.ndarray, k: int, lines: np.ndarray) -> None:
    # The solver has one disc: that of the acceleration limit, or of the cap if that is smaller.
    far = _stride(worst)[0]
    centre = guard.velocity if far < worst.cap else 0.0j
    for i in range(len(fences)):
        copy_out(lane(fences[i], k).brake, lines[i])
        lines[i].bound += dot(lines[i].normal, guard.velocity - centre)
    best = nearest_allowed(guard.target - centre, min(far, worst.cap), lines)[1]
    guard.target = limit(centre + best, worst.cap)


@rule
def certify_targets(worst_block: Constants, guards: Group, lines: np.ndarray) -> None:
    """Certify each target that passes the check, or else a command near it that does."""
    _trust_borders(
        worst_block, Group(guards.worlds, guards.members[-2:], guards.first, guards.last)
    )
    _linearise(worst_block, guards)
    for attempt in range(2):
        for k in range(guards.first, guards.last if attempt else 0):
            worst, guard = lane(worst_block, k), lane(guards.worlds, k)
            if worst.accel < math.inf and not guard.certified:
                _propose(worst, guard, guards.members, k, lines)
        _foresee(worst_block, guards)
        _check(worst_block, guards)
        _certify(worst_block, guards)
