"""Fly `Pilot` on dynamics that relay-gym did not write. It needs: pip install rotorpy

    python examples/fly_rotorpy.py bearing outdoor+shield --episodes 5
    python examples/fly_rotorpy.py orbit town+shield --town

The agents, the sensors and the scoring are an environment's, whose relay is made to follow the
quadrotor. Over a town, the camera is on a gimbal that holds its tilt and turns as commanded.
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
_UNIT = 100.0  # m/s, for an action of 1
_FOLLOWING = {"lag": 0, "dead_time": 0, "wind": 0, "relay_accel": math.inf, "relay_speed": _UNIT}


def fly(policy: str, seed: int, town: bool = False) -> dict[str, Any]:
    """One episode's last `info`, with the greatest tilt and the share of steps that strayed."""
    scenario, following = relay_gym.load_scenario(SCENARIO), dict[str, Any](_FOLLOWING)
    if town:
        vehicle = ("lag", "relay_accel", "dead_time", "wind")
        scenario = relay_gym.load_scenario("town", **{x: getattr(scenario, x) for x in vehicle})
        following["climb_speed"] = _UNIT
        following["county"] = "test"
    name = "RelayFoV3DDirect-v0" if town else "RelayFoVDirect-v0"
    env: Any = gym.make(name, scenario=scenario, **following).unwrapped
    env.reset(seed=seed)
    place = {"terrain": env.terrain} if town else {}
    pilot, axes = relay_gym.Pilot(policy, scenario, **place), scenario.dimensions
    quadrotor = Quadrotor(env.measurements["position"] if town else (0, 0, 0))
    truncated, statuses = False, []
    while not truncated:
        before, velocity = quadrotor.state["x"][:axes], quadrotor.state["v"][:axes]
        command = pilot.step(**env.measurements | {"position": before, "velocity": velocity})
        statuses.append(pilot.status)
        quadrotor.fly(command[:axes], scenario.dt)
        action = (quadrotor.state["x"][:axes] - before) / scenario.dt / _UNIT
        if town:  # an action is in the relay's own frame
            facing = np.exp(1j * np.radians(env.measurements["heading_deg"]))
            level = complex(*action[:2]) / facing
            action = np.r_[level.real, level.imag, action[2], command[3] / scenario.yaw_rate_deg]
        *_, truncated, info = env.step(action)
    strayed = statuses.count("strayed") / len(statuses)
    return info | {"most_tilt_deg": quadrotor.most_tilt_deg, "strayed": strayed}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fly relay policies on RotorPy's quadrotor.")
    parser.add_argument("policies", nargs="+")
    parser.add_argument("--episodes", type=int, default=5, help="each takes a few seconds")
    parser.add_argument("--town", action="store_true", help="in three dimensions")
    options = parser.parse_args()
    for name in options.policies:
        ends = [fly(name, seed, options.town) for seed in range(options.episodes)]
        view, link = (np.mean([end[f"{key}_retention"] for end in ends]) for key in ("fov", "link"))
        collided = sum(end["collisions"] > 0 for end in ends)
        print(
            f"{name}: FoV {view:.4f}, link {link:.3f}, {collided} of {len(ends)} collided, tilt up "
            f"to {max(end['most_tilt_deg'] for end in ends):.0f}°, strayed in "
            f"{np.mean([end['strayed'] for end in ends]):.1%} of steps"
        )
