"""What programs of earlier releases did. compare.py checks every name."""

import inspect

import compare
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


class Law:
    role = "direct"

    def __call__(self, observation):
        return observation[:2]


class WithGain(Law):
    def bind_env(self, env, gain):
        raise AssertionError


class WithNothing(Law):
    def bind_env(self):
        raise AssertionError


class Binding(Law):
    def bind_env(self, env):
        self.env = env


@pytest.mark.parametrize("kind", [WithGain, WithNothing, Binding])
def test_a_controller_with_a_bind_env_of_its_own_plays_everywhere(kind, recwarn):
    notes = relay_gym.evaluate(kind(), episodes=2, duration=1).notes
    assert any("bind_env" in note for note in notes) == (kind is Binding)
    assert relay_gym.Pilot(kind()).step(0.0, [10], [9], [0, 0], 0.5).shape == (2,)
    gym.make("RelayFoVEvader-v0", opponent=kind()).reset(seed=0)
    assert sum("is not called" in str(x.message) for x in recwarn) == 2 * (kind is Binding)


@pytest.mark.parametrize("kind", [relay_gym.RelayEnv, relay_gym.RelayVectorEnv])
@pytest.mark.parametrize("scenario", ["field", "town"])
def test_a_new_environment_can_be_inspected(kind, scenario):
    env = kind(scenario=scenario)
    assert "step" in dict(inspect.getmembers(env))
    assert not hasattr(env, "last_observation")
    with pytest.raises(gym.error.ResetNeeded):
        env.last_observation  # noqa: B018


@pytest.mark.parametrize(
    ("saved", "asked"),
    [("a+mpc", "a+mpc"), ("a+mpc", "a+mpc+shield"), ("a+shield", "a+shield"), ("a+MPC", "a+MPC")],
)
def test_a_models_own_name_may_end_in_a_suffix(saved, asked, tmp_path):
    model, seen = PPO("MlpPolicy", gym.make("RelayFoV-v0")), np.sin(np.arange(17))
    model.save(tmp_path / saved)
    env = gym.make("RelayFoV-v0", shield=True)
    policy = relay_gym.load_policy(str(tmp_path / asked), env)
    assert policy(seen) == pytest.approx(model.predict(seen, deterministic=True)[0], abs=1e-6)


def test_a_narrow_map_has_starts_unless_the_shield_must_keep_the_relay_over_it():
    street = relay_gym.load_terrain(np.zeros((20, 300)), cell=1)
    walk = {"ann": np.outer(np.arange(60), [1, 1, 0])}
    for more in ({}, {"tracks": walk, "n_agents": 1}):
        assert gym.make("RelayFoV3D-v0", terrain=street, **more).reset(seed=0)[1]["all_in_view"]
    with pytest.raises(relay_gym.InputError, match="No start fits"):
        gym.make("RelayFoV3D-v0", terrain=street, shield=True)


def test_the_comparison_notices_each_kind_of_break():
    result = {"digest": "a", "sum": 1.0}
    then = {"names": ["env.step", "env.as_it_is"], "results": dict.fromkeys("abcd", result)}
    changed = {"a": result, "b": {"digest": "b", "sum": 1.0}, "c": {"digest": "c", "sum": 1.001}}
    now = {"names": [], "results": changed}
    found = ["gone: env.step", "differs: c", "refused: d"]
    assert compare.differences("175ff87", then, now, exact=False) == found
    assert "differs: b" in compare.differences("175ff87", then, now, exact=True)


def test_results_are_made_from_the_arguments_that_they_were_released_with():
    scores = relay_gym.evaluate({"a": "bearing", "b": ["tuned", "retreat"]}, episodes=3, duration=1)
    base, own, seeds = scores["a"], scores["b/0"], scores["b"]
    again = own.of(own.entrant, own.episodes, base.episodes)
    assert (again.estimates, again.differences) == (own.estimates, own.differences)
    assert seeds.of({name: scores[name] for name in seeds.members}, base) == seeds
