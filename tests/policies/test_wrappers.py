"""A model is scored behind the wrappers that it learned behind, or refused."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

import relay_gym
from relay_gym import InputError

SHORT = {"duration": 4}
pytestmark = pytest.mark.filterwarnings("error::relay_gym.ScenarioWarning", "error:.*VecNormalize")


class Sluggish(gym.Wrapper):
    """Changes actions and observations, with a memory, in a way that only running it shows."""

    def reset(self, **keywords):
        self.last = np.zeros(2)
        return self.env.reset(**keywords)

    def step(self, action):
        self.last = (self.last + action) / 2
        observation, *rest, info = self.env.step(self.last)
        return observation * np.float32(1 - 0.5 * info["all_linked"]), *rest, info


class Greedy(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, 2 * reward, *rest


def batched(env):
    return DummyVecEnv([lambda: env])


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(4))


WRAPPERS = {
    "stack": lambda env: wrappers.FrameStackObservation(env, 3),
    "flat": lambda env: wrappers.FlattenObservation(
        wrappers.FrameStackObservation(env, 2, padding_type="zero")
    ),
    "normalised": wrappers.NormalizeObservation,
    "rescaled": rescaled,
    "own": Sluggish,
    "time": wrappers.TimeAwareObservation,
    "reward": Greedy,
    "sb3 stack": lambda env: VecFrameStack(batched(env), 4),
    "sb3 both": lambda env: VecFrameStack(VecNormalize(batched(rescaled(env))), 2),
}


def trained(wrap, algorithm=PPO, policy="MlpPolicy", **keywords):
    env = wrap(gym.make("RelayFoVDirect-v0", **SHORT))
    model = algorithm(policy, env, n_steps=64, n_epochs=1, seed=0, **keywords).learn(64)
    with torch.no_grad():
        model.policy.action_net.weight *= 80
    return model


def plain_loop(model):
    """The mean range after 39 steps of two episodes, in the model's own environment."""
    envs, ranges = model.get_env(), []
    inner = envs.unwrapped.envs[0]
    inner.set_wrapper_attr("update_running_mean", False)
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    for seed in range(2):
        envs.seed(seed)
        observation, state = envs.reset(), None
        for _ in range(39):
            action, state = model.predict(observation, state, deterministic=True)
            observation = envs.step(action)[0]
        last = np.linalg.norm(
            inner.unwrapped.relay_position - inner.unwrapped.agent_positions, axis=1
        )
        ranges.append(last.mean())
    return ranges


def scored(policy, **keywords):
    """The same figure from `evaluate`: the last step's share of the mean range."""
    sums = [
        steps
        * relay_gym.evaluate({"m": policy}, episodes=2, duration=steps / 10, **keywords)[
            "m"
        ].episodes["mean_range"]
        for steps in (39, 38)
    ]
    return sums[0] - sums[1]


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_live_model_brings_its_wrappers(name):
    model, given = trained(WRAPPERS[name]), {}
    if name in ("own", "reward"):  # whose classes do not say what they change
        with pytest.raises(InputError, match=f"behind {WRAPPERS[name].__name__}.*wrapper="):
            scored(model)
        given = {"wrapper": WRAPPERS[name]}
    assert scored(model, **given) == pytest.approx(plain_loop(model), abs=2e-3)


@pytest.mark.parametrize("name", ["stack", "flat", "rescaled", "time", "sb3 stack"])
def test_a_reloaded_one_is_refused_until_it_is_given_them(name, tmp_path):
    model = trained(WRAPPERS[name])
    model.save(tmp_path / "m.zip")
    with pytest.raises(InputError, match="wrapper="):
        scored(tmp_path / "m.zip", role="direct")
    wrapper = (lambda env: VecFrameStack(env, 4)) if name == "sb3 stack" else WRAPPERS[name]
    found = scored(tmp_path / "m.zip", role="direct", wrapper=wrapper)
    assert found == pytest.approx(plain_loop(model), abs=2e-3)


