"""Wind, yaw error, range error and dropouts. Like noise, none depends on what the relay does."""

import math

import numpy as np

from relay_gym.core.model.senses import turn
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import derive, uniform
from relay_gym.core.model.vectors import polar
from relay_gym.machinery.jit import rule
from relay_gym.scenario.envelope import GAP_STEPS

_STREAM = 2**40  # beyond any step's draws
_WIND, _VEER, _WOBBLE, _SWAY = range(4)
FASTEST_VEER = 0.3  # rad/s
SWAY_SECONDS = (1.0, 4.0)


@rule
def _draw(key: np.uint64, purpose: int) -> float:
    return uniform(derive(key, _STREAM), 0, purpose)


@rule
def _reading_draws(agent: Agent, step: int) -> tuple[float, float]:
    """Return two numbers from [0, 1), cut from one draw. One is for a range's error, and one for a
    dropout."""
    bits, half = derive(agent.key, _STREAM + step), np.uint64(32)
    return float(bits >> half) * 2.0**-32, float((bits << half) >> half) * 2.0**-32


@rule
def draw_weather(true: Constants, world: World) -> None:
    weather, key, world.drift = world.weather, world.key, 0.0j
    weather.wind = polar(math.tau * _draw(key, _WIND))
    weather.veer = polar(FASTEST_VEER * (2.0 * _draw(key, _VEER) - 1.0) * true.dt)
    weather.wobble = polar(math.tau * _draw(key, _WOBBLE))
    shortest, longest = SWAY_SECONDS
    weather.sway = polar(math.tau * true.dt / (shortest + (longest - shortest) * _draw(key, _SWAY)))
    world.yaw_error = turn(true.yaw_error * weather.wobble.real)


@rule
def blow(true: Constants, world: World) -> None:
    """Set the wind's drift and the yaw error for this step."""
    weather = world.weather
    weather.wind *= weather.veer
    weather.wobble *= weather.sway
    world.drift = weather.wind * true.wind
    world.yaw_error = turn(true.yaw_error * weather.wobble.real)
    world.position += world.drift * true.dt


@rule
def misranged(true: Constants, agent: Agent, step: int, distance: float) -> float:
    return max(distance + true.range_error * (2.0 * _reading_draws(agent, step)[0] - 1.0), 0.0)


@rule
def drop_out(true: Constants, agent: Agent, step: int) -> None:
    """Count the steps of a gap in `missed`. A reading comes before each gap, and after it."""
    in_gap = (agent.missed != 0) | ((step > 0) & (_reading_draws(agent, step)[1] < true.dropout))
    agent.missed = (agent.missed + 1) * (in_gap & (agent.missed < GAP_STEPS))
