"""Print, as JSON, what a relay_gym offers, how its episodes go, and how it reads stored files.

compare.py runs this in each release, so it may use only what it has checked to be there.
"""

import contextlib
import functools
import hashlib
import inspect
import io
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import relay_gym
import relay_gym.cli

_STORED = Path(__file__).parents[1] / "stored"
_BLOCKS = np.outer(*[np.arange(200) % 40 > 14] * 2) * 15.0
_ERRORS = {"wind": 1, "dead_time": 0.15, "range_error": 0.3, "yaw_error_deg": 2, "dropout": 0.1}
_BEHAVIOURS = ["still", "wander", "escape", "ram", "dart", "weave", "patrol", "pincer", "mixed"]
_PLANAR: list[dict[str, Any]] = [
    {},
    {"scenario": "ideal", "behaviour": _BEHAVIOURS, "n_agents": 9},
    {"scenario": "narrow", "risk_weight": 1, "effort_weight": 0.1, "smoothness_weight": 0.1},
    {"scenario": "drone", "shield": True, "randomize": {"lag": (0.3, 0.7)}},
    {"scenario": "outdoor", "shield": True},
    {"observe": ["summary", "agents", "state"], "hold": 2, "reward_terms": True},
]
_SPATIAL: list[dict[str, Any]] = [
    {},
    {"shield": True, "risk_weight": 1, **_ERRORS},
    {"behaviour": [*_BEHAVIOURS, "hide"], "n_agents": 10, "randomize": {"tilt_deg": (40, 60)}},
    {"scenario": "space", "behaviour": _BEHAVIOURS, "n_agents": 9},
    {"terrain": "flat", "shield": True},
    {"terrain": (_BLOCKS, 1), "duration": 80, "start": {"relay": [-15, -15, 40]}},
    {"terrain": (_BLOCKS, 1), "shield": True},
    {"observe": ["summary", "agents", "map", "camera", "state"], "hold": 3, "county": "train"},
    {"shield": True, "position_error": 1, "height_error": 1, "ceiling": 70},
]
_SCORED = {
    "field": "bearing margin tuned residual direct robust",
    "outdoor": "drone outdoor+shield",
    "town": "orbit follow town+shield follow+mpc+shield",
}


def _made(make: Callable[[], Any]) -> Iterator[Any]:
    """Nothing, where this release does not have it."""
    with contextlib.suppress(AttributeError, ValueError, TypeError, gym.error.Error):
        yield make()


def _started(env: Any) -> Any:
    env.reset(seed=0)
    return env.unwrapped


def _samples() -> Iterator[tuple[str, Any]]:
    """One of each kind of object that a program can get hold of."""
    package: Any = relay_gym
    comparison = package.evaluate({"a": "bearing", "b": ["tuned", "margin"]}, episodes=2)
    makers = {
        "env": lambda: _started(gym.make("RelayFoV-v0")),
        "batch": lambda: _started(gym.make_vec("RelayFoV-v0", 2)),
        "RelayVecEnv": lambda: package.RelayVecEnv(2),
        "game": lambda: _started(package.parallel_env()),
        "Scenario": package.load_scenario,
        "guarantee": lambda: package.load_scenario().guarantees()["shield_view"],
        "comparison": lambda: comparison,
        "result": lambda: comparison["a"],
        "seeds": lambda: comparison["b"],
        "estimate": lambda: comparison["a"].estimates["return"],
        "function policy": lambda: package.load_policy(np.tanh, role="direct"),
        "analytic policy": lambda: package.load_policy("tuned"),
        "network policy": lambda: package.load_policy("residual"),
        "shielded policy": lambda: package.load_policy("residual+shield"),
        "model policy": lambda: package.load_policy(_model(), role="residual"),
        "BearingController": lambda: package.BearingController(),
        "Shield": lambda: package.Shield(),
        "Pilot": lambda: package.Pilot("bearing"),
        "Tracks": lambda: package.load_tracks({0: np.outer(np.arange(50.0), [1, 1, 0])}),
        "Terrain": lambda: package.load_terrain(_BLOCKS, cell=1),
        "planning policy": lambda: package.load_policy("follow+mpc"),
        "fork": lambda: _started(gym.make("RelayFoV3D-v0")).fork(2),
        "episode's terrain": lambda: _started(gym.make("RelayFoV3D-v0")).terrain,
    }
    yield from ((label, sample) for label, make in makers.items() for sample in _made(make))
    yield from ((f"relay_gym.{name}", getattr(package, name)) for name in package.__all__)


def _model() -> Any:
    from stable_baselines3 import PPO

    return PPO("MlpPolicy", gym.make("RelayFoV-v0"))


