import gymnasium as gym
import numpy as np
import pytest
import torch

import relay_gym
from relay_gym.training.models import model_for
from relay_gym.training.recipe import recipe_for
from relay_gym.training.run import Run


@pytest.mark.parametrize("normalised", [True, False])
def test_the_gradient_is_that_of_the_squared_change_of_command(tmp_path, normalised):
    stated = {"role": "generalist", "num_envs": 8, "mirror": False, "steadiness": 0.5}
    stated |= {"hidden": (8,), "normalise_observations": normalised}
    model = model_for(Run.planned(tmp_path, stated, relay_gym.load_scenario("city")).create())
    env, policy = model.env, model.policy
    env.reset()
    for _ in range(5):
        seen = torch.from_numpy(env.step(np.full((8, 4), 0.3))[0])
    names = gym.make("RelayFoVCities-v0").unwrapped.observation_names
    raw = torch.from_numpy(env.get_original_obs())
    last = names.index("last_command_x")

    commands = raw[:, :4] + policy.get_distribution(seen).distribution.loc
    penalty = 0.5 * ((commands - raw[:, last : last + 4]) ** 2).mean()
    (expected,) = torch.autograd.grad(penalty, policy.action_net.weight)
    (0 * policy.evaluate_actions(seen, torch.zeros(8, 4))[1].sum()).backward()
    assert expected.abs().max() > 1e-3
    np.testing.assert_allclose(policy.action_net.weight.grad, expected, atol=1e-5)


def test_it_is_refused_for_another_role():
    with pytest.raises(relay_gym.InputError, match="steadiness is for a generalist"):
        recipe_for(None, {"steadiness": 0.1})
