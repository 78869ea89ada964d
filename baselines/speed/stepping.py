"""How fast the environments step, draw and act."""

import functools
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from timing import (
    BATCH,
    ENV_ID,
    EPISODE,
    TOWN_ID,
    Figure,
    frame_rate,
    seconds_of,
    stepper,
    versus,
)

from relay_gym.policies import load_policy
from relay_gym.robot.pilot import Pilot

_WITH_CARTPOLE = ENV_ID, "CartPole-v1"


def single() -> Iterator[Figure]:
    yield versus("One environment", map(gym.make, _WITH_CARTPOLE), 30_000, "CartPole", 1.0)


def batch() -> Iterator[Figure]:
    batches = (gym.make_vec(name, BATCH) for name in _WITH_CARTPOLE)
    yield versus("4,096 environments", batches, 2 * EPISODE, "CartPole", 0.6)


def _circling_tracks() -> dict[int, np.ndarray]:
    times = np.arange(0, 3600, 0.2)
    paths = (100 * np.exp(1j * times / 40) + 4 * k * np.exp(1j * (k + times / 9)) for k in range(5))
    return {k: np.column_stack([times, path.real, path.imag]) for k, path in enumerate(paths)}


def features() -> Iterator[Figure]:
    """Each against the same batch without it."""
    ranges = {"lag": (0.3, 0.7), "delay": (0.2, 0.4), "relay_accel": (4, 8)}
    cases: list[tuple[str, str, dict[str, Any], float]] = [
        ("The shield, on field", "field", {"shield": True}, 0.5),
        ("The shield, on drone", "drone", {"shield": True}, 0.5),
        ("randomize, on drone", "drone", {"randomize": ranges}, 0.8),
        ("The errors of outdoor, on drone", "drone", {"scenario": "outdoor"}, 0.7),
        ("Recorded tracks", "field", {"tracks": _circling_tracks()}, 0.5),
    ]
    for measure, scenario, feature, target in cases:
        plain: dict[str, Any] = {"scenario": scenario}
        batches = (gym.make_vec(ENV_ID, BATCH, **keywords) for keywords in (plain | feature, plain))
        yield versus(measure, batches, EPISODE, "the speed without", target)


def network() -> Iterator[Figure]:
    policy: Any = load_policy("residual")
    observations = gym.make_vec(ENV_ID, BATCH).reset(seed=0)[0]

    def plain_numpy(values: np.ndarray) -> None:
        values = policy.record.network.normalisation(values)
        for weights, bias, activation in policy.record.network.layers:
            values = values @ weights + bias
            values = np.tanh(values) if activation == "tanh" else values

    def repeated(act: Any) -> None:
        for _ in range(50):
            act(observations)

    jobs = (functools.partial(repeated, act) for act in (policy, plain_numpy))
    ours, theirs = (50 * BATCH / seconds for seconds in seconds_of(*jobs))
    detail = f"{ours:,.0f} and {theirs:,.0f} rows/s"
    yield Figure("A network on 4,096 observations", ours / theirs, "× NumPy", 1.2, True, detail)


def pilot() -> Iterator[Figure]:
    for name, scenario in ((ENV_ID, "drone"), (ENV_ID, "outdoor"), (TOWN_ID, "town")):
        micros = 1e6 * _pilot_seconds(gym.make(name, scenario=scenario, shield=True), scenario)
        yield Figure(f"Pilot.step, shielded, on {scenario}", micros, "µs", 100, False)


def _pilot_seconds(made: gym.Env, name: str) -> float:
    env: Any = made.unwrapped
    policy, flight = load_policy(name), []
    observation = env.reset(seed=0)[0]
    for _ in range(300):
        flight.append(env.measurements)
        observation = env.step(policy(observation))[0]
    flown = Pilot(name, env.scenario, **{"terrain": env.terrain} if name == "town" else {})

    def fly() -> None:
        flown.reset()
        for measurements in flight:
            flown.step(**measurements)

    return seconds_of(fly)[0] / len(flight)


def _traced_bytes(sizes: dict[str, Any]) -> int:
    tracemalloc.start()
    try:
        stepper(gym.make_vec(ENV_ID, **sizes), 3)()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def scaling() -> Iterator[Figure]:
    for name, small in (
        ("n_agents", {"num_envs": 4096, "n_agents": 3}),
        ("n_agents", {"num_envs": 128, "n_agents": 100}),
        ("num_envs", {"num_envs": 4096, "n_agents": 3}),
    ):
        both: list[dict[str, Any]] = [small, small | {name: 10 * small[name]}]
        noun = "agents" if name == "n_agents" else "environments"
        what = f"{small[name]:,} to {10 * small[name]:,} {noun}"
        before, after = seconds_of(*(stepper(gym.make_vec(ENV_ID, **s), EPISODE) for s in both))
        yield Figure(f"From {what}: time", after / before, "×", 12, False)
        before, after = map(_traced_bytes, both)
        yield Figure(f"From {what}: memory", after / before, "×", 12, False)


def rendering() -> Iterator[Figure]:
    for n_agents in (3, 50):
        rate = frame_rate(ENV_ID, 1, 300, n_agents=n_agents)
        yield Figure(f"rgb_array, {n_agents} agents", rate, "frames/s", 200, True)
