"""Damage stored scenarios and policy files: python tests/trials/stored_settings.py SECONDS

Each has to be refused with an InputError, or to play with no index out of bounds. Numba checks
arrays here, and `checked_entry` the maps' tables, which kernels read by address. With
NUMBA_DISABLE_JIT=1 nothing is compiled, and a second number gives a count of inputs to try.
"""

import os
import tempfile

os.environ["NUMBA_BOUNDSCHECK"] = "1"
_CACHE = tempfile.TemporaryDirectory()  # Numba's cache cannot tell checked code from the usual
os.environ["NUMBA_CACHE_DIR"] = _CACHE.name

import copy  # noqa: E402
import itertools  # noqa: E402
import json  # noqa: E402
import math  # noqa: E402
import random  # noqa: E402
import sys  # noqa: E402
import time  # noqa: E402
import warnings  # noqa: E402
from pathlib import Path  # noqa: E402

import numba  # noqa: E402
import numpy as np  # noqa: E402

import relay_gym  # noqa: E402
from relay_gym.roles import action_size, observation_bounds  # noqa: E402
from relay_gym.terrain import addresses, grid, ground, stored, towns  # noqa: E402

PLAIN = numba.config.DISABLE_JIT
ODD = [
    *(0, 1, 2, 3, -1, 7, 1000, -1000, 2**31, 2**63, -(2**63), 10**30, 0.5, 1e-6, 1e-9, 89.9, 179),
    *(1e6, 1e9, 1e308, -1e308, math.inf, math.nan, True, None, "", "inf", "town", "flat", "a.b"),
    *([], [0], [0, 0], [1e-6, 1e6], [0, 1000], [1e300, -1e300], [math.nan, 0], [[1]], {}, {"a": 1}),
]
_EXTENTS = np.zeros((4096, 2), np.int64)  # the address and the bytes of each table, newest last
_AT, _COUNTER = _EXTENTS.ctypes.data, itertools.count()


@numba.njit(_nrt=False)
def checked_entry(address, kind, at):
    row = 0
    while addresses.entry(np.uint64(_AT), np.int64, 2 * row) != np.int64(address):
        row += 1
    width = 8 if kind is np.uint64 else 4
    if not 0 <= at < addresses.entry(np.uint64(_AT), np.int64, 2 * row + 1) // width:
        raise IndexError("A map's table was read out of bounds.")
    return addresses.entry(address, kind, at)


def _listed_tables(*arguments, make=grid.tables_of):
    tables = make(*arguments)
    for array in tables.frame.base.arrays:
        _EXTENTS[_EXTENTS[:, 0] == array.ctypes.data] = 0
        _EXTENTS[next(_COUNTER) % len(_EXTENTS)] = array.ctypes.data, array.nbytes
    return tables


def check_tables():
    ground.entry, grid.tables_of = checked_entry, _listed_tables
    if PLAIN:  # two small counties, since plain Python would take half an hour over the real ones
        towns.county = lambda seed: np.zeros((8, 8))


def samples():
    """A policy's `meta` for each kind of world and of map."""
    block = relay_gym.load_terrain(np.pad(np.full((2, 2), 9.0), 4), cell=20)
    maps = [{"name": "town", "layer": 1, "origin": [3, 4]}, "flat", stored.whole_of(block)]
    maps += [] if PLAIN else [{"town": 1, "size": 128}, {"town": 1, "size": 200}]
    ranges = {"randomize": {"delay": [0.1, 0.2], "dead_time": [0, 0.2]}, "dead_time": 0.1}
    scenarios = [relay_gym.load_scenario(x).to_dict() for x in ("field", "outdoor", "space")]
    town = relay_gym.load_scenario("town", shield=True, wind=1).to_dict()
    scenarios += [town | {"terrain": terrain} for terrain in maps]
    radio = relay_gym.load_scenario("uplink", station_position=[0, 0, 90]).to_dict()
    scenarios += [] if PLAIN else [radio, radio | {"station_position": None, "terrain": maps[-1]}]
    tracks = {"files": [], "options": {}, "digest": "0", "span": [0, 1]}
    return [
        {"format": 4, "role": role, "scenario": scenario | ranges, "activations": ["tanh"]}
        | {"normalised": False, "per_agent": False, "authority": None, "tracks": tracks}
        for scenario in scenarios
        for role in ("residual", "evader")
    ]


def damaged(meta, rng):
    meta = copy.deepcopy(meta)
    scenario = meta["scenario"]
    inner = [x for x in (scenario.get("terrain"), scenario["randomize"]) if isinstance(x, dict)]
    for _ in range(rng.choice([1, 1, 2, 3])):
        table = rng.choice([meta, meta["tracks"], scenario, scenario, *inner, *inner[:1]])
        if isinstance(table, dict) and table:
            table[rng.choice(list(table))] = copy.deepcopy(rng.choice(ODD))
    return meta


def play(path):
    policy = relay_gym.load_policy(path)
    scenario = policy.scenario
    if scenario.n_agents * (1 + scenario.agent_speed * scenario.dt) > (30 if PLAIN else 10**5):
        return  # which is sound, and only slow
    keys = {
        "observe": ["summary", "map", "camera"],
        "image_sizes": {"map": (2, 2), "camera": (2, 2)},
    }
    relayed = scenario.terrain and policy.role != "evader"
    env = relay_gym.RelayEnv(policy.role, scenario, **keys if relayed else {})
    seen = env.reset(seed=0)[0]
    for _ in range(2 if PLAIN else 12):
        seen = env.step(policy(seen))[0]
    if relayed:
        env.terrain.visible([0, 0, 5], [50, 50, 5])
        env.imagine(1, 0).step(np.ones((1, 4)))


def outcomes(path):
    """Whether each input played, without end. One that does neither is left at `path`."""
    whole = samples()
    for seed in itertools.count():
        rng = random.Random(seed)
        meta = rng.choice(whole)
        own = relay_gym.load_scenario(meta["scenario"])
        shape = len(observation_bounds(meta["role"], own)), action_size(meta["role"], own)
        layer = {"weights_0": np.ones(shape, "f4"), "bias_0": np.zeros(shape[1], "f4")}
        np.savez(path, meta=json.dumps(damaged(meta, rng)), **layer)
        try:
            play(path)
        except relay_gym.InputError:
            yield False
        else:
            yield True


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    check_tables()
    print(file := Path(tempfile.mkdtemp(), "policy.npz"), flush=True)
    end, results = time.monotonic() + float(sys.argv[1]), []
    for played in itertools.islice(outcomes(file), int(sys.argv[2]) if sys.argv[2:] else None):
        results.append(played)
        if time.monotonic() > end:
            break
    print(f"{sum(results)} played, {results.count(False)} refused")
