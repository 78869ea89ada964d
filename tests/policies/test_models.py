import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ, MaskablePPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.vec_env import VecNormalize

import relay_gym
from relay_gym.policies.sources import open_policy

OBSERVATIONS = np.random.default_rng(0).uniform(-1, 1, (50, 17)).astype("f4")


def shaken(model):
    """With weights far from their start, so that clipping and squashing matter."""
    torch.manual_seed(0)
    for parameter in model.policy.parameters():
        parameter.data += 0.15 * torch.randn_like(parameter)
    return model


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3, DDPG, TQC, TRPO, ARS])
def test_an_export_and_a_zip_give_sb3s_own_actions(algorithm, tmp_path):
    model = shaken(
        algorithm("MlpPolicy", gym.make("RelayFoVDirect-v0"), policy_kwargs={"net_arch": [32, 16]})
    )
    expected = model.predict(OBSERVATIONS, deterministic=True)[0]
    relay_gym.export_policy(model, tmp_path / "mine.npz", "narrow")
    model.save(tmp_path / "mine")
    for name in ("mine.npz", "mine.zip"):
        policy = relay_gym.load_policy(tmp_path / name)
        assert policy.role == "direct"
        np.testing.assert_allclose(policy(OBSERVATIONS), expected, atol=1e-5)
    assert relay_gym.load_policy(tmp_path / "mine.npz").scenario.fov_deg == 60
    assert type(open_policy(tmp_path / "mine.zip").content) is algorithm


@pytest.mark.parametrize(
    ("algorithm", "sde"), [(SAC, True), (SAC, False), (PPO, True), (TD3, None)]
)
def test_an_export_keeps_gsde_and_rescaled_actions(algorithm, sde, tmp_path):
    env = gym.wrappers.RescaleAction(gym.make("RelayFoV-v0"), np.float32(-0.5), np.float32(2))
    model = shaken(algorithm("MlpPolicy", env, **{} if sde is None else {"use_sde": sde}))
    relay_gym.export_policy(model, tmp_path / "mine.npz", "field")
    expected = env.action(model.predict(OBSERVATIONS, deterministic=True)[0])
    np.testing.assert_allclose(
        relay_gym.load_policy(tmp_path / "mine.npz")(OBSERVATIONS), expected, atol=1e-4
    )


def test_an_export_that_would_differ_is_refused(tmp_path):
    model = PPO("MlpPolicy", "RelayFoV-v0")
    model.policy.action_net.register_forward_hook(lambda _, __, action: action + 0.1)
    with pytest.raises(relay_gym.InputError, match="more than its layers show"):
        relay_gym.export_policy(model, tmp_path / "x.npz", "field")
    with pytest.raises(relay_gym.InputError, match="role must be 'direct'"):
        relay_gym.export_policy(model, tmp_path / "x.npz", "field", role="direct")
    CrossQ("MlpPolicy", "RelayFoV-v0", buffer_size=9).save(tmp_path / "x")
    crossq = open_policy(tmp_path / "x.zip").content
    with pytest.raises(relay_gym.InputError, match="BatchRenorm"):
        relay_gym.export_policy(crossq, tmp_path / "x.npz", "field")
    assert not (tmp_path / "x.npz").exists()


def test_normalisation_travels_to_a_process_without_torch(tmp_path, python):
    env = VecNormalize(relay_gym.RelayVecEnv(4), clip_obs=3)
    model = shaken(PPO("MlpPolicy", env, n_steps=16, seed=0).learn(128))
    expected = model.predict(env.normalize_obs(OBSERVATIONS), deterministic=True)[0]
    np.testing.assert_allclose(relay_gym.load_policy(model, env)(OBSERVATIONS), expected, atol=1e-5)
    relay_gym.export_policy(model, tmp_path / "mine.npz", "field")
    np.save(tmp_path / "in.npy", OBSERVATIONS)
    python(
        "import sys; sys.modules['torch'] = None\nimport numpy as np, relay_gym\n"
        "np.save('out.npy', relay_gym.load_policy('mine.npz')(np.load('in.npy')))"
    )
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), expected, atol=1e-5)
    model.save(tmp_path / "bare.zip")
    with pytest.raises(relay_gym.InputError, match="VecNormalize"):
        relay_gym.export_policy(PPO.load(tmp_path / "bare.zip"), tmp_path / "bare.npz", "field")


def test_foreign_models_are_refused(tmp_path):
    with pytest.raises(relay_gym.InputError, match=r"takes observations of shape \(4,\)"):
        relay_gym.load_policy(PPO("MlpPolicy", "CartPole-v1"), role="direct")
    model = PPO("MlpPolicy", "RelayFoV-v0", policy_kwargs={"activation_fn": torch.nn.ELU})
    with pytest.raises(relay_gym.InputError, match="ELU"):
        relay_gym.export_policy(model, tmp_path / "x.npz", "field")


@pytest.mark.parametrize("algorithm", [DQN, QRDQN, MaskablePPO])
def test_a_discrete_model_loads_as_what_it_is(algorithm, tmp_path):
    def discrete(env):
        return gym.wrappers.TransformAction(env, lambda k: [k - 1, 0], gym.spaces.Discrete(3))

    small = {} if algorithm is MaskablePPO else {"buffer_size": 9}
    live = algorithm("MlpPolicy", discrete(gym.make("RelayFoV-v0")), seed=0, **small)
    live.save(tmp_path / "m")
    given = {"wrapper": discrete, "role": "residual", "episodes": 2, "duration": 2}
    table = relay_gym.evaluate({"live": live, "saved": tmp_path / "m.zip"}, **given)
    assert type(open_policy(tmp_path / "m.zip").content) is algorithm
    assert table["saved"].differences["effort"].mean == 0
