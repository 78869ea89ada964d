"""Closed forms from Fabris and Zelazo (2022). Angles are in degrees; `fov_deg` is 2γ."""

import math

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError, finite_array, number_array, real_number, whole_number


def _half_angle(fov_deg: float) -> float:
    return math.radians(real_number("fov_deg", fov_deg, 1e-3, 180)) / 2


def _speed(agent_speed: float) -> float:
    return real_number("agent_speed", agent_speed, 0, 1e6)


def q(fov_deg: float, phi_deg: float) -> float:
    """Return the pull, per unit of gain, after an agent that leaves by one border while a second
    stands `phi_deg` inside the other.

    The paper's formula holds an absolute value that overstates this for cones over 90°.
    """
    gamma = _half_angle(fov_deg)
    phi = math.radians(real_number("phi_deg", phi_deg, 0, fov_deg / 2))
    return math.sin(gamma) - math.sin(gamma - phi) * math.cos(2 * gamma - phi)


def worst_angle(fov_deg: float) -> float:
    """Return φ*, the `phi_deg` at which `q` is least."""
    return max(0.0, 1.5 * math.degrees(_half_angle(fov_deg)) - 45)


def q_star(fov_deg: float) -> float:
    """Return q*, the least value of `q`."""
    sine = math.sin(_half_angle(fov_deg))
    return 2 * sine**3 if fov_deg <= 60 else (3 * sine - 1) / 2


def critical_gain(fov_deg: float, agent_speed: float, n_agents: int) -> float:
    """Return the least gain, in m/s, with which `bearing` keeps every agent in view."""
    alone = whole_number("n_agents", n_agents, 1, 10**9) == 1
    return _speed(agent_speed) / (math.sin(_half_angle(fov_deg)) if alone else q_star(fov_deg))


def gain_bound(fov_deg: float, agent_speed: float) -> float:
    """Return a gain that is at least the critical one for a team of any size."""
    return _speed(agent_speed) / math.sin(_half_angle(fov_deg)) ** 3


def delay_margin(fov_deg: float, agent_speed: float, safe_distance: float, delay: float) -> float:
    """Return λ*, the angle that an agent can cross in `delay` seconds, before the relay answers.

    Designing for a cone of `fov_deg - 2 * delay_margin(...)` leaves room for it.
    """
    reach = _speed(agent_speed) * real_number("delay", delay, 0, 1e6)
    if reach > real_number("safe_distance", safe_distance, 1e-6, 1e6):
        raise InputError(
            f"The delay margin is undefined: in delay={delay:g} s an agent covers {reach:g} m, "
            f"more than safe_distance={safe_distance:g}."
        )
    margin = math.asin(reach / safe_distance)
    if margin >= _half_angle(fov_deg):
        raise InputError(
            f"The delay margin is undefined: {math.degrees(margin):.1f}° at each border leaves "
            f"nothing of fov_deg={fov_deg:g}."
        )
    return math.degrees(margin)


def side_discriminator(bearings_deg: ArrayLike) -> int:
    """Return χ for angles from the bisector. It is +1 if the agents that are off the bisector share
    a side, −1 if they are on both sides, and 0 if fewer than two are off it."""
    angles = number_array("bearings_deg", bearings_deg)
    finite_array("bearings_deg", angles, (angles.size,))
    sides = np.sign((angles + 180) % 360 - 180)
    sides = sides[sides != 0]
    if len(sides) < 2:
        return 0
    return 1 if sides.min() == sides.max() else -1