def test_statistics_and_roles_are_never_guessed(tmp_path):
    model = trained(lambda env: VecNormalize(batched(env)))
    model.save(tmp_path / "m.zip")
    model.get_env().save(tmp_path / "statistics")
    for policy in (tmp_path / "m.zip", PPO.load(tmp_path / "m.zip")):
        with pytest.raises(InputError, match="statistics are not with it"):
            scored(policy)
    attached = PPO.load(tmp_path / "m.zip", gym.make("RelayFoVDirect-v0"))
    for given in ({}, {"wrapper": lambda env: env}):
        with pytest.raises(InputError, match="statistics are not with it"):
            scored(attached, **given)
    with pytest.raises(InputError, match="has no statistics"):
        scored(tmp_path / "m.zip", wrapper=VecNormalize)
    found = scored(
        tmp_path / "m.zip", wrapper=lambda env: VecNormalize.load(tmp_path / "statistics", env)
    )
    assert found == pytest.approx(plain_loop(model), abs=2e-3)

    trained(wrappers.NormalizeObservation).save(tmp_path / "m.zip")
    with pytest.raises(InputError, match="NormalizeObservation"):
        scored(tmp_path / "m.zip")
    trained(rescaled).save(tmp_path / "m.zip")
    with pytest.raises(InputError, match="Say which role"):
        scored(tmp_path / "m.zip", wrapper=rescaled)


def test_a_reloaded_model_plays_with_a_note_unless_it_is_given_its_wrappers(tmp_path):
    SAC("MlpPolicy", gym.make("RelayFoV-v0"), buffer_size=99).learn(5).save(tmp_path / "sac")
    trained(lambda env: env).save(tmp_path / "ppo")
    paths, once = [tmp_path / "sac.zip", tmp_path / "ppo.zip"], {"episodes": 1, **SHORT}
    assert ["was reloaded" in x for x in relay_gym.evaluate(paths, **once).notes] == [True] * 2
    assert relay_gym.evaluate(paths, wrapper=lambda env: env, **once).notes == []


def test_a_model_that_normalised_only_its_rewards_is_given_that_wrapper(tmp_path):
    model = trained(lambda env: VecNormalize(batched(env), norm_obs=False))
    model.save(tmp_path / "m.zip")
    found = scored(tmp_path / "m.zip", wrapper=lambda env: VecNormalize(env, norm_obs=False))
    assert found == pytest.approx(plain_loop(model), abs=2e-3)
    assert scored(model) == pytest.approx(found)


@pytest.mark.parametrize("with_env", [False, True])
def test_an_off_policy_model_is_not_scored_without_its_statistics(with_env, tmp_path):
    envs = VecNormalize(relay_gym.RelayVecEnv(4))
    SAC("MlpPolicy", envs, buffer_size=999, seed=0).learn(80).save(tmp_path / "m.zip")
    model = SAC.load(tmp_path / "m.zip", gym.make("RelayFoV-v0") if with_env else None)
    with pytest.raises(InputError, match="VecNormalize"):
        relay_gym.evaluate(model, episodes=1)


def test_an_lstm_keeps_its_memory_live_from_a_file_and_in_a_loop(tmp_path):
    small = {"policy_kwargs": {"lstm_hidden_size": 17}, "batch_size": 64}
    model = trained(lambda env: env, RecurrentPPO, "MlpLstmPolicy", **small)
    model.save(tmp_path / "m.zip")
    expected = plain_loop(model)
    assert scored(model) == pytest.approx(expected, abs=2e-3)
    assert scored(tmp_path / "m.zip") == pytest.approx(expected, abs=2e-3)
    policy, seen = relay_gym.load_policy(tmp_path / "m.zip"), np.full(17, 0.5, "f4")
    first, state = model.predict(seen, deterministic=True)
    second = model.predict(seen, state, deterministic=True)[0]
    assert np.allclose([policy(seen), policy(seen)], [first, second])
    policy.reset()
    assert np.allclose(policy(seen), first)
    assert np.allclose(policy.predict(seen, policy.predict(seen)[1])[0], second)
    with pytest.raises(InputError, match="has a memory"):
        relay_gym.export_policy(model, tmp_path / "m.npz", "field")


