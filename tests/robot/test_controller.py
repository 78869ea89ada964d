import math

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import relay_gym
from relay_gym import BearingController, InputError, Shield


def unit(degrees):
    return np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


def papers_law(angles, gamma, gain):
    """The switching law as the paper states it, with matrices and dot products."""
    bearings, borders = [unit(angle) for angle in angles], [unit(-gamma), unit(gamma)]
    if relay_gym.side_discriminator(angles) >= 0:
        leaders = [max(bearings, key=lambda g: max(g @ border for border in borders))]
    else:
        leaders = [max(bearings, key=lambda g, b=border: g @ b) for border in borders]
    return -gain * sum(np.eye(2) - np.outer(g, g) for g in leaders) @ [1, 0]


def test_inside_the_cone_it_is_the_papers_switching_law():
    rng = np.random.default_rng(0)
    for _ in range(300):
        gamma, n = rng.uniform(5, 90), rng.integers(1, 7)
        angles = rng.uniform(-gamma, gamma, n)
        law = BearingController(fov_deg=2 * gamma, gain=3)
        assert law(angles) == pytest.approx(papers_law(angles, gamma, 3), abs=1e-12)


def test_it_follows_an_agent_that_has_left():
    law = BearingController()
    assert law([80, 30]) == pytest.approx(law([80]))


@pytest.mark.parametrize(("distance", "alert"), [(4, 1), (5, 1), (5.025, 0.5), (5.05, 0), (8, 0)])
def test_the_ramp_is_clipped(distance, alert):
    assert BearingController()([0], [distance]) == pytest.approx([-5 * alert, 0], abs=1e-9)


@pytest.mark.parametrize("angles", [[-45, 0], [0, -45], [-40, 10, 44]])
def test_no_tied_agent_can_close(angles):
    command = BearingController(gain=1)(angles, [5] * len(angles))
    assert min(-command @ unit(angle) for angle in angles) == pytest.approx(5)


@pytest.mark.parametrize(("fov_deg", "angle"), [(180, 90), (180, 89.9), (90, 180), (90, -120)])
def test_it_backs_straight_away_from_an_agent_beside_or_behind(fov_deg, angle):
    assert BearingController(fov_deg=fov_deg, gain=0)([angle], [5]) == pytest.approx(
        -5 * unit(angle)
    )


def test_the_speed_cap_keeps_the_direction():
    free, capped = BearingController()([40]), BearingController(relay_speed=1)([40])
    assert capped == pytest.approx(free / np.linalg.norm(free))


def fences(angles, ranges, gamma, dt):
    """The shield's constraints, collisions first, as rows of A·u ≤ b."""
    inward = [unit(gamma - 90), unit(90 - gamma)]
    seen = [
        (unit(angle), min(distance, 10)) for angle, distance in zip(angles, ranges, strict=True)
    ]
    rows = [(g, (reach - 5) / dt - 5) for g, reach in seen]
    rows += [(n, reach * (n @ g) / dt - 5) for g, reach in seen for n in inward]
    return np.array([a for a, _ in rows]), np.array([b for _, b in rows])


def test_the_shield_finds_what_a_general_solver_finds():
    rng = np.random.default_rng(1)
    changed = 0
    for _ in range(200):
        gamma, dt, n = rng.uniform(10, 80), rng.uniform(0.05, 0.5), rng.integers(1, 6)
        angles, ranges = rng.uniform(-gamma, gamma, n), rng.uniform(5, 12, n)
        asked = rng.normal(0, 8, 2)
        cap = 1.05 * 5 / min(unit(gamma))
        a, b = fences(angles, ranges, gamma, dt)
        expected = minimize(
            lambda u, asked=asked: (u - asked) @ (u - asked) / 100,
            [-cap / 1.05, 0],
            method="SLSQP",
            tol=1e-13,
            constraints={
                "type": "ineq",
                "fun": lambda u, a=a, b=b, cap=cap: np.append(b - a @ u, cap - np.hypot(*u)),
            },
        ).x
        safe = Shield(fov_deg=2 * gamma, dt=dt, relay_speed=cap)(asked, angles, ranges)
        assert safe == pytest.approx(expected, abs=1e-3)
        changed += not np.array_equal(safe, asked)
    assert 100 < changed < 200


def test_a_safe_command_passes_to_the_bit():
    assert Shield()([1.234, -0.567], [-10, 10], [np.inf, 9]).tolist() == [1.234, -0.567]


def test_collisions_come_first():
    # At 5.2 m/s the relay can outrun the rammer, or follow the agent on the border, but not both.
    angles, ranges = [20, 45], [5, 10]
    a, b = fences(angles, ranges, 45, 0.1)
    ring = np.array([unit(angle) for angle in range(360)])
    assert not linprog([0, 0], [*a, *ring], [*b, *[5.2] * 360], bounds=(None, None)).success
    safe = Shield(relay_speed=5.2)([5, 0], angles, ranges)
    assert safe @ unit(20) == pytest.approx(-5, abs=1e-3)
    assert safe @ unit(110) == pytest.approx(math.sqrt(5.2**2 - 25), abs=1e-2)


def test_a_hopeless_collision_is_fled_at_full_speed():
    assert Shield(relay_speed=2)([2, 0], [30], [5]) == pytest.approx(-2 * unit(30), abs=0.02)


def test_lag_and_delay_widen_the_margin():
    shield = Shield(lag=0.4, delay=0.3)
    # 5 m of gap. Closing at 6 m/s, the delay takes 1.8 m, and the turn to a retreat that opens at
    # 5 m/s takes 0.4·(6 − 5·ln(11/5)). Each 0.1 m left buys 1 m/s more than that retreat's −10.
    spare = 5 - 1.8 - 0.4 * (6 - 5 * math.log(11 / 5))
    assert shield([50, 0], [0], [10], velocity=[1, 0]) == pytest.approx(
        [spare / 0.1 - 10, 0], abs=0.01
    )
    with pytest.raises(InputError, match="needs `velocity`"):
        shield([0, 0], [0], [10])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([np.nan],), "finite"),
        (([1, 2], [3]), "ranges"),
        (([1], [-1]), "ranges"),
        ((["a"],), "numbers"),
    ],
)
def test_bad_measurements(arguments, message):
    with pytest.raises(InputError, match=message):
        BearingController()(*arguments)
