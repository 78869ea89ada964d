"""Other people's networks, and networks on any vector keys, in each place that takes a policy."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import nn

import relay_gym
from relay_gym import InputError

KEYS = ["agents", "summary"]
pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")


def ranges(policy, **arguments):
    scores = relay_gym.evaluate({"m": policy}, episodes=3, duration=3, **arguments)
    return scores["m"].episodes["mean_range"]


def own_loop(env, act):
    found = []
    for seed in range(3):
        seen, distances = env.reset(seed=seed)[0], []
        for _ in range(30):
            seen = env.step(act(seen))[0]
            world = env.unwrapped
            distances.append(np.linalg.norm(world.agent_positions - world.relay_position, axis=1))
        found.append(np.mean(distances))
    return pytest.approx(found, abs=1e-3)


def test_a_bare_sb3_policy_is_scored_and_exported(tmp_path):
    env = gym.make("RelayFoVDirect-v0", scenario="narrow")
    policy = ActorCriticPolicy(env.observation_space, env.action_space, lambda _: 1e-3)
    nn.init.normal_(policy.action_net.weight, std=0.3)
    relay_gym.export_policy(policy, tmp_path / "m.npz", "narrow")
    expected = own_loop(env, lambda seen: policy.predict(seen, deterministic=True)[0])
    assert ranges(policy) == expected and ranges(tmp_path / "m.npz") == expected


@pytest.mark.parametrize(("observe", "size"), [(None, 17), (KEYS, 44)])
def test_a_sequential_is_scored_and_exported(observe, size, tmp_path):
    network = nn.Sequential(nn.Linear(size, 8), nn.Tanh(), nn.Dropout(), nn.Linear(8, 2))
    relay_gym.export_policy(network, tmp_path / "m.npz", "field", role="residual", observe=observe)
    scores = ranges(network, observe=observe)
    assert network.training
    env = gym.wrappers.FlattenObservation(gym.make("RelayFoV-v0", observe=observe))
    expected = own_loop(env, lambda x: network.eval()(torch.from_numpy(x)).detach().numpy())
    assert scores == expected and ranges(tmp_path / "m.npz") == expected


class Own(nn.Module):
    def forward(self, seen):
        return torch.tanh(seen)[:2]


@pytest.mark.parametrize(
    ("network", "reason"),
    [
        (nn.Sequential(nn.Linear(5, 2)), r"shape \(3, 17\)"),
        (nn.Sequential(nn.Linear(17, 3)), r"must have shape \(3, 2\)"),
        (Own(), "gets a NumPy array"),
        ({"weights": 1}, "a torch Sequential or a callable"),
    ],
)
def test_anything_else_is_told_the_reason(network, reason):
    with pytest.raises(InputError, match=reason):
        ranges(network)


@pytest.mark.parametrize("scenario", ["field", "town"])
@pytest.mark.parametrize("flat", [False, True])
def test_a_network_on_several_keys_is_exported_and_flown(scenario, flat, tmp_path):
    env = relay_gym.RelayEnv(scenario=scenario, observe=KEYS)
    learning = relay_gym.RelayEnv(scenario=scenario, observe=KEYS)
    envs = DummyVecEnv([lambda: gym.wrappers.FlattenObservation(learning) if flat else learning])
    envs = VecNormalize(envs, norm_obs_keys=None if flat else ["agents"])
    model = PPO("MlpPolicy" if flat else "MultiInputPolicy", envs, n_steps=64, seed=0).learn(64)
    nn.init.normal_(model.policy.action_net.weight, std=0.05)
    relay_gym.export_policy(model, path := tmp_path / "m.npz", scenario)
    assert ranges(path) == pytest.approx(ranges(model), abs=1e-3)

    policy, seen = relay_gym.load_policy(path, env), env.reset(seed=1)[0]
    pilot = relay_gym.Pilot(path, **({"terrain": env.terrain} if env.terrain else {}))
    for _ in range(20):
        command = pilot.step(**env.measurements)
        seen = env.step(policy(seen))[0]
        flown = env._game.simulator.worlds["command"][0]
        assert complex(*command[:2]) == pytest.approx(flown, abs=1e-3), pilot.reason

    walkers = relay_gym.RelayEnv("evader", scenario, opponent=path, action_repeat=1)
    relay = relay_gym.RelayEnv(scenario=scenario, observe=KEYS, behaviour="still")
    walkers.reset(seed=2)
    seen = relay.reset(seed=2)[0]
    for _ in range(10):
        walkers.step(np.zeros(6))
        seen = relay.step(policy(seen))[0]
    assert walkers.relay_position == pytest.approx(relay.relay_position)


def test_a_pilot_refuses_the_truth(tmp_path):
    network = nn.Sequential(nn.Linear(17, 2))
    relay_gym.export_policy(network, tmp_path / "m.npz", "field", role="direct", observe=["state"])
    with pytest.raises(InputError, match="true state"):
        relay_gym.Pilot(tmp_path / "m.npz")


class Pooled(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, space["agents"].shape[1])

    def forward(self, seen):
        return seen["agents"].mean(dim=1)


def test_a_model_that_says_so_plays_any_team():
    env = gym.make("RelayFoV-v0", observe=["agents"])
    model = PPO("MultiInputPolicy", env, policy_kwargs={"features_extractor_class": Pooled})
    nn.init.normal_(model.policy.action_net.weight, std=0.3)
    with pytest.raises(InputError, match="any_team_size = True"):
        ranges(model, n_agents=5)
    model.any_team_size = True

    def act(seen):  # three copies of the mean have the same mean
        pooled = np.tile(seen["agents"].mean(axis=0), (3, 1))
        return model.predict({"agents": pooled}, deterministic=True)[0]

    larger = gym.make("RelayFoV-v0", observe=["agents"], n_agents=5)
    assert ranges(model, n_agents=5) == own_loop(larger, act)
