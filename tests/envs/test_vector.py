import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from relay_gym import InputError, RelayVectorEnv


def roll(envs, steps):
    rng = np.random.default_rng(0)
    return [
        envs.step(rng.uniform(-1, 1, envs.action_space.shape).astype("f4")) for _ in range(steps)
    ]


def same(one, other):
    return data_equivalence(one, other, exact=True)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("variant", ["plain", "learned opponent", "time limit"])
def test_it_is_sync_vector_env_value_for_value(env_id, mode, variant):
    keywords = {"duration": 2.3} | {
        "plain": {},
        "learned opponent": {
            "opponent": "robust" if "Evader" in env_id else "evader",
            "shield": True,
        },
        "time limit": {"max_episode_steps": 4},
    }[variant]
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **keywords)
    sync = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keywords)
    assert isinstance(native, RelayVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    assert same(native.reset(seed=7), sync.reset(seed=7))
    assert same(roll(native, 2), roll(sync, 2))
    mask = np.array([False, True, False])  # from here on, episodes end at different steps
    assert same(*(envs.reset(options={"reset_mask": mask}) for envs in (native, sync)))
    steps = roll(native, 60)
    assert same(steps, roll(sync, 60))
    assert sum(step[3].sum() for step in steps) >= 6


def test_threads_do_not_change_results(env_id):
    results = []
    for threads in (1, 2, 7):
        envs = gym.make_vec(env_id, 50, threads=threads, duration=2, shield=True)
        results.append([envs.reset(seed=0), *roll(envs, 30)])
    assert same(results[0], results[1])
    assert same(results[0], results[2])


@pytest.mark.parametrize("mode", ["NextStep", "same_step"])
def test_returned_arrays_are_the_users_and_copies_continue(mode):
    envs = gym.make_vec("RelayFoV-v0", 4, duration=0.5, autoreset_mode=mode, threads=2)
    handed = [envs.reset(seed=0), *roll(envs, 5)]
    kept, twin = copy.deepcopy(handed), pickle.loads(pickle.dumps(envs))
    later = roll(envs, 12)
    assert same(handed, kept)
    assert same(later, roll(twin, 12))


def test_one_bad_action_stops_the_whole_batch():
    envs, twin = (gym.make_vec("RelayFoV-v0", 3) for _ in range(2))
    envs.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError, match=r"entry \[2, 1\] is nan"):
        envs.step([[0, 0], [0, 0], [0, np.nan]])
    with pytest.raises(InputError, match=r"shape \(3, 2\)"):
        envs.step([0, 0])
    assert same(roll(envs, 3), roll(twin, 3))


def test_without_autoreset_it_waits():
    envs = gym.make_vec("RelayFoV-v0", 2, duration=0.2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    ended = roll(envs, 2)[-1][3]
    with pytest.raises(gym.error.ResetNeeded):
        roll(envs, 1)
    envs.reset(options={"reset_mask": ended})
    assert not roll(envs, 1)[0][3].any()


SUBPROCESSES = """
import gymnasium as gym, numpy as np, relay_gym
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

def threaded_step():
    envs = gym.make_vec("RelayFoV-v0", 2, threads=2)
    envs.reset(seed=0)
    return envs.step(np.zeros((2, 2)))[0]

def in_child(queue):
    queue.put(threaded_step())

if __name__ == "__main__":
    import multiprocessing
    expected = threaded_step()
    for method in ("fork", "spawn"):
        envs = gym.make_vec("RelayFoV-v0", 2, "async", {"context": method})
        envs.reset(seed=0)
        assert np.array_equal(envs.step(np.zeros((2, 2)))[0], expected)
        envs.close()
        workers = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": method}}
        envs = make_vec_env("RelayFoV-v0", 2, seed=0, **workers)
        envs.reset()
        assert np.array_equal(envs.step(np.zeros((2, 2)))[0], expected)
        envs.close()
        print(method)
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    context.Process(target=in_child, args=(queue,), daemon=True).start()
    assert np.array_equal(queue.get(timeout=30), expected)
"""


def test_subprocesses_work_after_a_threaded_step(python):
    assert python(SUBPROCESSES).stdout.split() == ["fork", "spawn"]
