"""What the radio costs, beside the town without it."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from planning import episode_seconds
from timing import BATCH, EPISODE, TOWN_ID, Figure, one_core, seconds_of, versus


def radio() -> Iterator[Figure]:
    singles = (gym.make(TOWN_ID, scenario=name) for name in ("uplink", "town"))
    yield versus("One uplink", singles, 10_000, "the town", 0.7)
    batches = (gym.make_vec(TOWN_ID, BATCH, scenario=name) for name in ("uplink", "town"))
    yield versus("4,096 uplinks", batches, EPISODE, "the town", 0.35)
    with one_core():
        env: Any = gym.make(TOWN_ID, scenario="uplink", role="direct", shield=True).unwrapped
        pace = env.scenario.duration / episode_seconds(env, "bridge+mpc")
        yield Figure("bridge+mpc, on one core", pace, "× real time", 30, True)
        worlds = env.imagine(2_000, seed=0)
        ends = worlds.agent_positions, env.station_position
        (seconds,) = seconds_of(lambda: env.terrain.path_loss_db(*ends, 28))
        yield Figure("Path loss from walkers to a station", 6e-3 / seconds, "million/s", 1, True)
