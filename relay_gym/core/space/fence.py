"""The fence, which keeps any relay under its ceiling, and a shielded one over surveyed cells.

It only changes commands that have passed the shield's check, and so the proof does not rest on it.
"""

import math
from typing import Any

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import clip, direction, dot, length, limit
from relay_gym.core.space.shield import checked_path, headroom, room_over, settling
from relay_gym.core.space.walking import WAYS
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group
from relay_gym.terrain.ground import EYE_HEIGHT, Ground, extent, from_holes, highest, highest_afar

_SECONDS = 0.5  # a command may use up the room that is left in no less than this
_SPARE_METRES = 1.5
_FIRST_PROBE, _LAST_PROBE = 6.0, 100.0  # m, at which it looks for the way from a wall


@rule
def is_fenced(worst: Constants, frame: Any) -> bool:
    return bool(frame.fenced) or worst.ceiling < math.inf


@rule
def any_is_fenced(worst: Constants, frame: Any, group: Group) -> bool:
    fenced = False
    for k in range(group.first, group.last):
        fenced |= is_fenced(lane(worst, k), lane(frame, k))
    return fenced


@rule
def _swept(worst: Constants, ground: Ground, world: World) -> tuple[complex, float]:
    """Return the end and the margin of the checked path. The margin includes the wind's drift until
    the relay has climbed over everything in reach."""
    (end, margin, floor), drift = checked_path(worst, world), 0.0
    while worst.wind > 0.0:
        rise = highest_afar(ground, world.position, end, margin + drift) - floor
        if rise * worst.wind / worst.net_climb <= drift:
            break
        drift = rise * worst.wind / worst.net_climb
    return end, margin + drift


@rule
def surveyed_room(worst: Constants, ground: Ground, world: World) -> float:
    """Return the metres from the path that the shield checks to the map's edge, or to a wide
    hole."""
    if ground.frame.first < 0 or ground.frame.rows == 1:  # it repeats, or is `flat`
        return math.inf
    (end, margin), size, room = _swept(worst, ground, world), extent(ground), math.inf
    pieces = 1 + int(min(length(end - world.position), 1e3))
    for k in range(pieces + 1):
        at = world.position + (end - world.position) * (k / pieces)
        edge = min(min(at.real, size.real - at.real), min(at.imag, size.imag - at.imag))
        room = min(room, min(edge, from_holes(ground, at)[0] - 0.5))
    return room - margin


@rule
def has_room(worst: Constants, ground: Ground, world: World) -> bool:
    """Return whether an episode may start here: with headroom, under the ceiling and inside the
    fence."""
    return (
        headroom(worst, ground, world) >= 0.0
        and world.position_z + worst.height_error + _SPARE_METRES <= worst.ceiling
        and (not ground.frame.fenced or surveyed_room(worst, ground, world) >= _SPARE_METRES)
    )


@rule
def _between(speed: float, at: float, size: float, margin: float) -> float:
    margin = min(margin, size / 2)
    return clip(speed, (margin - at) / _SECONDS, (size - margin - at) / _SECONDS)


@rule
def _on_the_map(
    worst: Constants, ground: Ground, asked: complex, end: complex, margin: float
) -> complex:
    if not ground.frame.fenced:
        return asked
    (room, away), size = from_holes(ground, end), extent(ground)
    away = direction(away, length(away))
    command = asked + away * max((margin - room) / _SECONDS - dot(asked, away), 0.0)
    command = complex(
        _between(command.real, end.real, size.real, margin),
        _between(command.imag, end.imag, size.imag, margin),
    )
    return asked if command == asked else limit(command, worst.fastest)


@rule
def _off_walls_in_wind(
    worst: Constants, ground: Ground, world: World, command: complex, floor: float
) -> complex:
    """Return a command that keeps the relay off walls in wind. Stopping is not enough, so near a
    wall it flies away. A wall is any place where the shield's check would fail at the greatest
    height that the fence allows."""
    end, margin, _ = checked_path(worst, world)
    late = worst.hold + settling(worst, worst.fastest)
    margin += _SPARE_METRES + worst.hold * length(world.velocity + world.drift) + worst.wind * late
    floor -= _SPARE_METRES + 2.0 * worst.wind * late
    if room_over(worst, ground, end, end + command * _SECONDS, margin, floor) >= 0.0:
        return command
    here = room_over(worst, ground, end, end, margin, floor)
    away, reach = 0.0j, _FIRST_PROBE
    while here < 0.0 and length(away) < 1e-6 and reach <= _LAST_PROBE:
        for way in WAYS:
            there = end + way * reach
            away += way * (min(room_over(worst, ground, there, there, margin, floor), 0.0) - here)
        reach *= 2.0
    speed = min(2.0 * worst.wind + 1.0, worst.fastest) * (length(away) >= 1e-6)
    return direction(away, length(away)) * speed


@rule
def fenced_level(worst: Constants, ground: Ground, world: World, asked: complex) -> complex:
    end, margin = _swept(worst, ground, world)
    margin += _SPARE_METRES + worst.hold * length(world.velocity + world.drift)
    command = _on_the_map(worst, ground, asked, end, margin)
    if worst.ceiling < math.inf:  # what it could not pull up over, under the ceiling, is a wall
        pulled = 2.0 * worst.pull_up * (worst.hold + settling(worst, worst.pull_up))
        clear = worst.safe_distance + EYE_HEIGHT + 2.0 * worst.height_error + pulled
        ahead = end + command * _SECONDS
        if worst.wind > 0.0:
            command = _off_walls_in_wind(worst, ground, world, command, worst.ceiling - clear)
            command = _on_the_map(worst, ground, command, end, margin)
        elif highest(ground, end, ahead, margin) > worst.ceiling - clear:
            leaves = highest(ground, ahead, ahead, margin) < highest(ground, end, end, margin)
            command *= leaves
    return command


@rule
def fenced_climb(worst: Constants, world: World, asked: float) -> float:
    rising = max(world.velocity_z, 0.0) + worst.wind
    top = world.position_z + rising * (worst.hold + settling(worst, rising)) + worst.height_error
    allowed = (worst.ceiling - _SPARE_METRES - top) / _SECONDS
    return min(asked, max(allowed, -worst.fastest_climb))


@rule
def must_pull_up_through(worst: Constants, world: World) -> bool:
    """Return whether the shield has to pull up faster than the ceiling allows."""
    return world.headroom < 0.0 and fenced_climb(worst, world, worst.pull_up) < worst.pull_up


@rule
def is_outside(worst: Constants, ground: Ground, world: World) -> bool:
    """Return whether the relay is above the ceiling, off the map, or over a wide hole."""
    at, size = world.position, extent(ground)
    if world.position_z > worst.ceiling:
        return True
    if not ground.frame.fenced:
        return False
    on_the_map = 0.0 <= at.real <= size.real and 0.0 <= at.imag <= size.imag
    return not on_the_map or from_holes(ground, at)[0] <= 0.0


@rule
def note_outside(worst: Constants, frame: Any, group: Group) -> None:
    if any_is_fenced(worst, frame, group):
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            ground = Ground(lane(frame, k), world.layer)
            world.outcome.fence_overruled |= is_outside(lane(worst, k), ground, world)
