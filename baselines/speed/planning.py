"""How fast `+mpc` plans, against the time that it simulates."""

import time
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from timing import EPISODE, TOWN_ID, Figure, one_core, seconds_of

from relay_gym.policies import load_policy
from relay_gym.robot.pilot import Pilot

_WORLDS = 16


def episode_seconds(envs: Any, name: str) -> float:
    """Seconds for an episode in every world."""
    policy = load_policy(name, envs)

    def play() -> None:
        seen = envs.reset(seed=0)[0]
        for _ in range(EPISODE):
            seen = envs.step(policy(seen))[0]

    return seconds_of(play)[0]


def _slowest_step(env: Any) -> float:
    env.reset(seed=0)
    policy, pilot = load_policy("town", env), Pilot("town+mpc", env.scenario, terrain=env.terrain)
    slowest = 0.0
    for _ in range(EPISODE):
        measurements, start = env.measurements, time.perf_counter()
        pilot.step(**measurements)
        slowest = max(slowest, time.perf_counter() - start)
        env.step(policy(env.last_observation))
    return slowest


def planning() -> Iterator[Figure]:
    with one_core():
        env: Any = gym.make(TOWN_ID, shield=True).unwrapped
        dt, unit = env.scenario.dt, "× real time"
        planned, learned = (episode_seconds(env, name) / EPISODE for name in ("town+mpc", "town"))
        detail = f"{1e6 * planned:,.0f} µs a step, and {1e6 * learned:,.0f} without +mpc"
        yield Figure("+mpc in one town, on one core", dt / planned, unit, 20, True, detail)
        batch = episode_seconds(gym.make_vec(TOWN_ID, _WORLDS, shield=True, threads=1), "town+mpc")
        yield Figure(
            "+mpc in a batch, on one core", _WORLDS * EPISODE * dt / batch, unit, 100, True
        )
        yield Figure("Pilot's slowest step with +mpc", _slowest_step(env) / dt, "× dt", 0.25, False)
