"""The environments do as Gymnasium's, SB3's and PettingZoo's own do."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env import DummyVecEnv

import relay_gym

MAKERS = [gym.make, lambda name: gym.make_vec(name, 3, "vector_entry_point")]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("name", ["CartPole-v1", "RelayFoV-v0"])
def test_np_random_seeds_an_episode_and_its_seed_replays_one(make, name):
    env, other = make(name).unwrapped, make(name).unwrapped
    early = other.np_random_seed
    assert np.array_equal(other.reset()[0], other.reset(seed=early)[0])
    first = env.reset()[0]
    assert not np.array_equal(first, env.reset()[0])
    assert np.array_equal(first, env.reset(seed=env.np_random_seed)[0])
    env.np_random, other.np_random = np.random.default_rng(5), np.random.default_rng(5)
    starts = [[own.reset()[0] for _ in range(2)] for own in (env, other)]
    assert np.array_equal(*starts) and not np.array_equal(*starts[0])


@pytest.mark.parametrize("options", [{"relay": [1, 1]}, [{}, {"relay": [1, 1]}, {"relay": [2, 0]}]])
def test_an_sb3_batch_resets_once_with_its_options(options):
    ours, theirs = relay_gym.RelayVecEnv(3), DummyVecEnv([lambda: gym.make("RelayFoV-v0")] * 3)
    for envs in (ours, theirs):
        envs.seed(4)
        envs.set_options(options)
    for _ in range(2):
        assert np.array_equal(ours.reset(), theirs.reset())
        assert ours.reset_infos == theirs.reset_infos
        ours.set_options(options), theirs.set_options(options)
    for name in ("observation_space", "action_space"):
        assert ours.get_attr(name) == theirs.get_attr(name)


def test_minaris_option_is_let_through():
    env = gym.make("RelayFoV-v0")
    plain = env.reset(seed=0)[0]
    assert np.array_equal(env.reset(seed=0, options={"minari_autoseed": False})[0], plain)


@pytest.mark.parametrize("method", ["render", "state"])
def test_pettingzoo_asks_for_a_reset(method):
    with pytest.raises(ResetNeeded):
        getattr(relay_gym.parallel_env(scenario="town", render_mode="rgb_array"), method)()


def test_holding_an_action_on_the_plane_observes_what_single_steps_do():
    held, plain = (gym.make("RelayFoV-v0", observe=["agents"], hold=n) for n in (5, 1))
    held.reset(seed=0), plain.reset(seed=0)
    longest = 0
    for _ in range(50):
        seen = held.step([0.5, 0.2])[0]["agents"]
        assert np.array_equal(seen, [plain.step([0.5, 0.2])[0]["agents"] for _ in range(5)][-1])
        longest = max(longest, seen[:, -1].max())
    assert longest > 0.5
