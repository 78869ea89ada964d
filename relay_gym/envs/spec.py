"""An environment's `spec`. Gymnasium copies it for every wrapper, and makes new environments from
it."""

import copy
import os
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from relay_gym.metrics import listing
from relay_gym.policies.memory.cloning import Frozen
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain
from relay_gym.tracks.recording import Tracks


class EpisodeLength(int):
    """The number of steps in an episode, as a spec's `max_episode_steps`.

    Wrappers such as TimeAwareObservation read the length there. It must not act as a limit, or the
    TimeLimit of `gym.make(env.spec, duration=60)` would cut the longer episode short. So no count
    of steps ever compares as having reached it.
    """

    def __le__(self, steps: int) -> bool:
        return False


class Spec(EnvSpec):
    """A spec whose keywords may hold a user's objects."""

    @classmethod
    def of(cls, spec: EnvSpec, length: int | None) -> "Spec":
        made = cls.__new__(cls)
        vars(made).update(vars(spec))
        if limit_of(spec.max_episode_steps) is None:
            vars(made)["max_episode_steps"] = length and EpisodeLength(length)
        made.kwargs = _Keywords(
            {
                k: v if k == "terrain" and _has_tuple(v) else _plain(v)
                for k, v in spec.kwargs.items()
            }
        )
        return made

    def __setattr__(self, name: str, value: Any) -> None:
        """Ignore an `EpisodeLength`, with which TimeLimit would overwrite this environment's length
        by an earlier one's."""
        if not isinstance(value, EpisodeLength):
            super().__setattr__(name, value)

    def to_json(self) -> str:
        """Return the spec as JSON, with any scenario, map or tracks written out as plain data."""
        twin, keywords = copy.copy(self), dict(self.kwargs)
        if isinstance(scenario := keywords.get("scenario"), Scenario):
            keywords["scenario"] = scenario.to_dict()
            keywords = {"terrain": scenario.terrain} | keywords if scenario.terrain else keywords
        if isinstance(keywords.get("terrain"), Terrain | tuple | list):
            from relay_gym.terrain.stored import as_terrain, whole_of

            keywords["terrain"] = whole_of(as_terrain(keywords["terrain"]))
        if isinstance(tracks := keywords.get("tracks"), Tracks) and tracks.files:
            keywords["tracks"] = tracks.to_dict() | {"columns": tracks.columns}
        if "metrics" in keywords:
            keywords["metrics"] = listing.stored(listing.checked_metrics(keywords["metrics"]))
        twin.kwargs, twin.max_episode_steps = _Keywords(keywords), limit_of(self.max_episode_steps)
        return EnvSpec.to_json(twin)

    def __eq__(self, other: object) -> bool:
        def fields(spec: EnvSpec) -> dict[str, Any]:
            return vars(spec) | {"max_episode_steps": limit_of(spec.max_episode_steps)}

        return isinstance(other, EnvSpec) and fields(self) == fields(other)


def limit_of(max_episode_steps: int | None) -> int | None:
    """Return the limit that a spec's `max_episode_steps` sets, or None if it only states the
    episode's length."""
    return None if isinstance(max_episode_steps, EpisodeLength) else max_episode_steps


class _Keywords(dict[str, Any]):
    """A spec's keywords. A deep copy shares the opponent, which is the user's object, and a pickle
    can hold it even if it is a closure."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Keywords":
        copied = {k: v if k == "opponent" else copy.deepcopy(v, memo) for k, v in self.items()}
        return _Keywords(copied)

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (Frozen(dict(self)),)


def _thawed(keywords: Frozen) -> _Keywords:
    return _Keywords(keywords.thaw())


def _has_tuple(terrain: Any) -> bool:
    """Return whether `terrain` holds a pair (array, cell), which must stay a tuple."""
    entries = terrain if isinstance(terrain, list) else [terrain]
    return any(isinstance(entry, tuple) for entry in entries)


def _plain(value: Any) -> Any:
    """Turn paths and NumPy values into plain Python values, which `to_json` can write."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value
