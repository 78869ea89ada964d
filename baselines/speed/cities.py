"""What the benchmark of cities and `scout` cost, beside the town."""

import time
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from timing import EPISODE, TOWN_ID, Figure, one_core, seconds_of, versus

import relay_gym

_TRAINING_ID = "RelayFoVCities-v0"
_WORLDS = 1024
_EPISODES = 10  # of each task


def _training_side() -> Iterator[Figure]:
    drawn = gym.make_vec(_TRAINING_ID, _WORLDS, opponent="mixed", threads=1)
    town = gym.make_vec(TOWN_ID, _WORLDS, threads=1)
    yield versus("1,024 worlds of the training side", (drawn, town), EPISODE, "the town", 1 / 3)
    singles = gym.make(_TRAINING_ID, opponent="mixed"), gym.make(TOWN_ID)
    yield versus("One world of the training side", singles, 6_000, "the town", 1 / 3)
    maps = [relay_gym.generate_town(seed, size=512) for seed in range(10)]
    batches = (gym.make_vec(TOWN_ID, _WORLDS, terrain=x, threads=1) for x in (maps, maps[0]))
    yield versus("Ten maps", batches, EPISODE, "one map", 1 / 1.2)


def _scoring() -> Iterator[Figure]:
    def benchmark(relay: str, episodes: int = _EPISODES) -> None:
        relay_gym.benchmark(relay, episodes=episodes)

    def on_the_town() -> None:
        relay_gym.evaluate("follow+shield", scenario="town", episodes=54 * 50)

    follow, town = seconds_of(lambda: benchmark("follow", 50), on_the_town, rounds=2)
    yield Figure("Scoring follow", follow / town, "× the town's time", 2, False, f"{follow:.1f} s")
    benchmark("follow+mpc", 1)
    start = time.perf_counter()
    benchmark("follow+mpc")
    planner = time.perf_counter() - start
    (scout,) = seconds_of(lambda: benchmark("scout"), rounds=2)
    detail = f"{planner:.1f} s and {scout:.1f} s"
    yield Figure("Scoring follow+mpc", planner / scout, "× scout's time", 12, True, detail)


def _pilot() -> Figure:
    env: Any = gym.make(TOWN_ID, scenario="city").unwrapped
    env.reset(seed=0)
    readings = []
    for _ in range(EPISODE - 1):
        readings.append(env.measurements)
        env.step([0, 0, 0, 0])

    def flight(relay: str) -> Any:
        pilot = relay_gym.Pilot(relay, env.scenario, terrain=env.terrain)

        def fly() -> None:
            pilot.reset()
            for reading in readings:
                pilot.step(**reading)

        return fly

    scout, town = seconds_of(flight("scout"), flight("town"))
    detail = f"{1e6 * scout / len(readings):.0f} µs a step"
    return Figure("Pilot.step with scout", scout / town, "× its time with town", 2, False, detail)


def cities() -> Iterator[Figure]:
    with one_core():
        yield from _training_side()
        yield from _scoring()
        yield _pilot()
