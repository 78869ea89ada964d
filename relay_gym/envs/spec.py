"""An environment's `spec`, which Gymnasium copies for every wrapper and makes new ones from."""

import copy
import os
import sys
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from relay_gym.metrics import listing
from relay_gym.policies.memory.cloning import Frozen
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain


class Spec(EnvSpec):
    """Wrappers such as TimeAwareObservation read an episode's length in `max_episode_steps`.
    `gym.make` reads a limit there, which would cut a longer `duration` short, so it sees none."""

    length: int | None = None

    @classmethod
    def of(cls, spec: EnvSpec, length: int | None) -> "Spec":
        own = cls.__new__(cls)
        vars(own).update(vars(spec), length=length)
        own.kwargs = _Keywords(
            {
                k: v if k == "terrain" and isinstance(v, tuple) else _plain(v)
                for k, v in spec.kwargs.items()
            }
        )
        return own

    @property
    def max_episode_steps(self) -> int | None:
        limit = vars(self)["max_episode_steps"]
        remaking = sys._getframe(1).f_globals.get("__name__") in (EnvSpec.__module__, "dataclasses")
        return limit if limit is not None or remaking else self.length

    @max_episode_steps.setter
    def max_episode_steps(self, limit: int | None) -> None:
        vars(self)["max_episode_steps"] = limit

    def to_json(self) -> str:
        """With the scenario and the map written out, where they are objects."""
        twin, keywords = copy.copy(self), dict(self.kwargs)
        if isinstance(scenario := keywords.get("scenario"), Scenario):
            keywords["scenario"] = scenario.to_dict()
            keywords = {"terrain": scenario.terrain} | keywords if scenario.terrain else keywords
        if isinstance(keywords.get("terrain"), Terrain | tuple):
            from relay_gym.terrain.stored import as_terrain, whole_of

            keywords["terrain"] = whole_of(as_terrain(keywords["terrain"]))
        if "metrics" in keywords:
            keywords["metrics"] = listing.stored(listing.checked_metrics(keywords["metrics"]))
        twin.kwargs = _Keywords(keywords)
        return EnvSpec.to_json(twin)

    def __eq__(self, other: object) -> bool:
        mine = {name: value for name, value in vars(self).items() if name != "length"}
        return isinstance(other, EnvSpec) and all(vars(other)[x] == mine[x] for x in mine)


class _Keywords(dict[str, Any]):
    """The opponent is the user's own object: it is never copied, and it may be a closure."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Keywords":
        own = {k: v if k == "opponent" else copy.deepcopy(v, memo) for k, v in self.items()}
        return _Keywords(own)

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (Frozen(dict(self)),)


def _thawed(keywords: Frozen) -> _Keywords:
    return _Keywords(keywords.thaw())


def _plain(value: Any) -> Any:
    """`to_json` takes no paths or NumPy values."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value
