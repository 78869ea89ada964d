"""How a vehicle's velocity follows its command."""

from collections.abc import Callable

import numpy as np

from relay_gym.core.model.series import settled
from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.vectors import clip, length
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group


@rule
def action_vector(x: float, y: float) -> complex:
    return complex(clip(x, -1.0, 1.0), clip(y, -1.0, 1.0))


@rule
def catching_up(
    error: float, lag: float, accel: float, dt: float, settling: Callable[[float, float], float]
) -> tuple[float, float]:
    """Return the share of the way to its command that a velocity has gone after `dt`, and the
    integral of that share. The velocity starts `error` short of the command.

    The error falls along a straight line: at `accel` down to `accel * lag`, then exponentially.
    `settling` is `settled`, or another way to work that out.
    """
    if error < 1e-100:
        return 0.0, 0.0
    straining = clip(error / accel - lag, 0.0, dt)
    share = accel * straining / error if straining > 0.0 else 0.0
    integral = share * (dt - 0.5 * straining)
    easing = dt - straining
    if easing > 0.0:
        response = settling(easing, lag)
        integral += (1.0 - share) * (easing - lag * response)
        share += (1.0 - share) * response
    return share, integral


@rule
def flown(
    velocity: complex, command: complex, lag: float, accel: float, seconds: float
) -> tuple[complex, complex]:
    """Return the displacement and the final velocity after flying `command` for `seconds`."""
    error = command - velocity
    share, integral = catching_up(length(error), lag, accel, seconds, settled)
    return velocity * seconds + error * integral, velocity + error * share


@rule
def send(sent: np.ndarray, command: complex) -> None:
    """Put `command` at the head of the commands sent, which run from the newest to the oldest."""
    for age in range(len(sent) - 1, 0, -1):
        sent[age] = sent[age - 1]
    sent[0] = command


@rule
def parts_of_step(true_block: Constants, group: Group) -> int:
    """Return how many parts a step has. With a dead time, a step can begin on an older command than
    it ends on."""
    split = False
    for k in range(group.first, group.last):
        split |= lane(true_block, k).dead_fraction > 0.0
    return 1 + split


@rule
def due_age(true: Constants, world: World, older: int) -> int:
    """Return the age of the command that acts in one part of a step, and set `due_seconds` to that
    part's length."""
    world.due_seconds = true.dt * (true.dead_fraction if older else 1.0 - true.dead_fraction)
    return true.dead_whole + older * (true.dead_fraction > 0.0)
