"""The safety filter: a command near the asked one, after which straight retreat is still in time.

docs/shield.md has the proof, in the same symbols.
"""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import copy_out, lane
from relay_gym.core.machinery.loops import across
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.state import Limits, World
from relay_gym.core.model.vectors import dot, length, limit
from relay_gym.core.plane.shield.braking import certify_targets
from relay_gym.core.plane.shield.fences import build_fences
from relay_gym.core.plane.shield.solver import give_way, meets, nearest_allowed
from relay_gym.core.plane.state import Fence, Guard

_ROUNDING = 1e-6  # m


@across
def _begin(e: Limits, world: World, guard: Guard) -> None:
    guard.asked = world.asked
    guard.target = limit(guard.asked, e.cap)
    guard.measured, guard.doubt = world.velocity + world.drift, world.doubt
    guard.velocity, guard.travelled = world.velocity + world.foreseen, world.travelled + world.ahead
    guard.away = guard.velocity + e.retreat
    guard.turning = (length(guard.away) + guard.doubt) / e.accel
    guard.low_gap = guard.high_gap = guard.low_most = guard.high_most = math.inf
    guard.shown, guard.sure, guard.certified = True, True, False


@each_world
def _choose(e: Limits, guard: Guard) -> None:
    """Where the fences alone cannot vouch for a command, aim for straight retreat."""
    trusted = guard.sure & (e.accel == math.inf)
    if not (guard.certified | trusted):
        guard.asked = guard.target = complex(-e.retreat, 0.0)
    guard.passes = True


@each_member
def _try_target(e: Limits, guard: Guard, fence: Fence) -> None:
    guard.passes &= dot(fence.line.normal, guard.target) <= fence.line.bound + 1e-9


@rule
def _nearest_safe(
    e: Limits, guard: Guard, fences: np.ndarray, k: int, lines: np.ndarray
) -> complex:
    """Under the premises straight retreat meets every fence. Else, collisions come first."""
    for i in range(len(fences)):
        copy_out(lane(fences[i], k).line, lines[i])
    # The nearest safe velocity is no faster than the second term.
    cap = min(e.cap, 2.0 * length(guard.asked) + 1.001 * e.ample_speed)
    possible, best = nearest_allowed(guard.asked, cap, lines)
    if possible:
        return best
    # With only just enough speed, rounding can close the one point that is left.
    if meets(complex(-e.retreat, 0.0), lines, _ROUNDING / e.dt):
        return complex(-e.retreat, 0.0)
    rings = len(lines) - 2
    if not e.exact:  # as a rule only the borders clash, and then there is a closed form
        across = (lines[rings].bound - lines[rings + 1].bound) / (2.0 * e.border.real)
        best = complex(-math.sqrt(max(cap * cap - across * across, 0.0)), across)
        if abs(across) < cap * e.border.real and meets(best, lines[:rings], 1e-9):
            return best
    for first, last in ((0, rings), (rings, len(lines))):
        best = give_way(guard.asked, cap, lines[:last], first)
    return best


@rule
def _gentlest(e: Limits, velocity: complex, command: complex) -> complex:
    """The command nearest the velocity that flies the same step as this one."""
    if e.saturating == math.inf:
        return command
    return velocity + limit(command - velocity, e.saturating)


@rule
def shield(
    limits: Limits, group: Group, block: Guard, fences: np.ndarray, lines: np.ndarray
) -> None:
    """Turn each world's `asked` command into a `safe` one. The last three arguments are scratch."""
    guards, any_limited = Group(block, fences, group.first, group.last), False
    _begin(group.first, group.last, (limits, group.worlds, block))
    for k in range(group.first, group.last):
        any_limited |= lane(limits, k).accel < math.inf
    build_fences(limits, guards, group)
    if any_limited:
        certify_targets(limits, guards, lines)
    _choose(limits, guards)
    _try_target(limits, guards)
    for k in range(group.first, group.last):
        guard = lane(block, k)
        safe = guard.target
        if not (guard.certified or guard.passes):
            safe = _nearest_safe(lane(limits, k), guard, fences, k, lines)
        if not guard.certified:
            safe = _gentlest(lane(limits, k), guard.velocity, safe)
        lane(group.worlds, k).safe = safe