def _arguments(label: str, function: Any) -> Iterator[str]:
    with contextlib.suppress(ValueError, TypeError):
        for k, argument in enumerate(inspect.signature(function).parameters.values()):
            if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
                named = "" if argument.kind == argument.POSITIONAL_ONLY else argument.name
                yield f"{label}(argument {k}: {named})"
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
                yield f"{label}({argument.name}=)"


def names() -> Iterator[str]:
    for label, sample in _samples():
        yield from (label, *_arguments(label, sample))
        for name in (name for name in dir(sample) if not name.startswith("_")):
            yield f"{label}.{name}"
            if inspect.isroutine(inspect.getattr_static(sample, name, None)):
                yield from _arguments(f"{label}.{name}", getattr(sample, name))
    yield from (name for name in gym.registry if name.startswith("RelayFoV"))
    for command in relay_gym.cli.COMMANDS:
        with contextlib.redirect_stdout(text := io.StringIO()):
            for flag in ("--help", "--help-all"):
                with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
                    relay_gym.cli.main([command, flag])
        yield from (
            f"{command} {flag}" for flag in re.findall(r" (--[a-z][a-z-]*)", text.getvalue())
        )


def _summary(arrays: list[np.ndarray]) -> dict[str, Any]:
    """A digest of every bit, and a weighted sum that another processor's rounding leaves alone."""
    numbers = np.concatenate([np.ravel(array) + 0.0 for array in arrays], dtype=float)  # -0 is 0
    weights = 1 + np.arange(len(numbers)) % 97 / 97
    digest = hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
    return {"digest": digest, "sum": float(np.abs(numbers + 0.5) @ weights)}


def _played(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    settings = {"duration": 12} | settings
    start, count = settings.pop("start", None), 4 if "observe" in settings else 40
    envs = gym.make_vec(name, count, **settings)
    seen, arrays = envs.reset(seed=2**32 - count // 2, options=start)[0], []
    phases = np.arange(np.prod(envs.action_space.shape)).reshape(envs.action_space.shape)
    for step in range(150):
        arrays += seen.values() if isinstance(seen, dict) else [seen]
        seen, rewards, *_ = envs.step((step * (1 + phases % 5) + 7 * phases) % 64 / 32 - 1)
        arrays.append(rewards)
    return _summary(arrays)


def _scored(policy: str, scenario: str) -> dict[str, Any]:
    table = relay_gym.evaluate(policy, scenario=scenario, episodes=2 if "+mpc" in policy else 200)
    return _summary([np.round(table[policy].estimates["return"].mean, 6)])


def episodes() -> Iterator[tuple[str, Any]]:
    for stem, variants in (("RelayFoV", _PLANAR), ("RelayFoV3D", _SPATIAL)):
        for name in (f"{stem}{role}-v0" for role in ("", "Direct", "Evader")):
            for k, settings in enumerate(variants):
                for summary in _made(functools.partial(_played, name, settings)):
                    yield f"{name}, variant {k}", summary
    for scenario, policies in _SCORED.items():
        for policy in policies.split():
            for summary in _made(functools.partial(_scored, policy, scenario)):
                yield f"{policy} on {scenario}", summary


def _opened(path: Path) -> dict[str, Any]:
    """What a stored policy does, and how its scenario's episode begins."""
    policy: Any = relay_gym.load_policy(path, role="residual" if path.suffix == ".zip" else None)
    arrays = [np.round(policy(np.sin(np.arange(policy.observation_size))), 4)]
    scenario = getattr(policy, "tuned_for", None) or policy.scenario
    if scenario and not getattr(getattr(scenario, "terrain", None), "file", None):
        arrays.append(relay_gym.RelayEnv(policy.role, scenario).reset(seed=0)[0])
    return _summary(arrays)


def _run(folder: Path) -> dict[str, Any]:
    from relay_gym.training.run import Run

    run = Run.open(folder)
    seen = relay_gym.RelayEnv(run.recipe.role, run.scenario).reset(seed=0)[0]
    return _summary([seen, np.array([list(row.values()) for row in run.curve()])])


def files() -> Iterator[tuple[str, Any]]:
    for path in sorted(_STORED.rglob("*")):
        is_policy = path.suffix in (".npz", ".zip") or path.name == "tuning.json"
        if is_policy or (path / "run.json").exists():
            for summary in _made(functools.partial(_opened if is_policy else _run, path)):
                yield path.relative_to(_STORED).as_posix(), summary


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    results = dict(episodes()) | dict(files())
    json.dump({"names": sorted(set(names())), "results": results}, sys.stdout)
