"""Where things start, how the relay's action becomes its command, and how it then moves."""

import numpy as np

from relay_gym.core.behaviours import action_vector
from relay_gym.core.jit import rule
from relay_gym.core.shield import shielded
from relay_gym.core.state import Constants, Team, World
from relay_gym.core.streams import START_ANGLE, START_RANGE, uniform
from relay_gym.core.vectors import limit, polar


@rule
def start_offset(c: Constants, key: np.uint64) -> complex:
    distance = c.start_near + (c.start_far - c.start_near) * uniform(key, 0, START_RANGE)
    return polar(c.start_angle * (2.0 * uniform(key, 0, START_ANGLE) - 1.0)) * distance


@rule
def command_relay(
    c: Constants, world: World, team: Team, action: np.ndarray, fences: np.ndarray
) -> None:
    if world.residual:
        world.flown_base = world.next_base
        asked = world.next_base + action_vector(action, 0) * c.residual_speed
    else:
        asked = action_vector(action, 0) * c.top_speed
    world.asked = world.command = limit(asked, c.relay_speed)
    if c.shield:
        world.command = shielded(c, team, asked, world.travelled + world.velocity * c.lag, fences)


@rule
def move_relay(c: Constants, world: World) -> None:
    """The exact solution of lag·v' = command − v over one step."""
    change = (world.command - world.velocity) * c.response
    world.position += world.command * c.dt - change * c.lag
    world.velocity += change
