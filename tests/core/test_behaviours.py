import gymnasium as gym
import numpy as np
import pytest

from relay_gym.scenario.behaviours import WITHOUT_TERRAIN


def paths(env_id="RelayFoV-v0", action=None, steps=300, **settings):
    """Complex positions, by step, world and agent."""
    envs = gym.make_vec(env_id, 32, **settings)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    points = [envs.agent_positions]
    for _ in range(steps):
        envs.step(3 * envs.action_space.sample() if action is None else np.tile(action, (32, 1)))
        points.append(envs.agent_positions)
    return np.array(points) @ [1, 1j]


@pytest.mark.parametrize("behaviour", WITHOUT_TERRAIN)
def test_no_agent_exceeds_its_speed(behaviour):
    speeds = np.abs(np.diff(paths(behaviour=behaviour, team_radius=6), axis=0)) / 0.1
    assert 4.9 < speeds.max() <= 5 + 1e-9


def test_nor_does_a_learned_one():
    speeds = np.abs(np.diff(paths("RelayFoVEvader-v0", action_repeat=1), axis=0)) / 0.1
    assert 4.9 < speeds.max() <= 5 + 1e-9


def test_each_agent_can_have_its_own(placed):
    starts = np.array([[20, 1], [20, -1], [16, 12], [20, 0], [20, 0], [11, 1]])
    env, _ = placed(starts, behaviour=["escape", "escape", "ram", "still", "dart", "dart"])
    env.step([0, 0])
    out = 5 * 0.5**0.5
    expected = [[-out, out], [-out, -out], [-4, -3], [0, 0], [-5, 0], [-out, out]]
    assert (env.agent_positions - starts) / 0.1 == pytest.approx(np.array(expected))


def test_wanderers_turn_every_two_to_six_seconds():
    velocities = np.diff(paths(scenario="ideal", behaviour="wander"), axis=0).reshape(300, -1)
    turns = np.abs(np.diff(velocities, axis=0)) > 1e-9
    gaps = np.concatenate([np.diff(np.flatnonzero(own)) for own in turns.T])
    assert (gaps.min(), gaps.max()) == pytest.approx((20, 60), abs=1)


def test_patrols_close_a_triangle_and_weavers_cross_the_bisector():
    patrol = paths(scenario="ideal", behaviour="patrol")
    assert np.abs(patrol[100] - patrol[0]) == pytest.approx(50)
    assert patrol[300] == pytest.approx(patrol[0])
    weave = paths(scenario="ideal", behaviour="weave")
    assert np.ptp(weave.real, axis=0) == pytest.approx(2 * 5 * 8 / (2 * np.pi), rel=0.01)
    assert weave[80] == pytest.approx(weave[0])


@pytest.mark.parametrize(("gain", "kept"), [(8.9181, True), (0.95 * 8.9181, False)])
def test_the_pincer_finds_the_critical_gain(placed, gain, kept):
    env, _ = placed([[20, -19], [30, 0]], role="residual", behaviour="pincer", gain=gain, dt=0.01)
    info = [env.step([0, 0]) for _ in range(3000)][-1][4]
    assert (info["fov_retention"] == 1) is kept
    second = (env.agent_positions[1] - env.relay_position) @ [1, 1j]
    assert np.angle(second, deg=True) == pytest.approx(22.5, abs=0.1)


def test_the_team_radius_holds_learned_agents_too():
    team = paths("RelayFoVEvader-v0", [0, 1, 0, -1], steps=60, n_agents=2)[-1]
    assert np.abs(team[:, 0] - team[:, 1]) / 2 == pytest.approx(16, abs=1)


def test_the_draws_do_not_depend_on_the_actions():
    assert np.array_equal(paths(behaviour="wander"), paths(action=[1, 0], behaviour="wander"))
