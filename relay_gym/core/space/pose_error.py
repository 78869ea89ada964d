"""The error of the relay's own position and height. It holds through an episode, at its bound."""

import math

from relay_gym.core.model.state import Constants, World
from relay_gym.core.model.streams import derive, uniform
from relay_gym.core.model.vectors import polar
from relay_gym.machinery.jit import rule

_STREAM = 2**43  # beyond any step's draws


@rule
def draw_pose_error(true: Constants, world: World) -> None:
    key = derive(world.key, _STREAM)
    world.pose_error = polar(math.tau * uniform(key, 0, 0)) * true.position_error
    world.pose_error_z = math.copysign(true.height_error, uniform(key, 0, 1) - 0.5)


@rule
def misplace(world: World, sign: float) -> None:
    """Put the relay where it takes itself to be, for its own rules; with −1, put it back."""
    world.position += world.pose_error * sign
    world.position_z += world.pose_error_z * sign
