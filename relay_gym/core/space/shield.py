"""The terrain shield: any command passes while pulling up after it would still be in time.

docs/space.md has the proof, in the same symbols.
"""

from typing import Any

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import length
from relay_gym.core.space.stages import each_world_on_map
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group
from relay_gym.numerics import TINY
from relay_gym.scenario import envelope
from relay_gym.terrain.ground import EYE_HEIGHT, Ground, highest, highest_afar

retreat_loss = rule(envelope.retreat_loss)

_FIRST_RING = 1.0  # m


@rule
def settling(worst: Constants, error: float) -> float:
    """Return G. The slowest vehicle falls G × `error` metres short of a command that differs from
    its velocity by `error`."""
    straining = max(error - worst.accel * (worst.lag + TINY), 0.0)
    return (
        worst.lag + straining * straining / (2.0 * worst.accel * error + TINY)
        if straining
        else worst.lag
    )


@rule
def checked_path(worst: Constants, world: World) -> tuple[complex, float, float]:
    """Return the end of the checked path, its margin, and the highest surface that the relay would
    stay clear of. Until the relay is climbing, it stays within that margin of the segment from here
    to that end."""
    # The measured velocity includes the wind, so the vehicle's own is within `wind` of it.
    position, z, velocity = world.position, world.position_z, world.velocity + world.drift
    speed, velocity_z = length(velocity), world.velocity_z - worst.wind
    swerve = worst.wind + min(
        worst.greatest_change, (speed + worst.wind + worst.fastest) * worst.quickest
    )
    coasting = worst.hold + settling(worst, speed + swerve)

    slowest = velocity_z - min(
        worst.greatest_change, max(velocity_z + worst.fastest_climb, 0.0) * worst.quickest
    )
    sinking, error = worst.wind - slowest, max(worst.pull_up - slowest, 0.0)
    dip = retreat_loss(sinking, worst.net_climb, error / worst.accel, worst.lag, True)
    lowest = z - max(sinking, 0.0) * worst.hold - dip
    until_climbing = worst.hold + max(error * settling(worst, error) - dip, 0.0) / worst.net_climb

    margin = swerve * coasting + worst.wind * until_climbing + worst.reach
    floor = lowest - worst.safe_distance - EYE_HEIGHT - worst.height_error
    return position + velocity * coasting, margin + worst.position_error, floor


@each_world_on_map
def _check_near(worst: Constants, frame: Any, world: World) -> None:
    end, margin, floor = checked_path(worst, world)
    world.headroom = floor - highest(Ground(frame, world.layer), world.position, end, margin)


@rule
def room_over(
    worst: Constants, ground: Ground, a: complex, b: complex, margin: float, floor: float
) -> float:
    """Return the height from `floor` down to the surface near a segment. Wind can carry the relay
    further as it climbs, so ever wider bands are checked, each at a greater height."""
    ring = _FIRST_RING * (worst.wind > 0.0)
    room = floor - highest(ground, a, b, margin + ring)
    while ring > 0.0 and floor + ring * worst.net_climb / worst.wind - ground.frame.top < room:
        reached, ring = floor + ring * worst.net_climb / worst.wind, 2.0 * ring
        room = min(room, reached - highest_afar(ground, a, b, margin + ring))
    return room


@rule
def headroom(worst: Constants, ground: Ground, world: World) -> float:
    """Return the metres to spare if the relay flew any command for a step, and then pulled up."""
    end, margin, floor = checked_path(worst, world)
    return room_over(worst, ground, world.position, end, margin, floor)


@rule
def note_headroom(worst_block: Constants, frame: Any, group: Group) -> None:
    _check_near(worst_block, frame, group)  # which is all of it, where there is no wind
    for k in range(group.first, group.last):
        worst, world = lane(worst_block, k), lane(group.worlds, k)
        if worst.wind > 0.0:
            world.headroom = headroom(worst, Ground(lane(frame, k), world.layer), world)
