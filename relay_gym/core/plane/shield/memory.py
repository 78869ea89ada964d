"""What earlier readings still say of the borders' gaps, which takes back part of their noise."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.loops import across
from relay_gym.core.model.state import Limits, World
from relay_gym.core.model.vectors import dot
from relay_gym.core.plane.state import Guard


@rule
def forget_gaps(world: World) -> None:
    world.low_kept = world.high_kept = -math.inf


@rule
def lost_since(e: Limits, guard: Guard, plane: complex) -> float:
    """The most that a gap can have shrunk from when it was measured to now, and
    through the relay's pending commands."""
    # A measurement younger than the oldest possible matters only if the relay was outrunning.
    backward = min(e.past_change + e.wind - dot(plane, guard.measured), e.cap) + e.wind
    outrunning = max(backward - e.team_speed, 0.0)
    return e.team_speed * e.delay + dot(plane, guard.travelled) + e.delay_spread * outrunning


@rule
def _best(
    e: Limits, guard: Guard, world: World, plane: complex, gap: float, most: float, kept: float
) -> tuple[float, float]:
    """G + n·p + v_M·t never falls, so the greatest bound on that is all there is to keep."""
    shift = dot(plane, world.position + world.ahead) + e.team_speed * world.seconds
    shift -= lost_since(e, guard, plane)
    best = max(gap, min(kept - shift, most))
    return best, best + shift


@across
def recall_gaps(e: Limits, guard: Guard, world: World) -> None:
    guard.low_gap, world.low_kept = _best(
        e, guard, world, e.inward.conjugate(), guard.low_gap, guard.low_most, world.low_kept
    )
    guard.high_gap, world.high_kept = _best(
        e, guard, world, e.inward, guard.high_gap, guard.high_most, world.high_kept
    )
