"""The golden episodes: each role on each preset, some other settings, and each shipped policy.

After correcting a result, pin the episodes that it changes: python tests/golden/golden.py NAME ...
"""

import functools
import json
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np

import relay_gym

PINNED = Path(__file__).with_name("golden.json")

_BLOCKS = np.outer(*[np.arange(200) % 40 > 14] * 2) * 15.0
_ERRORS = {"wind": 1, "dead_time": 0.15, "range_error": 0.3, "yaw_error_deg": 2, "dropout": 0.1}
_BEHAVIOURS = ["still", "wander", "escape", "ram", "dart", "weave", "patrol", "pincer", "mixed"]
_TEST = {"county": "test"}
_PLANAR = {name: {"scenario": name} for name in ("field", "ideal", "narrow", "drone", "outdoor")}
_PLANAR |= {
    "behaviours": {"scenario": "ideal", "behaviour": _BEHAVIOURS, "n_agents": 9},
    "weights": {"risk_weight": 1, "effort_weight": 0.1, "smoothness_weight": 0.1},
    "ranges": {"scenario": "drone", "shield": True, "randomize": {"lag": (0.3, 0.7)}},
    "shielded outdoor": {"scenario": "outdoor", "shield": True},
}
_SPATIAL = {
    "town": _TEST,
    "training map": {"county": "train"},
    "city": {"scenario": "city", "terrain": ["florence", "bilbao"]},
    "space": {"scenario": "space"},
    "uplink": {"scenario": "uplink", **_TEST},
    "shielded uplink": {"scenario": "uplink", "shield": True, "county": "train"},
    "errors": {"shield": True, "risk_weight": 1, **_ERRORS, **_TEST},
    "behaviours": {"behaviour": [*_BEHAVIOURS, "hide"], "n_agents": 10, **_TEST},
    "ranges": {"randomize": {"tilt_deg": (40, 60)}, **_TEST},
    "flat": {"terrain": "flat", "shield": True},
    "blocks": {"terrain": (_BLOCKS, 1), "shield": True},
    "ceiling": {"shield": True, "position_error": 1, "height_error": 1, "ceiling": 70, **_TEST},
}
_OBSERVED = {
    "RelayFoV-v0": [{"observe": ["summary", "agents", "state"]}, {"hold": 2}],
    "RelayFoV3D-v0": [
        {"observe": ["summary", "agents", "map", "state"], "hold": 3, **_TEST},
        {"observe": ["camera"], **_TEST},
        {"observe": ["camera"], "bearing_noise_deg": 0, **_TEST},
    ],
    "RelayFoVCities-v0": [{}],
    "RelayFoV3DEvader-v0": [{"observe": ["summary", "cover", "map"], **_TEST}],
}
_SCORED = {
    "field": "bearing margin tuned retreat push+shield residual direct robust",
    "outdoor": "drone outdoor+shield",
    "town": "bearing orbit follow town+shield follow+mpc+shield town+mpc+shield",
    "city": "follow scout scout+mpc",
    "uplink": "bridge+shield uplink+shield town+shield bridge+mpc+shield",
}
_ATTACKED = {"field": "evader hunter plan-escape", "town": "hider escaper plan-ram"}


def _played(env_id, settings):
    """Return weighted sums of the observations and of the rewards, past an episode's end."""
    envs = gym.make_vec(env_id, 4 if "observe" in settings else 16, duration=8, **settings)
    observations, arrays, rewards = envs.reset(seed=5)[0], [], []
    phases = np.arange(np.prod(envs.action_space.shape)).reshape(envs.action_space.shape)
    for step in range(100):
        arrays += observations.values() if isinstance(observations, dict) else [observations]
        observations, earned, *_ = envs.step((step * (1 + phases % 5) + 7 * phases) % 64 / 32 - 1)
        rewards.append(earned)
    return [_weighted_sum(arrays), _weighted_sum(rewards)]


def _weighted_sum(arrays):
    numbers = np.concatenate([np.ravel(array) for array in arrays], dtype=float)
    return float(np.abs(numbers + 0.5) @ (1 + np.arange(len(numbers)) % 97 / 97))


def _scored(policy, **settings):
    """Return the mean range of each of a few short episodes, which any change of path moves."""
    scores = relay_gym.evaluate(policy, episodes=3, duration=5, **settings)
    return scores[policy].episodes["mean_range"].tolist()


def _benchmarked(policy):
    """Return the mean range of the first episode of each task in one city."""
    scores = relay_gym.benchmark(policy, episodes=1)
    return scores[policy].episodes["mean_range"][::6].tolist()


EPISODES, SCORES = {}, {}
for stem, variants in (("RelayFoV", _PLANAR), ("RelayFoV3D", _SPATIAL)):
    for env_id in (f"{stem}{role}-v0" for role in ("", "Direct", "Evader")):
        for name, settings in variants.items():
            EPISODES[f"{env_id}, {name}"] = functools.partial(_played, env_id, settings)
for env_id, variants in _OBSERVED.items():
    for settings in variants:
        EPISODES[f"{env_id}, {settings}"] = functools.partial(_played, env_id, settings)
for scenario, policies in _SCORED.items():
    for policy in policies.split():
        SCORES[f"{policy} on {scenario}"] = functools.partial(_scored, policy, scenario=scenario)
for policy in ("follow", "scout"):
    SCORES[f"{policy} on the benchmark"] = functools.partial(_benchmarked, policy)
for scenario, attackers in _ATTACKED.items():
    for attacker in attackers.split():
        settings = {"scenario": scenario, "opponent": attacker, "plan_effort": 0.1}
        SCORES[f"{attacker} on {scenario}"] = functools.partial(_scored, "bearing", **settings)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pinned = json.loads(PINNED.read_text())
    pinned |= {name: (EPISODES | SCORES)[name]() for name in sys.argv[1:]}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in pinned.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
