"""What earlier readings still say of the borders' gaps, which takes back part of their noise."""

import math

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import dot
from relay_gym.core.plane.state import Guard
from relay_gym.machinery.jit import rule
from relay_gym.machinery.loops import across


@rule
def forget_gaps(world: World) -> None:
    world.low_kept = world.high_kept = -math.inf


@rule
def lost_since(worst: Constants, guard: Guard, plane: complex) -> float:
    """Return the most that a gap can have shrunk, from when it was measured until the relay's
    pending commands have acted."""
    # A measurement younger than the oldest possible matters only if the relay was outrunning.
    backward = (
        min(worst.past_change + worst.wind - dot(plane, guard.measured), worst.cap) + worst.wind
    )
    outrunning = max(backward - worst.team_speed, 0.0)
    return (
        worst.team_speed * worst.delay
        + dot(plane, guard.travelled)
        + worst.delay_spread * outrunning
    )


@rule
def _best(
    worst: Constants,
    guard: Guard,
    world: World,
    plane: complex,
    gap: float,
    most: float,
    kept: float,
) -> tuple[float, float]:
    """Combine a measured gap with the remembered bound. G + n·p + v_M·t never falls, so only the
    greatest bound on it needs to be kept."""
    shift = dot(plane, world.position + world.ahead) + worst.team_speed * world.seconds
    shift -= lost_since(worst, guard, plane)
    best = max(gap, min(kept - shift, most))
    return best, best + shift


@across
def recall_gaps(worst: Constants, guard: Guard, world: World) -> None:
    guard.low_gap, world.low_kept = _best(
        worst, guard, world, worst.inward.conjugate(), guard.low_gap, guard.low_most, world.low_kept
    )
    guard.high_gap, world.high_kept = _best(
        worst, guard, world, worst.inward, guard.high_gap, guard.high_most, world.high_kept
    )
