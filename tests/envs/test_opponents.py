import copy

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError


@pytest.mark.parametrize("role", ["residual", "direct"])
def test_a_function_drives_the_agents_and_is_held(placed, role):
    seen = []
    env, _ = placed([[20, 0]], role=role, opponent=lambda o: seen.append(o) or [0, 1])
    for _ in range(10):
        env.step([0, 0])
    assert [observation.shape for observation in seen] == [(10,), (10,)]
    assert env.agent_positions[0] == pytest.approx([20, 5])


def test_a_function_flies_the_relay(placed):
    env, _ = placed([[20, 0]], role="evader", opponent=lambda _: [-1, 0], relay_speed=4)
    env.step([0, 0])
    assert env.relay_position == pytest.approx([-2, 0])


def test_every_way_to_name_bearing_agrees():
    zero = relay_gym.load_policy(lambda _: [0, 0], role="residual")
    ends = []
    for opponent in (None, "bearing", zero, lambda observation: observation[12:14]):
        env = gym.make("RelayFoVEvader-v0", opponent=opponent)
        env.reset(seed=0)
        ends.append([env.step([-1, 1] * 3)[0].tolist() for _ in range(20)])
    assert all(end == ends[0] for end in ends)


@pytest.mark.parametrize("bad", [np.nan, "shape"])
def test_a_failing_opponent_changes_nothing(env_id, bad):
    size, calls = (2, 3) if "Evader" in env_id else (6, 1)

    class Opponent:
        countdown = calls  # the relay fails in the middle of a held action

        def __call__(self, observation):
            self.countdown -= 1
            if self.countdown:
                return np.ones(size)
            return np.ones(size + 1) if bad == "shape" else np.full(size, bad)

    env = gym.make(env_id, opponent=Opponent()).unwrapped
    twin = gym.make(env_id, opponent=lambda _: np.ones(size)).unwrapped
    env.reset(seed=0), twin.reset(seed=0)
    action = np.ones(env.action_space.shape)
    with pytest.raises(InputError, match="The action from 'Opponent'"):
        env.step(action)
    assert np.array_equal(copy.deepcopy(env).step(action)[0], twin.step(action)[0])


def test_a_batch_takes_a_pool_in_turn():
    pool = ["ram", "evader", lambda _: np.ones(6)]
    envs = gym.make_vec("RelayFoV-v0", 5, opponent=pool)
    envs.reset(seed=0)
    batch = [envs.step(np.zeros((5, 2)))[0] for _ in range(12)][-1]
    for row in range(5):
        env = gym.make("RelayFoV-v0", opponent=pool[row % 3])
        env.reset(seed=row)
        assert np.array_equal([env.step([0, 0])[0] for _ in range(12)][-1], batch[row])
