"""A generalist's file holds its critic, and `+mpc` values the end of each trial with it."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import relay_gym
from relay_gym.policies.names import WEIGHTS

BRIEF = {"scenario": "city", "terrain": "munich", "duration": 6, "episodes": 4, "mpc_effort": 0.2}


def rewritten(path, keeps=lambda name: True, **changes):
    with np.load(WEIGHTS / "scout.npz") as file:
        arrays = {name: file[name] for name in file if keeps(name)}
    arrays["meta"] = json.dumps(json.loads(str(arrays["meta"])) | changes)
    np.savez(path, **arrays)
    return str(path)


@pytest.fixture
def without_critic(tmp_path):
    path = tmp_path / "actor.npz"
    return rewritten(path, lambda name: "critic" not in name, critic_activations=[])


def test_scouts_value_predicts_its_discounted_return():
    envs = gym.make_vec("RelayFoVCities-v0", 256, groups=32, duration=40)
    scout, seen = relay_gym.load_policy("scout", envs), envs.reset(seed=0)[0]
    for _ in range(100):
        seen = envs.step(scout(seen))[0]
    predicted, earned = scout.value(seen), 0
    assert scout.value(seen[3]) == predicted[3]
    for step in range(300):
        seen, rewards, *_ = envs.step(scout(seen))
        earned += 0.99**step * rewards
    assert np.corrcoef(predicted, earned)[0, 1] > 0.7
    # It learned the return of a policy that explores, which is somewhat lower.
    assert 0.9 < predicted.mean() / earned.mean() < 1.5


def test_a_runs_value_is_its_models_in_the_rewards_own_units(cli):
    flags = ["--steps", 1, "--num-envs", 8, "--checkpoints", 1, "--out", "run"]
    assert cli("train", "--generalist", *flags)[0] == 0
    seen, model = gym.make_vec("RelayFoVCities-v0", 8).reset(seed=0)[0], PPO.load("run/model.zip")
    with torch.no_grad():
        normalised = model.policy.predict_values(torch.from_numpy(seen)).numpy()[:, 0]
    expected = normalised * model.relay_gym_normaliser.ret_rms.var**0.5
    assert relay_gym.load_policy("run").value(seen) == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "is_used"),
    [
        ({}, True),
        ({"metrics": ["power_w"], "tilt_deg": 60, "escape_weight": 2}, True),
        ({"metrics": {"power_w": -0.001}}, False),
        ({"view_weight": 0.5}, False),
    ],
)
def test_the_planner_uses_it_only_for_the_reward_that_it_learned(without_critic, changes, is_used):
    relays = {"with": "scout+mpc", "without": f"{without_critic}+mpc"}
    scores = relay_gym.evaluate(relays, opponent="hider", **BRIEF, **changes)
    one, other = (scores[name].episodes["mean_range"] for name in relays)
    assert np.array_equal(one, other) != is_used


def test_the_planner_has_it_in_the_role_generalist_too():
    settings = {"scenario": "city", "terrain": "munich", "duration": 4}
    env = gym.make("RelayFoV3D-v0", role="generalist", **settings).unwrapped
    planner, seen = relay_gym.load_policy("scout+mpc", env, mpc_effort=0.2), env.reset(seed=0)[0]
    assert planner.value(seen) == relay_gym.load_policy("scout").value(seen)
    assert not np.allclose(planner(seen), relay_gym.load_policy("scout")(seen))


def test_a_policy_with_no_critic_says_so(without_critic):
    for name, size in (("town", 58), ("follow", 58), (without_critic, 186)):
        with pytest.raises(relay_gym.InputError, match="has no critic"):
            relay_gym.load_policy(name).value(np.zeros(size))


@pytest.mark.parametrize(
    "damage",
    [{"keeps": lambda name: name != "critic_bias_1"}, {"critic_activations": []}],
)
def test_a_damaged_critic_is_refused(tmp_path, damage):
    with pytest.raises(relay_gym.InputError, match="damaged"):
        relay_gym.load_policy(rewritten(tmp_path / "damaged.npz", **damage))
