"""What a fork, a batch and a controller may and may not do."""

import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_fork_steps_past_the_end_as_its_original_does():
    env = gym.make("RelayFoV3D-v0", duration=0.3).unwrapped
    env.reset(seed=0)
    fork = env.fork(1)
    for _ in range(6):
        own, copied = env.step(np.ones(4)), fork.step(np.ones((1, 4)))
        assert np.array_equal(own[0], copied[0][0])
        assert (own[1], own[3]) == (copied[1][0], copied[3][0])


def test_no_imagined_world_has_the_true_wind():
    env = gym.make("RelayFoV3D-v0", wind=2, observe=["state"]).unwrapped
    for seed in range(4):
        wind = env.reset(seed=seed)[0]["state"][-2:]
        assert not np.isin(env.imagine(4, seed=0).last_observation["state"][:, -2:], wind).any()


def test_a_scored_controller_cannot_reset_its_environment():
    class Meddler:
        role = "direct"

        def bind_env(self, env):
            self.env = env

        def __call__(self, observation):
            self.env.reset()

    with pytest.raises(InputError, match="may not reset"):
        relay_gym.evaluate(Meddler(), episodes=2, duration=1)


def test_a_randomized_camera_keeps_no_rays_of_past_episodes():
    camera = {"observe": ["camera"], "image_sizes": {"camera": (128, 128)}}
    env = gym.make("RelayFoV3D-v0", randomize={"tilt_deg": (40, 50)}, **camera)
    env.reset(seed=0)
    tracemalloc.start()
    kept = [(env.reset(seed=k), tracemalloc.get_traced_memory()[0])[1] for k in range(1, 25)]
    tracemalloc.stop()
    assert kept[-1] < 1.5 * kept[3]


def test_a_batch_that_is_too_large_is_refused_by_what_was_given():
    camera = {"observe": ["camera"], "image_sizes": {"camera": (128, 128)}}
    with pytest.raises(InputError, match=r"num_envs=20,000.*randomize"):
        gym.make_vec("RelayFoV3D-v0", 20_000, randomize={"tilt_deg": (40, 50)}, **camera)
    env = gym.make("RelayFoV3D-v0", n_agents=200, team_radius=30).unwrapped
    env.reset(seed=0)
    for branch in (env.fork, env.imagine):
        with pytest.raises(InputError, match="count=500,000"):
            branch(500_000)


def test_flat_terms_are_the_nested_ones_with_a_prefix():
    infos = []
    for kind in (True, "flat"):
        env = gym.make("RelayFoV-v0", reward_terms=kind, metrics={"power_w": -1})
        env.reset(seed=0)
        infos.append(env.step(np.ones(2))[4])
    terms = infos[0].pop("reward_terms")
    assert infos[1] == infos[0] | {f"reward_{name}": term for name, term in terms.items()}
