import math

import gymnasium as gym
import numpy as np
import pytest


def named(env, observation):
    return dict(zip(env.observation_names, observation.T, strict=True))


def degrees(entry):
    return np.degrees(2 * np.arctan(entry * math.tan(math.pi / 8)))


@pytest.mark.parametrize("delay", [0, 0.1, 0.25, 0.3, 0.04])
def test_measurements_are_as_old_as_the_delay(placed, delay):
    env, _ = placed([[9, 0]], delay=delay, relay_speed=2)
    for step in range(1, 12):
        seen = named(env, env.step([1, 0])[0])
        assert 10 * seen["nearest_range"] == pytest.approx(9 - 2 * max(0.1 * step - delay, 0))


def test_noise_has_its_stated_size_and_no_memory():
    envs = gym.make_vec(
        "RelayFoVDirect-v0", 20_000, n_agents=1, behaviour="still", bearing_noise_deg=4
    )
    envs.reset(seed=0, options={"agents": [[0, -20]]})
    first, second = (named(envs, envs.step(np.zeros((20_000, 2)))[0]) for _ in range(2))
    angles = degrees(first["min_bearing"])
    assert (angles.mean(), angles.std()) == pytest.approx((0, 4), abs=0.08)
    assert (first["weakest_link"].mean(), first["weakest_link"].std()) == pytest.approx(
        (0.5, 0.025), abs=1e-3
    )
    others = [second["min_bearing"], first["weakest_link"], np.roll(angles, 1)]
    assert np.abs(np.corrcoef([angles, *others])[0, 1:]).max() < 0.03


def test_a_lost_agent_is_held_at_the_border_it_left_by(placed):
    env, _ = placed([[20, 15]], blind=True, relay_speed=100)
    for action in [[1, 0]] * 4 + [[0, 1]] * 4:  # it ends up behind, on the other side
        seen = named(env, env.step(action)[0])
        assert (seen["max_bearing"], seen["max_lost"], seen["min_lost"]) == pytest.approx((1, 1, 0))


def test_without_blindness_it_is_still_sensed(placed):
    _, seen = placed([[0, 20]])
    assert (degrees(seen["max_bearing"]), seen["max_lost"]) == pytest.approx((90, 1))


def test_the_relay_observes_nothing_that_it_cannot_sense(placed):
    _, one = placed([[20, 5], [-10, 30]], blind=True)
    _, other = placed([[60, 15], [-90, 1]], blind=True)
    assert one == pytest.approx(other)


def test_the_short_range_sensor_works_all_round(placed):
    _, seen = placed([[-8, 0], [30, 0]], blind=True)
    assert (seen["nearest_range"], seen["nearest_cos"]) == pytest.approx((0.8, -1))


def test_rates(placed):
    env, _ = placed([[9, 0]], behaviour="ram")
    assert named(env, env.step([0, 0])[0])["nearest_range_rate"] == pytest.approx(-1)
    env, _ = placed([[200, 0]], relay_speed=5)
    for _ in range(20):
        seen = named(env, env.step([0, -1])[0])
    assert seen["max_bearing_rate"] == pytest.approx(5 / 200 / 2 / math.tan(math.pi / 8), rel=0.01)


def test_what_the_agents_observe(placed):
    _, seen = placed([[12, 0], [12, 12]], role="evader")
    expected = {
        "x": 0.5,
        "y": 0.5,
        "bearing_sin": 0.5**0.5,
        "border_distance": 0,
        "from_centroid_y": 0.6,
    }
    assert {name: seen[f"agent_1_{name}"] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert seen["agent_0_ring_distance"] == pytest.approx(0.7)
