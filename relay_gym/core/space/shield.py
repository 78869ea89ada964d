"""The terrain shield: any command passes while pulling up after it would still be in time.

docs/space.md has the proof, in the same symbols.
"""

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.state import Limits
from relay_gym.core.model.vectors import length
from relay_gym.scenario import envelope
from relay_gym.terrain.ground import EYE_HEIGHT, Ground, least_room

retreat_loss = rule(envelope.retreat_loss)


@rule
def _settling(e: Limits, error: float) -> float:
    """G: the slowest vehicle falls G × `error` metres short of a command that far from it."""
    straining = max(error - e.accel * (e.lag + 1e-200), 0.0)
    return e.lag + straining * straining / (2.0 * e.accel * error + 1e-200) if straining else e.lag


@rule
def headroom(
    e: Limits, g: Ground, position: complex, z: float, velocity: complex, velocity_z: float
) -> float:
    """The metres to spare if the relay flew any command for a step, and then pulled up."""
    speed = length(velocity)
    swerve = min(e.greatest_change, (speed + e.fastest) * e.quickest)
    coasting = e.hold + _settling(e, speed + swerve)

    slowest = velocity_z - min(
        e.greatest_change, max(velocity_z + e.fastest_climb, 0.0) * e.quickest
    )
    sinking, error = e.wind - slowest, max(e.pull_up - slowest, 0.0)
    dip = retreat_loss(sinking, e.net_climb, error / e.accel, e.lag, True)
    lowest = z - max(sinking, 0.0) * e.hold - dip
    until_climbing = e.hold + max(error * _settling(e, error) - dip, 0.0) / e.net_climb

    margin = (swerve * coasting + e.wind * until_climbing + e.reach) * (1.0 + 1.0j)
    end = position + velocity * coasting
    low = complex(min(position.real, end.real), min(position.imag, end.imag)) - margin
    high = complex(max(position.real, end.real), max(position.imag, end.imag)) + margin
    needed = e.safe_distance + EYE_HEIGHT
    return least_room(g, low, high, lowest - needed, e.wind / e.net_climb)
