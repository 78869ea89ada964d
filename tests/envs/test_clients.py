"""Other people's libraries, each used as its own manual says."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.monitor import Monitor

import relay_gym

pytestmark = pytest.mark.filterwarnings("ignore")


def test_torchrl():
    from torchrl.envs import GymEnv, PettingZooWrapper

    assert GymEnv("RelayFoV-v0", duration=1).rollout(99)["next", "reward"].shape == (10, 1)
    game = PettingZooWrapper(relay_gym.parallel_env(duration=1, constant_info=True))
    assert game.rollout(99)["next", "agent", "reward"].shape == (10, 3, 1)


def test_minari_records_info(tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gym.make("RelayFoV-v0", duration=1, constant_info=True)
    env = minari.DataCollector(env, record_infos=True)
    env.reset(seed=0)
    distances = [env.step(env.action_space.sample())[4]["min_distance"] for _ in range(10)]
    (episode,) = env.create_dataset("relay/test-v0").iterate_episodes()
    assert episode.infos["min_distance"][1:].tolist() == distances


def test_supersuits_unseeded_copies_differ():
    import supersuit

    one = supersuit.pad_observations_v0(relay_gym.parallel_env())
    one = supersuit.pettingzoo_env_to_vec_env_v1(one)
    starts = supersuit.concat_vec_envs_v1(one, 3, base_class="stable_baselines3").reset()
    assert len(np.unique(starts.reshape(3, -1), axis=0)) == 3


def test_time_aware_observation(env_id):
    env = gym.wrappers.TimeAwareObservation(gym.make(env_id, duration=1.5))
    env.reset(seed=0)
    while not (step := env.step(env.action_space.sample()))[3]:
        pass
    assert step[0][-1] == env.observation_space.high[-1] == (3 if "Evader" in env_id else 15)


def test_monitor_under_a_time_limit():
    env = gym.make("RelayFoV-v0", max_episode_steps=5, constant_info=True)
    env = Monitor(env, info_keywords=("is_success",))
    env.reset(seed=0)
    assert [env.step([0, 0]) for _ in range(5)][-1][4]["episode"]["is_success"] is True


def test_constant_info_is_the_same_in_a_batch():
    native, sync = (
        gym.make_vec("RelayFoV-v0", 2, mode, duration=0.3, constant_info=True)
        for mode in ("vector_entry_point", "sync")
    )
    infos = [
        [e.reset(seed=0)[1], *(e.step(np.ones((2, 2)))[4] for _ in range(6))]
        for e in (native, sync)
    ]
    assert data_equivalence(*infos, exact=True)
    assert len({frozenset(info) for info in infos[0]}) == 1


def test_vector_record_video_past_64_worlds(tmp_path):
    envs = gym.make_vec("RelayFoV-v0", 65, render_mode="rgb_array", duration=0.3)
    recording = gym.wrappers.vector.RecordVideo(envs, str(tmp_path / "v"), record_first_only=True)
    recording.reset(seed=0)
    frames = envs.render()
    recording.step(np.ones((65, 2)))
    recording.close()
    assert list(tmp_path.glob("v/*.mp4"))
    env = gym.make("RelayFoV-v0", render_mode="rgb_array", duration=0.3)
    env.reset(seed=64)
    assert np.array_equal(frames[-1], env.render())


def test_classic_pygame_is_named(python):
    program = "import pygame, relay_gym.cli; del pygame.IS_CE; relay_gym.cli.main(['record'])"
    assert "pip uninstall -y pygame pygame-ce" in python(program).stderr


def test_results_print_on_a_legacy_console(python):
    program = (
        "import relay_gym; print(relay_gym.evaluate(['bearing', 'residual'], episodes=2, lag=1))\n"
        "print(*relay_gym.Scenario().guarantees().values())"
    )
    assert "FoV retention" in python(program, PYTHONIOENCODING="ascii").stdout
