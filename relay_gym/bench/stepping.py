"""How fast the environments step, draw and act."""

import functools
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym.bench.timing import ENV_ID, EPISODE, Figure, seconds_of, stepper
from relay_gym.errors import require_extra
from relay_gym.policies import load_policy
from relay_gym.robot.pilot import Pilot

_BATCH = 4096


def _against_cartpole(measure: str, make: Any, count: int, steps: int, target: float) -> Figure:
    jobs = (stepper(make(name), steps) for name in (ENV_ID, "CartPole-v1"))
    ours, theirs = (count * steps / seconds for seconds in seconds_of(*jobs))
    detail = f"{ours:,.0f} and {theirs:,.0f} steps/s"
    return Figure(measure, ours / theirs, "× CartPole", target, True, detail)


def single() -> Iterator[Figure]:
    yield _against_cartpole("One environment", gym.make, 1, 30_000, 1.0)


def batch() -> Iterator[Figure]:
    make = functools.partial(gym.make_vec, num_envs=4096)
    yield _against_cartpole("4,096 environments", make, 4096, 2 * EPISODE, 0.6)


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
        batches = (gym.make_vec(ENV_ID, _BATCH, **own) for own in (plain, plain | feature))
        without, with_it = seconds_of(*(stepper(envs, EPISODE) for envs in batches))
        yield Figure(measure, without / with_it, "× the speed without", target, True)


def network() -> Iterator[Figure]:
    policy: Any = load_policy("residual")
    observations = gym.make_vec(ENV_ID, _BATCH).reset(seed=0)[0]

    def plain_numpy(values: np.ndarray) -> None:
        values = policy.normalisation(values)
        for weights, bias, activation in policy.layers:
            values = values @ weights + bias
            values = np.tanh(values) if activation == "tanh" else values

    def repeated(act: Any) -> None:
        for _ in range(50):
            act(observations)

    jobs = (functools.partial(repeated, act) for act in (policy, plain_numpy))
    ours, theirs = (50 * _BATCH / seconds for seconds in seconds_of(*jobs))
    detail = f"{ours:,.0f} and {theirs:,.0f} rows/s"
    yield Figure("A network on 4,096 observations", ours / theirs, "× NumPy", 1.2, True, detail)


def pilot() -> Iterator[Figure]:
    for name, scenario in ((ENV_ID, "drone"), (ENV_ID, "outdoor"), ("RelayFoV3D-v0", "town")):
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
    require_extra("render", "pygame")
    for n_agents in (3, 50):
        env = gym.make(ENV_ID, render_mode="rgb_array", n_agents=n_agents)
        env.reset(seed=0)
        env.render()
        start = time.perf_counter()
        for _ in range(300):
            env.step([0, 0])
            env.render()
        rate = 300 / (time.perf_counter() - start)
        yield Figure(f"rgb_array, {n_agents} agents", rate, "frames/s", 200, True)
