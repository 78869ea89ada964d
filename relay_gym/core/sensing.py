"""What the relay can know: late, noisy bearings in the cone, and ranges close by."""

import numpy as np

from relay_gym.core.jit import rule
from relay_gym.core.state import Constants, Team, World
from relay_gym.core.streams import noise
from relay_gym.core.vectors import direction, from_half_tangent, length, on_side

VIEW_TOLERANCE = 1e-6  # rad


@rule
def border_distance(c: Constants, offset: complex) -> float:
    """How far inside the nearer border a point lies; negative outside the cone."""
    return offset.real * c.inward.real + abs(offset.imag) * c.inward.imag


@rule
def in_cone(c: Constants, offset: complex, distance: float) -> bool:
    return border_distance(c, offset) >= -VIEW_TOLERANCE * distance


@rule
def remember(team: Team, relay: complex, row: np.ndarray) -> None:
    """Write one row of the delay line: the agents' positions, then the relay's."""
    for i in range(len(team)):
        row[i] = team[i].position
    row[len(team)] = relay


@rule
def _row_before(row: int, steps: int, rows: int) -> int:
    return row - steps if row >= steps else row - steps + rows


@rule
def _delayed(c: Constants, past: np.ndarray, newer: int, older: int, body: int) -> complex:
    if c.delay_fraction == 0.0:
        return past[newer, body]
    return past[newer, body] + (past[older, body] - past[newer, body]) * c.delay_fraction


@rule
def _turn(angle: float) -> complex:
    """The unit vector at a small angle, from the series of tan(angle/2)."""
    half = 0.5 * angle
    return from_half_tangent(half * (1.0 + half * half * (1.0 / 3.0)))


@rule
def sense(c: Constants, world: World, team: Team, past: np.ndarray) -> None:
    """Measure the agents as they stood `delay` ago, between two rows of the delay line."""
    world.slot = world.slot + 1 if world.slot + 1 < len(past) else 0
    remember(team, world.position, past[world.slot])
    newer = _row_before(world.slot, c.delay_whole, len(past))
    older = _row_before(newer, 1, len(past))
    origin = _delayed(c, past, newer, older, len(team))
    world.travelled = world.position - origin

    farthest = 0.0
    for i in range(len(team)):
        agent = team[i]
        offset = _delayed(c, past, newer, older, i) - origin
        distance = length(offset)
        measured = direction(offset, distance) * _turn(
            c.bearing_noise * noise(agent.key, world.step)
        )
        agent.seen = in_cone(c, offset, distance)
        if agent.seen or not c.blind:
            agent.track = measured
        else:
            agent.track = on_side(c.border, agent.track.imag)
        agent.bearing = measured if distance < c.sense_distance else agent.track
        agent.range = min(distance, c.sense_distance)
        farthest = max(farthest, distance)
    world.link = farthest / c.link_range * (1.0 + c.link_noise * noise(world.key, world.step))
