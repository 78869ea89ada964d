"""Fly `Pilot` on dynamics that relay-gym did not write. It needs: pip install rotorpy

    python examples/fly_rotorpy.py bearing drone drone+shield --episodes 5

The agents, the sensors and the scoring are an environment's, whose relay is made to follow the
quadrotor. The shield's proof covers relay-gym's own vehicle model, and not this one.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from quadrotor import Quadrotor

import relay_gym

SCENARIO = Path(__file__).with_name("hummingbird.toml")
SENSOR_DELAY = 0.3  # the scenario's delay adds the vehicle's dead time to this
_UNIT = 100.0  # m/s, for an action of 1
_FOLLOWING: dict[str, Any] = {
    "lag": 0,
    "relay_accel": math.inf,
    "relay_speed": _UNIT,
    "randomize": {},
}


def fly(policy: str, seed: int) -> dict[str, Any]:
    """One episode's last `info`."""
    pilot, quadrotor = relay_gym.Pilot(policy, SCENARIO), Quadrotor()
    made = gym.make("RelayFoVDirect-v0", scenario=SCENARIO, delay=SENSOR_DELAY, **_FOLLOWING)
    env: Any = made.unwrapped
    env.reset(seed=seed)
    dt, truncated = env.scenario.dt, False
    while not truncated:
        before = quadrotor.state["x"][:2]
        command = pilot.step(**env.measurements | {"velocity": quadrotor.state["v"][:2]})
        quadrotor.fly(command, dt)
        *_, truncated, info = env.step((quadrotor.state["x"][:2] - before) / dt / _UNIT)
    return info


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fly relay policies on RotorPy's quadrotor.")
    parser.add_argument("policies", nargs="+")
    parser.add_argument("--episodes", type=int, default=5, help="each takes a few seconds")
    options = parser.parse_args()
    for name in options.policies:
        ends = [fly(name, seed) for seed in range(options.episodes)]
        view, link = (np.mean([end[f"{key}_retention"] for end in ends]) for key in ("fov", "link"))
        collided = sum(end["collisions"] > 0 for end in ends)
        print(f"{name}: FoV {view:.4f}, link {link:.3f}, {collided} of {len(ends)} collided")
