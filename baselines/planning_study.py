"""Why steps are lost over the town, and what a planner keeps that is told the truth."""

import math
import re
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium as gym
import joblib
import numpy as np

import relay_gym
from relay_gym.evaluation.statistics import gaffke
from relay_gym.policies import planning
from relay_gym.policies.loaded import LoadedPolicy

_AT_ONCE = 25


class _Informed:
    """In place of imagined worlds it gives the true one, with the walkers' present manoeuvres.
    Their later ones are drawn afresh."""

    def __init__(self, envs: Any) -> None:
        self._envs, self.num_envs = envs, envs.num_envs

    @property
    def time(self) -> np.ndarray:
        return self._envs.time

    def imagine(self, count: int, seeds: np.ndarray, *_: Any, **__: Any) -> Any:
        return self._envs.fork(count, seed=int(seeds[0]))


def _shares(name: str, informed: bool, first: int) -> np.ndarray:
    scenario = relay_gym.load_scenario("town")
    made = gym.make_vec(
        "RelayFoV3D-v0", _AT_ONCE, shield=True, county="test", duration=math.inf, threads=1
    )
    envs: Any = made.unwrapped
    policy: Any = relay_gym.load_policy(name, envs)
    if informed:
        policy = LoadedPolicy(policy.record, envs.scenario, _Informed(envs))
    seen, steps = envs.reset(seed=first)[0], []
    with mock.patch.object(planning, "STEP", scenario.dt if informed else planning.STEP):
        for _ in range(scenario.steps):
            seen, *_, info = envs.step(policy(seen))
            framed, viewed = info["all_in_frame"], info["all_in_view"]
            steps.append([viewed, ~framed, framed & ~viewed, info["all_linked"]])
    return np.mean(steps, axis=0)


def losses(name: str, informed: bool = False, episodes: int = 500) -> dict[str, list[float]]:
    """Of a residual relay behind the shield: the shares of steps, each with its interval."""
    firsts = range(0, episodes, _AT_ONCE)
    shares = joblib.Parallel(2)(joblib.delayed(_shares)(name, informed, k) for k in firsts)
    keys = "fov_retention", "out of frame", "hidden", "link_retention"
    return {
        key: [round(float(x), 6) for x in gaffke(values, 0, 1)]
        for key, values in zip(keys, np.hstack(shares), strict=True)
    }


def planner_of_the_manual() -> Any:
    page = (Path(__file__).parent.parent / "docs" / "recipes.md").read_text(encoding="utf-8")
    (program,) = (x for x in re.findall(r"(?s)```python\n(.*?)```", page) if "class Planner" in x)
    names: dict[str, Any] = {}
    exec(program.split("\nprint(")[0], names)
    return names["Planner"]()
