import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym.core import simulator

UNPICKLE = """
import pickle, threading, numpy as np
from relay_gym.terrain import grid
build = grid.tables_of
def only_in_the_main_thread(*given):
    assert threading.current_thread() is threading.main_thread()
    return build(*given)
grid.tables_of = only_in_the_main_thread
envs = pickle.load(open("batch.pkl", "rb"))
grid.tables_of = None
print([float(envs.step(np.zeros((256, 4)))[0].sum()) for _ in range(3)])
"""


@pytest.mark.parametrize("terrain", ["town", (np.zeros((150, 150)), 1)], ids=["town", "array"])
def test_an_unpickled_batch_has_its_map_before_any_thread_starts(python, tmp_path, terrain):
    envs = gym.make_vec("RelayFoV3D-v0", 256, threads=2, terrain=terrain)
    envs.reset(seed=0)
    (tmp_path / "batch.pkl").write_bytes(pickle.dumps(envs))
    expected = [float(envs.step(np.zeros((256, 4)))[0].sum()) for _ in range(3)]
    assert python(UNPICKLE).stdout.strip() == str(expected)


def test_a_frame_keeps_the_arrays_that_it_points_into():
    frame = relay_gym.load_terrain(np.zeros((50, 50)), cell=1).tables.frame
    arrays = list(map(weakref.ref, frame.base.arrays))
    gc.collect()
    addresses = {int(frame[name][0, 0]) for name in ("heights", "footing", "horizons", "windows")}
    assert addresses <= {array().ctypes.data for array in arrays}


def test_threads_that_ask_at_once_share_one_set_of_tables():
    terrain = relay_gym.load_terrain(np.zeros((600, 600)), cell=1)
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda _: terrain.tables, range(4)))
    assert all(tables is found[0] for tables in found)


def test_a_pickle_from_another_version_is_refused(monkeypatch):
    env = gym.make("RelayFoV-v0")
    with monkeypatch.context() as patch:
        patch.setattr(simulator, "__version__", "9.9")
        stamped = pickle.dumps(env)
    with pytest.raises(relay_gym.InputError, match=r"pickled by relay-gym 9\.9"):
        pickle.loads(stamped)
