"""Models and functions that take a Dict, scored as in the user's own loop."""

import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import relay_gym

BRIEF = {"scenario": "town", "duration": 3}
SEEN = {"observe": ["summary", "agents", "map"], "image_sizes": {"map": (40, 36)}}
pytestmark = pytest.mark.filterwarnings("ignore")


def lively(model):
    torch.nn.init.normal_(model.policy.action_net.weight, std=0.3)
    return model


def own_loop(env, act):
    env.reset(seed=1)
    seen, ranges = env.reset(seed=1)[0], []
    for _ in range(30):
        seen = env.step(act(seen))[0]
        world = env.unwrapped
        ranges.append(np.linalg.norm(world.agent_positions - world.relay_position, axis=1).mean())
    return pytest.approx(np.mean(ranges), abs=1e-3)


def scored(policy, **given):
    (result,) = relay_gym.evaluate(policy, episodes=2, **BRIEF, **given).policies.values()
    return result.episodes["mean_range"][1]


def test_a_model_live_and_saved(tmp_path):
    env = gym.make("RelayFoV3D-v0", county="test", **BRIEF, **SEEN)
    model = lively(PPO("MultiInputPolicy", env, seed=0))
    model.save(tmp_path / "m.zip")
    expected = own_loop(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert scored(model) == expected
    assert scored(tmp_path / "m.zip") == expected
    assert own_loop(env, relay_gym.load_policy(model, env)).expected == expected
    assert scored(f"{tmp_path}/m.zip+mpc", mpc_effort=0.1) != expected
    with pytest.raises(relay_gym.InputError, match="n_agents=3"):
        scored(model, n_agents=4)
    with pytest.raises(relay_gym.InputError, match="takes only vectors"):
        relay_gym.export_policy(model, tmp_path / "m.npz", "town")


def test_a_model_behind_normalisation(tmp_path):
    envs = relay_gym.RelayVecEnv(4, **BRIEF, observe=["summary", "state"])
    envs = VecNormalize(envs)
    model = lively(PPO("MultiInputPolicy", envs, n_steps=16, seed=0).learn(64))
    env = gym.make("RelayFoV3D-v0", county="test", **BRIEF, observe=["summary", "state"])
    expected = own_loop(env, lambda x: model.predict(envs.normalize_obs(x), deterministic=True)[0])
    assert scored(model) == expected
    assert "the truth" in relay_gym.evaluate(model, episodes=1, **BRIEF).notes[0]
    model.save(tmp_path / "m.zip"), envs.save(tmp_path / "n.pkl")
    assert (
        scored(tmp_path / "m.zip", wrapper=lambda e: VecNormalize.load(tmp_path / "n.pkl", e))
        == expected
    )
    with pytest.raises(relay_gym.InputError, match="normalised"):
        scored(tmp_path / "m.zip")


class Patch(gym.ObservationWrapper):
    def __init__(self, env):
        super().__init__(env)
        ground = gym.spaces.Box(-500, 500, (9,))
        self.observation_space = gym.spaces.Dict(own=env.observation_space, ground=ground)

    def observation(self, observation):
        x, y, z = self.unwrapped.relay_position
        heights = self.unwrapped.terrain.height(x + np.arange(9), y)
        return {"own": observation, "ground": np.float32(heights - z)}


@pytest.mark.parametrize(
    ("wrapper", "given", "kind"),
    [(Patch, {}, "MultiInputPolicy"), (gym.wrappers.FlattenObservation, SEEN, "MlpPolicy")],
)
def test_a_model_behind_its_own_wrapper(tmp_path, wrapper, given, kind):
    env = wrapper(gym.make("RelayFoV3D-v0", county="test", **BRIEF, **given))
    model = lively(PPO(kind, env, seed=0))
    model.save(tmp_path / "m.zip")
    expected = own_loop(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert scored(model) == expected
    assert scored(tmp_path / "m.zip", wrapper=wrapper) == expected


@pytest.mark.parametrize("batched", [False, True])
def test_a_function_is_told_what_it_observes(batched):
    def towards(seen):
        return seen["agents"].mean(axis=-2)[..., 5:9]

    towards.batched = batched
    assert scored(towards, **SEEN) == own_loop(
        gym.make("RelayFoV3D-v0", county="test", **BRIEF, **SEEN), towards
    )


def test_a_torch_actor_exports(tmp_path):
    actor = torch.nn.Sequential(torch.nn.Linear(58, 16), torch.nn.Tanh(), torch.nn.Linear(16, 4))
    relay_gym.export_policy(actor, tmp_path / "a.npz", "town", role="residual")
    expected = actor(torch.ones(58)).clamp(-1, 1).detach().numpy()
    assert relay_gym.load_policy(tmp_path / "a.npz")(np.ones(58)) == pytest.approx(
        expected, abs=1e-5
    )
    with pytest.raises(relay_gym.InputError, match="Sequential"):
        relay_gym.export_policy(actor[0], tmp_path / "a.npz", "town", role="residual")


def test_a_runs_model_acts_as_its_policy_in_plain_sb3(cli):
    assert cli("train", "--steps", 20_000, "--checkpoints", 1, "--out", "run")[0] == 0
    seen, model = gym.make_vec("RelayFoV-v0", 50).reset(seed=0)[0], PPO.load("run/model.zip")
    relay_gym.export_policy(model, "again.npz", "field")
    for policy in ("run", "run/model.zip", "again.npz", model):
        assert relay_gym.load_policy(policy)(seen) == pytest.approx(
            model.predict(seen, deterministic=True)[0], abs=1e-5
        )


@pytest.mark.parametrize("flags", [[], ["--image", "camera"]])
def test_the_training_example_runs(flags, monkeypatch, capsys):
    example = Path(__file__).parents[2] / "examples" / "train_town.py"
    real = relay_gym.evaluate
    monkeypatch.setattr(relay_gym, "evaluate", lambda *a, **k: real(*a, episodes=3, **k))
    monkeypatch.setattr("sys.argv", ["train_town.py", "--decisions", "1", *flags])
    runpy.run_path(str(example), run_name="__main__")
    assert "\nmine " in capsys.readouterr().out
    assert len(example.read_text().splitlines()) < 120


@pytest.mark.parametrize("other", ["map", "agents", "state"])
def test_a_saved_model_with_one_key_normalised_needs_its_statistics(other, tmp_path):
    envs = relay_gym.RelayVecEnv(2, observe=["summary", other], **BRIEF)
    envs = VecNormalize(envs, norm_obs_keys=["summary"])
    PPO("MultiInputPolicy", envs, n_steps=4, batch_size=8).learn(8).save(tmp_path / "m.zip")
    with pytest.raises(relay_gym.InputError, match="normalis"):
        scored(tmp_path / "m.zip")


def test_images_of_another_size_are_refused():
    model = PPO("MultiInputPolicy", gym.make("RelayFoV3D-v0", **SEEN))
    env = gym.make("RelayFoV3D-v0", observe=SEEN["observe"])
    with pytest.raises(relay_gym.InputError, match="image_sizes"):
        relay_gym.load_policy(model, env)(env.reset(seed=0)[0])
