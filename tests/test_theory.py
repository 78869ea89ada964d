import math

import numpy as np
import pytest

import relay_gym
from relay_gym import InputError

CONES = [10, 45, 60, 61, 90, 120, 170, 180]


def projected_pull(fov_deg, phi_deg):
    """q from its definition: both agents' pulls, along the outward normal of the first border."""
    gamma, bisector = math.radians(fov_deg / 2), np.array([1.0, 0.0])
    total = np.zeros(2)
    for angle in (-gamma, gamma - math.radians(phi_deg)):
        g = np.array([math.cos(angle), math.sin(angle)])
        total -= (np.eye(2) - np.outer(g, g)) @ bisector
    return total @ [-math.sin(gamma), -math.cos(gamma)]


@pytest.mark.parametrize("fov_deg", CONES)
def test_q_and_its_minimum_match_the_projection(fov_deg):
    angles = np.linspace(0, fov_deg / 2, 2001)
    pulls = np.array([projected_pull(fov_deg, angle) for angle in angles])
    assert [relay_gym.q(fov_deg, angle) for angle in angles] == pytest.approx(pulls, abs=1e-12)
    assert relay_gym.q_star(fov_deg) == pytest.approx(pulls.min(), abs=1e-6)
    assert relay_gym.worst_angle(fov_deg) == pytest.approx(angles[pulls.argmin()], abs=0.05)


def test_the_papers_gains():
    assert relay_gym.critical_gain(fov_deg=90, agent_speed=5, n_agents=1) == pytest.approx(
        7.0711, abs=5e-5
    )
    assert relay_gym.critical_gain(fov_deg=90, agent_speed=5, n_agents=2) == pytest.approx(
        8.9181, abs=5e-5
    )
    assert relay_gym.gain_bound(90, 5) == pytest.approx(5 * 2**1.5)


@pytest.mark.parametrize("fov_deg", CONES)
def test_the_bound_covers_every_team(fov_deg):
    alone, team = (relay_gym.critical_gain(fov_deg, 5, n) for n in (1, 7))
    assert alone <= team + 1e-12 <= relay_gym.gain_bound(fov_deg, 5) + 2e-12


def test_delay_margin():
    assert relay_gym.delay_margin(90, 5, 5, 0.5) == pytest.approx(30)
    with pytest.raises(InputError, match="covers 6 m"):
        relay_gym.delay_margin(90, 5, 5, 1.2)
    with pytest.raises(InputError, match="leaves nothing"):
        relay_gym.delay_margin(50, 5, 5, 0.5)


@pytest.mark.parametrize(
    ("bearings", "expected"),
    [
        ([10], 0),
        ([10, 0], 0),
        ([0, 0, 0], 0),
        ([10, 30], 1),
        ([-1, 0, -9], 1),
        ([-1, 0, 9], -1),
        ([350, 5], -1),
    ],
)
def test_side_discriminator(bearings, expected):
    assert relay_gym.side_discriminator(bearings) == expected
