import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import relay_gym
from relay_gym import InputError


def roll(env, steps=20):
    rng = np.random.default_rng(0)
    return [env.step(rng.uniform(-1, 1, env.action_space.shape)) for _ in range(steps)]


def same(one, other):
    return data_equivalence(one, other, exact=True)


def test_both_checkers_pass_without_a_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id).unwrapped)
        sb3_check_env(gym.make(env_id))


@pytest.mark.parametrize("scenario", ["field", "ideal", "narrow"])
def test_a_zero_residual_is_bearing_to_the_bit(scenario):
    residual, direct = (
        gym.make(name, scenario=scenario) for name in ("RelayFoV-v0", "RelayFoVDirect-v0")
    )
    bearing = relay_gym.load_policy("bearing", direct)
    residual.reset(seed=3)
    observation, _ = direct.reset(seed=3)
    for _ in range(300):
        step = direct.step(bearing(observation))
        assert same(step, residual.step([0, 0]))
        observation = step[0]
    assert same(direct.unwrapped.relay_position, residual.unwrapped.relay_position)


def test_a_seed_fixes_the_episode_whatever_ran_before(env_id):
    fresh, used, neighbour = (gym.make(env_id) for _ in range(3))
    used.reset(seed=99)
    roll(used, 33)
    first = fresh.reset(seed=5)
    assert same(first, used.reset(seed=5))
    assert not same(first[0], neighbour.reset(seed=6)[0])
    expected = roll(fresh)
    roll(neighbour)
    assert same(expected, roll(used))
    assert not same(first[0], used.reset()[0])


def test_unseeded_environments_differ(env_id):
    assert not same(gym.make(env_id).reset()[0], gym.make(env_id).reset()[0])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("render_mode", ["rgb_array", "human"])
def test_a_copy_continues_identically(env_id, clone, render_mode):
    opponent = "residual" if "Evader" in env_id else "evader"
    env = gym.make(env_id, opponent=opponent, render_mode=render_mode, dt=0.002)
    env.reset(seed=1)
    roll(env, 7)
    env.render()
    twin = clone(env)
    assert same(roll(env, 4), roll(twin, 4))
    assert same(env.render(), twin.render())
    assert same(env.reset(), twin.reset())
    env.close(), twin.close()


def test_returned_arrays_are_the_users(env_id):
    env = gym.make(env_id).unwrapped
    handed = [env.reset(seed=0), env.relay_position, env.agent_positions, *roll(env, 2)]
    kept = copy.deepcopy(handed)
    roll(env), env.reset()
    assert same(handed, kept)


def test_the_spec_survives_json(env_id, tmp_path):
    (tmp_path / "s.toml").write_text("lag = 0.2")
    for scenario in (tmp_path / "s.toml", relay_gym.load_scenario("ideal", behaviour=["ram"] * 3)):
        env = gym.make(env_id, scenario=scenario, delay=np.float32(0.25), max_episode_steps=9)
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert again.unwrapped.scenario == env.unwrapped.scenario
        again.reset(seed=0)
        assert [step[3] for step in roll(again, 9)] == [False] * 8 + [True]


@pytest.mark.parametrize(
    "action", [[0], [[0, 0]], [0, np.nan], [np.inf, 0], None, "ab", [1j, 0], [0, [1]]]
)
def test_a_bad_action_changes_nothing(action):
    env, twin = (gym.make("RelayFoV-v0").unwrapped for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError, match="The action"):
        env.step(action)
    assert same(roll(env), roll(twin))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"agent": []}}, "Did you mean 'agents'"),
        ({"options": {"agents": [[0, 1]]}}, r"shape \(3, 2\)"),
        ({"options": {"relay": [0, np.nan]}}, "finite"),
        ({"options": {"relay": [0, 1e200]}}, "within"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_a_bad_reset_changes_nothing(keywords, message):
    env, twin = (gym.make("RelayFoV-v0") for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.reset(**{"seed": 1} | keywords)
    assert same(roll(env), roll(twin))
    assert same(env.reset(), twin.reset())


def test_positions_are_in_the_world_frame():
    env = gym.make("RelayFoV-v0", n_agents=2, heading_deg=17).unwrapped
    env.reset(options={"agents": [[0, -20], [5, -25]], "relay": [1, 2]})
    assert env.agent_positions == pytest.approx(np.array([[0, -20], [5, -25]]))
    assert env.relay_position == pytest.approx([1, 2])


def test_an_evader_step_stops_at_the_end_of_the_episode(placed):
    env, _ = placed([[20, 0]], role="evader", duration=0.7)
    assert [env.step([1, 0])[3] for _ in range(2)] == [False, True]
    assert env.agent_positions[0] == pytest.approx([23.5, 0])


def test_a_spec_states_the_length_and_does_not_limit_a_longer_episode():
    spec = gym.make("RelayFoV-v0", duration=1).spec
    assert spec.max_episode_steps == 10
    for source in (spec, EnvSpec.from_json(spec.to_json())):
        env, envs = gym.make(source, duration=2), gym.make_vec(source, 1, duration=2)
        assert env.spec.max_episode_steps == 20
        env.reset(seed=0), envs.reset(seed=0)
        ends = [(env.step([0, 0])[3], envs.step([[0, 0]])[3][0]) for _ in range(20)]
        assert ends == [(False, False)] * 19 + [(True, True)]
    assert (
        gym.make(gym.make(spec, max_episode_steps=4).spec, duration=2).spec.max_episode_steps == 4
    )
