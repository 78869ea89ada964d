import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import relay_gym


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests():
    parallel_api_test(relay_gym.parallel_env(), num_cycles=400)
    parallel_seed_test(relay_gym.parallel_env)


def test_it_is_the_same_game():
    game = relay_gym.parallel_env(n_agents=2)
    team = gym.make("RelayFoVEvader-v0", n_agents=2, action_repeat=1)
    relay = gym.make("RelayFoV-v0", n_agents=2, opponent=lambda _: [-1, 0, 0, 1])
    game.reset(seed=2), team.reset(seed=2), relay.reset(seed=2)
    while game.agents:
        seen, rewards, _, truncated, infos = game.step(
            {"relay": [0, 0], "agent_0": [-1, 0], "agent_1": [0, 1]}
        )
        team_view, team_reward, *_ = team.step([-1, 0, 0, 1])
        relay_view, relay_reward, _, ended, info = relay.step([0, 0])
        assert rewards == {"relay": relay_reward, "agent_0": team_reward, "agent_1": team_reward}
        assert np.array_equal(game.state(), [*relay_view, *team_view])
        assert np.array_equal(seen["agent_1"], [*team_view[:2], *team_view[10:]])
        assert (truncated["agent_0"], infos["relay"]) == (ended, info)
    assert game.state() in game.state_space


def test_missing_and_unknown_players():
    game = relay_gym.parallel_env(n_agents=1)
    game.reset(seed=0)
    with pytest.raises(relay_gym.InputError, match="no action for 'agent_0'"):
        game.step({"relay": [0, 0]})
    with pytest.raises(relay_gym.InputError, match="Did you mean 'agent_0'"):
        game.step({"relay": [0, 0], "agent0": [0, 0]})
