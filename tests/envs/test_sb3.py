import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.vec_env import DummyVecEnv

import relay_gym


def test_it_is_dummy_vec_env_value_for_value(env_id):
    role = gym.spec(env_id).kwargs["role"]
    results = []
    for envs in (
        relay_gym.RelayVecEnv(3, role=role, duration=1),
        DummyVecEnv([lambda: gym.make(env_id, duration=1)] * 3),
    ):
        envs.seed(4)
        envs.set_options([{}, {"relay": [3, 0]}, {}])
        rng = np.random.default_rng(0)
        start = envs.reset()
        steps = [envs.step(rng.uniform(-1, 1, (3, *envs.action_space.shape))) for _ in range(20)]
        results.append([start, steps, envs.reset_infos, envs.get_attr("relay_position")])
    assert data_equivalence(*results, exact=True)
    last = results[0][1][-1][3][0]
    assert last["TimeLimit.truncated"] is True
    assert {"terminal_observation", "is_success"} <= set(last)
