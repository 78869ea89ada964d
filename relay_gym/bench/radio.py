"""What the radio costs, beside the town without it."""

import functools
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from relay_gym.bench.planning import episode_seconds
from relay_gym.bench.timing import EPISODE, Figure, one_core, seconds_of, stepper
from relay_gym.bench.worlds import TOWN_ID


def radio() -> Iterator[Figure]:
    batch = functools.partial(gym.make_vec, num_envs=4096)
    for measure, make, count, steps, target in (
        ("One uplink", gym.make, 1, 10_000, 0.6),
        ("4,096 uplinks", batch, 4096, EPISODE, 1 / 3),
    ):
        jobs = (stepper(make(TOWN_ID, scenario=name), steps) for name in ("uplink", "town"))
        ours, plain = (count * steps / seconds for seconds in seconds_of(*jobs))
        detail = f"{ours:,.0f} and {plain:,.0f} steps/s"
        yield Figure(measure, ours / plain, "× the town", target, True, detail)
    with one_core():
        env: Any = gym.make(TOWN_ID, scenario="uplink", role="direct", shield=True).unwrapped
        pace = env.scenario.duration / episode_seconds(env, "bridge+mpc")
        yield Figure("bridge+mpc, on one core", pace, "× real time", 30, True)
        worlds = env.imagine(2_000, seed=0)
        ends = worlds.agent_positions, env.station_position
        (seconds,) = seconds_of(lambda: env.terrain.path_loss_db(*ends, 28))
        yield Figure("Path loss from walkers to a station", 6e-3 / seconds, "million/s", 1, True)
