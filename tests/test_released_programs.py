"""What programs of earlier releases did. baselines/releases.py checks every name."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper

import relay_gym


@pytest.mark.parametrize("kind", [relay_gym.RelayEnv, relay_gym.RelayVectorEnv])
@pytest.mark.parametrize("name", ["terrain", "relay_heading_deg", "measurements", "randomize"])
@pytest.mark.parametrize("early", [True, False])
def test_a_subclass_keeps_an_attribute_of_its_own(kind, name, early):
    class Mine(kind):
        def __init__(self):
            if early:
                setattr(self, name, "mud")
            super().__init__()
            if not early:
                setattr(self, name, "mud")

    env = Mine()
    assert np.array_equal(env.reset(seed=0)[0], kind().reset(seed=0)[0])
    assert getattr(env, name) == "mud"


def test_a_towns_terrain_cannot_be_swapped_in_silence():
    with pytest.raises(AttributeError, match="terrain cannot be set"):
        gym.make("RelayFoV3D-v0").unwrapped.terrain = "flat"


def test_a_presets_terrain_is_a_terrain_and_its_name():
    terrain = relay_gym.load_scenario("town").terrain
    assert isinstance(terrain, relay_gym.Terrain)
    assert (terrain, terrain.upper(), terrain.size) == ("town", "TOWN", (1024, 1024))


def test_a_shipped_network_saves(tmp_path):
    policy, seen = relay_gym.load_policy("residual"), np.sin(np.arange(17))
    policy.save(tmp_path / "copy.npz")
    assert np.array_equal(relay_gym.load_policy(tmp_path / "copy.npz")(seen), policy(seen))


@pytest.mark.parametrize(
    "ask", [lambda envs: envs.get_attr("relay_position"), lambda envs: envs.batch.relay_position]
)
def test_a_model_scores_behind_a_wrapper_that_reads_the_world_for_its_reward(ask):
    class StayHome(VecEnvWrapper):
        def reset(self):
            return self.venv.reset()

        def step_wait(self):
            seen, rewards, ended, infos = self.venv.step_wait()
            return seen, rewards - np.linalg.norm(ask(self.venv), axis=1), ended, infos

    model = PPO("MlpPolicy", StayHome(relay_gym.RelayVecEnv(2)))
    assert relay_gym.load_policy(model).model is model
    assert "plays without StayHome" in relay_gym.evaluate(model, episodes=2).notes[0]
