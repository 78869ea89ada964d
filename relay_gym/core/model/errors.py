"""Wind, yaw error, range error and dropouts. Like noise, none depends on what the relay does."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.senses import turn
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.streams import derive, uniform
from relay_gym.core.model.vectors import polar
from relay_gym.scenario.envelope import GAP_STEPS

_STREAM = 2**40  # beyond any step's draws
_WIND, _VEER, _WOBBLE, _SWAY, _RANGE, _DROPOUT = range(6)
FASTEST_VEER = 0.3  # rad/s
SWAY_SECONDS = (1.0, 4.0)


@rule
def _draw(key: np.uint64, step: int, purpose: int) -> float:
    return uniform(derive(key, _STREAM), step, purpose)


@rule
def draw_weather(c: Physics, world: World) -> None:
    weather, key, world.drift = world.weather, world.key, 0.0j
    weather.wind = polar(math.tau * _draw(key, 0, _WIND))
    weather.veer = polar(FASTEST_VEER * (2.0 * _draw(key, 0, _VEER) - 1.0) * c.dt)
    weather.wobble = polar(math.tau * _draw(key, 0, _WOBBLE))
    shortest, longest = SWAY_SECONDS
    weather.sway = polar(math.tau * c.dt / (shortest + (longest - shortest) * _draw(key, 0, _SWAY)))


@rule
def blow(c: Physics, world: World) -> None:
    """A step's drift."""
    weather = world.weather
    weather.wind *= weather.veer
    weather.wobble *= weather.sway
    world.drift = weather.wind * c.wind
    world.position += world.drift * c.dt


@rule
def squint(c: Physics, world: World) -> complex:
    """The turn from where the relay believes that its sensor points to where it does."""
    return turn(c.yaw_error * world.weather.wobble.real)


@rule
def misranged(c: Physics, agent: Agent, step: int, distance: float) -> float:
    return max(distance + c.range_error * (2.0 * _draw(agent.key, step, _RANGE) - 1.0), 0.0)


@rule
def drop_out(c: Physics, agent: Agent, step: int) -> None:
    """Count the steps of a gap in `missed`. A reading comes before each gap, and after it."""
    begins = (agent.missed == 0) & (step > 0) & (_draw(agent.key, step, _DROPOUT) < c.dropout)
    agent.missed = (agent.missed + 1) * (begins | ((agent.missed > 0) & (agent.missed < GAP_STEPS)))
