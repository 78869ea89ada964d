"""Print, as JSON, what the relay_gym in the current folder offers and how its episodes go.

releases.py runs this in each release, so it may use only what it has checked to be there.
"""

import contextlib
import hashlib
import inspect
import io
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

import relay_gym
import relay_gym.cli

_BLOCKS = np.outer(*[np.arange(200) % 40 > 14] * 2) * 15.0
_ERRORS = {"wind": 1, "dead_time": 0.15, "range_error": 0.3, "yaw_error_deg": 2, "dropout": 0.1}
_BEHAVIOURS = ["still", "wander", "escape", "ram", "dart", "weave", "patrol", "pincer", "mixed"]
_PLANAR: list[dict[str, Any]] = [
    {},
    {"scenario": "ideal", "behaviour": _BEHAVIOURS, "n_agents": 9},
    {"scenario": "narrow", "risk_weight": 1, "effort_weight": 0.1, "smoothness_weight": 0.1},
    {"scenario": "drone", "shield": True, "randomize": {"lag": (0.3, 0.7)}},
    {"scenario": "outdoor", "shield": True},
]
_SPATIAL: list[dict[str, Any]] = [
    {},
    {"shield": True, "risk_weight": 1, **_ERRORS},
    {"behaviour": [*_BEHAVIOURS, "hide"], "n_agents": 10, "randomize": {"tilt_deg": (40, 60)}},
    {"scenario": "space", "behaviour": _BEHAVIOURS, "n_agents": 9},
    {"terrain": "flat", "shield": True},
    # One episode from a given place, since 5f7f697 could draw starts that were off the map.
    {"terrain": (_BLOCKS, 1), "duration": 80, "start": {"relay": [-15, -15, 40]}},
]
_SCORED = {"field": "bearing margin tuned residual robust", "town": "orbit town+shield"}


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


def _digest(name: str, settings: dict[str, Any]) -> str:
    settings = {"duration": 12} | settings
    start = settings.pop("start", None)
    envs, digest = gym.make_vec(name, 40, **settings), hashlib.sha256()
    digest.update(envs.reset(seed=2**32 - 20, options=start)[0].tobytes())
    envs.action_space.seed(0)
    for _ in range(150):
        seen, rewards, *_ = envs.step(envs.action_space.sample())
        digest.update((seen + 0.0).tobytes() + (rewards + 0.0).tobytes())  # -0 is 0
    return digest.hexdigest()[:16]


def episodes() -> Iterator[tuple[str, Any]]:
    for stem, variants in (("RelayFoV", _PLANAR), ("RelayFoV3D", _SPATIAL)):
        for name in (f"{stem}{role}-v0" for role in ("", "Direct", "Evader")):
            for k, settings in enumerate(variants):
                for digest in _made(lambda n=name, s=settings: _digest(n, s)):  # type: ignore[misc]
                    yield f"{name}, variant {k}", digest
    for scenario, policies in _SCORED.items():
        for policy in policies.split():
            given: dict[str, Any] = {"policies": policy, "scenario": scenario, "episodes": 200}
            for table in _made(lambda given=given: relay_gym.evaluate(**given)):  # type: ignore[misc]
                yield f"{policy} on {scenario}", round(table[policy].estimates["return"].mean, 6)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    json.dump({"names": sorted(set(names())), "episodes": dict(episodes())}, sys.stdout)