def test_a_function_takes_a_wrapper_too_and_names_do_not():
    def late(frames):
        return frames[0, 12:14]

    def newest(frames):
        return frames[-1, 12:14]

    table = relay_gym.evaluate(
        ["bearing", newest, late], episodes=5, role="direct", wrapper=WRAPPERS["stack"]
    )
    assert (
        table["newest"].differences["effort"].mean == 0 != table["late"].differences["effort"].mean
    )


def test_what_cannot_be_read_is_refused():
    class Halving(VecEnvWrapper):
        def reset(self):
            return self.venv.reset() / 2

        def step_wait(self):
            return self.venv.step_wait()

    with pytest.raises(InputError, match="Halving"):
        scored(trained(lambda env: Halving(batched(env))))
    with pytest.raises(InputError, match="Sluggish"):
        gym.make("RelayFoVEvader-v0", opponent=trained(Sluggish))


def test_wrappers_in_another_process_are_asked_for():
    workers = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    envs = make_vec_env("RelayFoVDirect-v0", 1, wrapper_class=rescaled, **workers)
    model = PPO("MlpPolicy", envs, seed=0)
    with pytest.raises(InputError, match="in worker processes"):
        relay_gym.load_policy(model, role="direct")
    policy = relay_gym.load_policy(model, role="direct", wrapper=rescaled)
    envs.close()
    assert policy(np.zeros(17)) == pytest.approx([-1, -1])
    with pytest.raises(InputError, match="in worker processes"):
        relay_gym.evaluate(PPO("MlpPolicy", make_closed(Greedy)), episodes=1, **SHORT)


def make_closed(wrapper):
    workers = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}
    envs = make_vec_env("RelayFoVDirect-v0", 1, wrapper_class=wrapper, **workers)
    assert "workers' Greedy" in relay_gym.evaluate(PPO("MlpPolicy", envs), episodes=1).notes[-1]
    envs.close()
    return envs


class Slowing(gym.Wrapper):
    def reset(self, **keywords):
        self.unwrapped.randomize = {"agent_speed": (1, 1)}
        return self.env.reset(**keywords)


class Logging(gym.Wrapper):
    def __init__(self, env, file):
        super().__init__(env)
        self.file = file

    def step(self, action):
        print(action, file=self.file, flush=True)
        return self.env.step(action)


def test_rewards_logs_and_curricula_are_never_run_in_secret(tmp_path):
    with (tmp_path / "log").open("w") as file:
        model = PPO("MlpPolicy", Logging(Slowing(Greedy(gym.make("RelayFoV-v0"))), file))
        torch.nn.init.zeros_(model.policy.action_net.weight)  # which is `bearing`
        with pytest.raises(InputError, match="learned behind Greedy"):
            relay_gym.evaluate(model, episodes=3)
        table = relay_gym.evaluate(["bearing", model], episodes=3, wrapper=lambda env: env)
        assert (file.closed, file.tell()) == (False, 0)
    assert table["PPO"].differences["return"].mean == 0


def test_wrapper_is_called_on_the_played_environment_and_cannot_change_its_episodes():
    played, places = [], []

    def wrapper(env):
        played.append(env)
        return Slowing(env)

    def law(observation):
        places.append(played[-1].relay_position)
        return observation[12:14]

    table = relay_gym.evaluate(["bearing", law], episodes=2, role="direct", wrapper=wrapper)
    assert table["law"].differences["return"].mean == 0
    assert len(np.unique(places, axis=0)) > 500
    assert "meets the same episodes" in table.notes[-1]


def test_a_runs_model_that_learned_on_drops_its_old_statistics(cli, tmp_path):
    assert cli("train", "--steps", 1, "--num-envs", 2, "--checkpoints", 1, "--out", "run")[0] == 0
    model = PPO.load("run/model.zip", env=relay_gym.RelayVecEnv(2)).learn(1)
    seen = np.full(17, 0.5, "f4")
    expected = model.predict(seen, deterministic=True)[0]
    assert relay_gym.load_policy(model)(seen) == pytest.approx(expected)
