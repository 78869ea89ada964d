"""The terrain shield: any command passes while pulling up after it would still be in time.

docs/space.md has the proof, in the same symbols.
"""

from typing import Any

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group
from relay_gym.core.model.state import Limits, World
from relay_gym.core.model.vectors import length
from relay_gym.core.space.stages import each_world_on_map
from relay_gym.scenario import envelope
from relay_gym.terrain.ground import EYE_HEIGHT, Ground, highest

retreat_loss = rule(envelope.retreat_loss)

_FIRST_RING = 1.0  # m


@rule
def _settling(e: Limits, error: float) -> float:
    """G: the slowest vehicle falls G × `error` metres short of a command that far from it."""
    straining = max(error - e.accel * (e.lag + 1e-200), 0.0)
    return e.lag + straining * straining / (2.0 * e.accel * error + 1e-200) if straining else e.lag


@rule
def _envelope(e: Limits, world: World) -> tuple[complex, float, float]:
    """Until it is climbing, the relay stays within a margin of the segment from here to an end.
    Gives that end, the margin, and the highest surface that it would stay clear of."""
    # The measured velocity includes the wind, so the vehicle's own is within `wind` of it.
    position, z, velocity = world.position, world.position_z, world.velocity + world.drift
    speed, velocity_z = length(velocity), world.velocity_z - e.wind
    swerve = e.wind + min(e.greatest_change, (speed + e.wind + e.fastest) * e.quickest)
    coasting = e.hold + _settling(e, speed + swerve)

    slowest = velocity_z - min(
        e.greatest_change, max(velocity_z + e.fastest_climb, 0.0) * e.quickest
    )
    sinking, error = e.wind - slowest, max(e.pull_up - slowest, 0.0)
    dip = retreat_loss(sinking, e.net_climb, error / e.accel, e.lag, True)
    lowest = z - max(sinking, 0.0) * e.hold - dip
    until_climbing = e.hold + max(error * _settling(e, error) - dip, 0.0) / e.net_climb

    margin = swerve * coasting + e.wind * until_climbing + e.reach
    return position + velocity * coasting, margin, lowest - e.safe_distance - EYE_HEIGHT


@each_world_on_map
def _check_near(e: Limits, frame: Any, world: World) -> None:
    end, margin, floor = _envelope(e, world)
    world.headroom = floor - highest(Ground(frame, world.sheet), world.position, end, margin)


@rule
def headroom(e: Limits, g: Ground, world: World) -> float:
    """The metres to spare if the relay flew any command for a step, and then pulled up. Wind can
    carry it further as it climbs, so ever wider rings are checked, each at a greater height."""
    end, margin, floor = _envelope(e, world)
    ring = _FIRST_RING * (e.wind > 0.0)
    room = floor - highest(g, world.position, end, margin + ring)
    while ring > 0.0 and floor + ring * e.net_climb / e.wind - g.frame.top < room:
        reached, ring = floor + ring * e.net_climb / e.wind, 2.0 * ring
        room = min(room, reached - highest(g, world.position, end, margin + ring))
    return room


@rule
def note_headroom(limits: Limits, frame: Any, group: Group) -> None:
    _check_near(limits, frame, group)  # which is all of it, where there is no wind
    for k in range(group.first, group.last):
        e, world = lane(limits, k), lane(group.worlds, k)
        if e.wind > 0.0:
            world.headroom = headroom(e, Ground(lane(frame, k), world.sheet), world)
