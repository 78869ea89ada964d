import math

import gymnasium as gym
import numpy as np
import pytest

import relay_gym


def test_lag_follows_its_closed_form(placed):
    env, _ = placed([[100, 0]], lag=0.4, relay_speed=7)
    for _ in range(10):
        env.step([1, 0])
    assert env.relay_position == pytest.approx([7 * (1 - 0.4 * (1 - math.exp(-1 / 0.4))), 0])


def test_the_cap_keeps_the_direction_after_clipping(placed):
    env, _ = placed([[100, 0]], relay_speed=7)
    env.step([30.0, 0.75])
    assert env.relay_position == pytest.approx([0.7 * 0.8, 0.7 * 0.6])


@pytest.mark.parametrize(
    ("heading", "expected"), [(-90, [0.4, -0.3]), (180, [-0.3, -0.4]), (450, [-0.4, 0.3])]
)
def test_actions_are_in_the_sensor_frame(placed, heading, expected):
    env, _ = placed([[100, 0]], relay_speed=5, heading_deg=heading)
    env.step([0.6, 0.8])
    assert env.relay_position == pytest.approx(expected)


def test_the_residual_adds_to_the_law(placed):
    env, _ = placed([[20, 20]], role="residual", gain=4)
    env.step([0.2, -1])
    assert env.relay_position == pytest.approx([0.1 * (-2 + 1), 0.1 * (2 - 5)], abs=1e-6)


def test_a_collision_between_the_ends_of_a_step_counts(placed):
    env, _ = placed([[10, 3]], relay_speed=20, dt=1)
    _, reward, _, _, info = env.step([1, 0])
    assert (info["collision"], info["all_in_view"], info["cost"]) == (True, False, 2)
    assert info["min_distance"] == pytest.approx(3)
    assert reward == -3


@pytest.mark.parametrize(("beyond", "in_view"), [(0, True), (5e-7, True), (2e-6, False)])
def test_the_border_is_in_view(placed, beyond, in_view):
    angle = math.pi / 4 + beyond
    env, _ = placed([[20 * math.cos(angle), -20 * math.sin(angle)]])
    assert env.step([0, 0])[4]["all_in_view"] is in_view


@pytest.mark.parametrize(
    ("distance", "reward"), [(5, 0), (4.99, -2), (40, 0), (60, -0.225), (200, -0.3)]
)
def test_the_relays_reward(placed, distance, reward):
    env, _ = placed([[distance, 0]], link_range=40)
    assert env.step([0, 0])[1] == pytest.approx(reward)


def test_the_agents_reward(placed):
    env, _ = placed([[10, 0]], role="evader", opponent=lambda _: [0, 0], ram_weight=3)
    each = 0.05 * math.exp(-10 * math.sin(math.pi / 4) / 2) + 3 * 0.05 * 5 / 10
    assert env.step([0, 0])[1] == pytest.approx(5 * each)


def test_the_summary_adds_up_the_steps():
    env = gym.make("RelayFoV-v0")
    env.reset(seed=3)
    steps = [env.step([0.3, 0]) for _ in range(300)]
    infos = [step[4] for step in steps]
    assert [step[2:4] for step in steps] == [(False, False)] * 299 + [(False, True)]
    assert "fov_retention" not in infos[-2]
    last = infos[-1]
    assert 0 < last["fov_retention"] == np.mean([info["all_in_view"] for info in infos]) < 1
    assert last["link_retention"] == np.mean([info["all_linked"] for info in infos])
    assert 0 < last["collisions"] == sum(info["collision"] for info in infos)
    assert last["is_success"] is False


def test_starts_fill_their_region():
    envs = gym.make_vec("RelayFoV-v0", num_envs=2000)
    envs.reset(seed=0, options={"relay": [5, 5]})
    offsets = (envs.agent_positions - 5) @ [1, 1j] / -1j
    assert np.quantile(np.abs(offsets), [0, 0.5, 1]) == pytest.approx([12, 18, 24], abs=0.2)
    assert np.quantile(np.angle(offsets, deg=True), [0, 1]) == pytest.approx([-31.5, 31.5], abs=0.1)


@pytest.mark.parametrize(
    ("agent", "metres"), [([20, 0], 0), ([7, 0], 1.5), ([20, 18], 2.5 - 1 / 2**0.5), ([5, 30], 2.5)]
)
def test_risk_is_what_an_agent_could_gain_in_the_reaction_time(placed, agent, metres):
    # In 0.5 s an agent covers 2.5 m. The relay has flown 0.2 m, and would fly 1 m more.
    start = [agent[0] + 0.2, agent[1]]
    env, _ = placed([start], delay=0.4, relay_speed=2, risk_weight=0.1, view_weight=0)
    assert env.step([1, 0])[1] == pytest.approx(-0.1 * metres)


@pytest.mark.parametrize("lag", [0, 0.4])
def test_limited_acceleration_follows_its_equation(placed, lag):
    env, _ = placed([[100, 0]], lag=lag, relay_speed=10, relay_accel=4)
    state = np.zeros(4)
    for command in np.repeat(np.random.default_rng(0).uniform(-7, 7, (5, 2)), 14, axis=0):
        env.step(command / 10)
        for _ in range(500):
            wanted = (command - state[2:]) / max(lag, 2e-4)
            accel = wanted * min(1, 4 / (np.hypot(*wanted) + 1e-12))
            state += 2e-4 * np.concatenate([state[2:] + 1e-4 * accel, accel])
    assert env.relay_position == pytest.approx(state[:2], abs=2e-3)


def test_smoothness_charges_for_the_change_of_command(placed):
    env, _ = placed([[100, 0]], relay_speed=10, smoothness_weight=0.01)
    rewards = [env.step(action)[1] for action in ([0.3, 0.4], [0.3, 0.4], [0.3, -0.4])]
    assert rewards == pytest.approx([-0.05, 0, -0.08])
    scores = relay_gym.evaluate("retreat", episodes=2)["retreat"].estimates
    assert scores["command_change"].mean == pytest.approx(7 / 300)
