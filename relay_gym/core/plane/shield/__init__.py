"""The safety filter: a command near the asked one, after which straight retreat is still in time.

docs/shield.md has the proof, in the same symbols.
"""

import math

import numpy as np

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import dot, length, limit
from relay_gym.core.plane.shield.braking import certify_targets
from relay_gym.core.plane.shield.fences import build_fences
from relay_gym.core.plane.shield.solver import give_way, meets, nearest_allowed
from relay_gym.core.plane.state import Fence, Guard
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import copy_out, lane
from relay_gym.machinery.loops import across
from relay_gym.machinery.stages import Group, each_member, each_world

_ROUNDING = 1e-6  # m


@across
def _begin(worst: Constants, world: World, guard: Guard) -> None:
    guard.asked = world.asked
    guard.target = limit(guard.asked, worst.cap)
    guard.measured, guard.velocity_error = world.velocity + world.drift, world.velocity_error
    guard.velocity, guard.travelled = world.velocity + world.foreseen, world.travelled + world.ahead
    guard.away = guard.velocity + worst.retreat
    guard.turning = (length(guard.away) + guard.velocity_error) / worst.accel
    guard.low_gap = guard.high_gap = guard.low_most = guard.high_most = math.inf
    guard.shown, guard.sure, guard.certified = True, True, False


@each_world
def _choose(worst: Constants, guard: Guard) -> None:
    """Aim for straight retreat wherever the fences alone cannot show that a command is safe."""
    trusted = guard.sure & (worst.accel == math.inf)
    if not (guard.certified | trusted):
        guard.asked = guard.target = complex(-worst.retreat, 0.0)
    guard.passes = True


@each_member
def _try_target(worst: Constants, guard: Guard, fence: Fence) -> None:
    guard.passes &= dot(fence.line.normal, guard.target) <= fence.line.bound + 1e-9


@rule
def _nearest_safe(
    worst: Constants, guard: Guard, fences: np.ndarray, k: int, lines: np.ndarray
) -> complex:
    """Return the command nearest the one asked for that meets every fence. Under the premises,
    straight retreat always does. Outside them, avoiding a collision comes first."""
    for i in range(len(fences)):
        copy_out(lane(fences[i], k).line, lines[i])
    # The nearest safe velocity is no faster than the second term.
    cap = min(worst.cap, 2.0 * length(guard.asked) + 1.001 * worst.ample_speed)
    possible, best = nearest_allowed(guard.asked, cap, lines)
    if possible:
        return best
    # With only just enough speed, rounding can close the one point that is left.
    if meets(complex(-worst.retreat, 0.0), lines, _ROUNDING / worst.dt):
        return complex(-worst.retreat, 0.0)
    rings = len(lines) - 2
    if not worst.exact:  # as a rule only the borders clash, and then there is a closed form
        across = (lines[rings].bound - lines[rings + 1].bound) / (2.0 * worst.border.real)
        best = complex(-math.sqrt(max(cap * cap - across * across, 0.0)), across)
        if abs(across) < cap * worst.border.real and meets(best, lines[:rings], 1e-9):
            return best
    for first, last in ((0, rings), (rings, len(lines))):
        best = give_way(guard.asked, cap, lines[:last], first)
    return best


@rule
def _gentlest(worst: Constants, velocity: complex, command: complex) -> complex:
    """Return the command nearest the velocity that flies the same step as this one."""
    if worst.saturating == math.inf:
        return command
    return velocity + limit(command - velocity, worst.saturating)


@rule
def shield(
    worst_block: Constants, group: Group, block: Guard, fences: np.ndarray, lines: np.ndarray
) -> None:
    """Turn each world's `asked` command into a `safe` one. The last three arguments are scratch."""
    guards, any_limited = Group(block, fences, group.first, group.last), False
    _begin(group.first, group.last, (worst_block, group.worlds, block))
    for k in range(group.first, group.last):
        any_limited |= lane(worst_block, k).accel < math.inf
    build_fences(worst_block, guards, group)
    if any_limited:
        certify_targets(worst_block, guards, lines)
    _choose(worst_block, guards)
    _try_target(worst_block, guards)
    for k in range(group.first, group.last):
        guard = lane(block, k)
        safe = guard.target
        if not (guard.certified or guard.passes):
            safe = _nearest_safe(lane(worst_block, k), guard, fences, k, lines)
        if not guard.certified:
            safe = _gentlest(lane(worst_block, k), guard.velocity, safe)
        lane(group.worlds, k).safe = safe
