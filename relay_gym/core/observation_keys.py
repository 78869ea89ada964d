"""The table of the keys that `observe=` takes.

To add a key, add a row here and write the two functions that the row names. Those are imported when
they are first used, so a key that nobody asks for is never compiled.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from relay_gym.core.layout import MODELS, layout_of
from relay_gym.core.model.state import Bounds
from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Key:
    """One part of a Dict observation."""

    entries: Callable[[Scenario], Bounds]
    """Returns the name and the bounds of each entry along its last axis."""
    read: Callable[..., np.ndarray]
    """Takes a simulator and the shape of one world's part, and returns a row for each world."""
    for_each_agent: bool = False
    """Whether its first axis has a row for each agent."""
    image_size: tuple[int, int] | None = None
    """The default rows and columns of an image, or None for a vector."""
    needs_terrain: bool = False
    is_truth: bool = False
    """Whether it holds what no real relay can sense."""

    def space(self, scenario: Scenario, size: tuple[int, ...] = ()) -> Box:
        """Return this key's space in `scenario`. An image has `size` rows and columns."""
        low, high = np.array(list(self.entries(scenario).values())).T
        shape = (scenario.n_agents, *size) if self.for_each_agent else size
        kind: Any = np.uint8 if self.image_size else np.float32
        low, high = (np.tile(bound, (*shape, 1)).astype(kind) for bound in (low, high))
        return Box(low, high, dtype=kind)


@functools.cache
def _found(path: str, dimensions: int) -> Callable[..., Any]:
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(f"{MODELS[dimensions]}.{module}"), name)


def _entries_in(path: str) -> Callable[[Scenario], Bounds]:
    """Return a function that calls `path` in core/plane/ or core/space/, whichever the scenario
    uses."""
    return lambda scenario: _found(path, scenario.dimensions)(scenario)


def _read_by(path: str) -> Callable[..., np.ndarray]:
    return lambda worlds, shape: _found(path, worlds.scenario.dimensions)(worlds, shape)


def _channels(*names: str) -> Callable[[Scenario], Bounds]:
    return lambda scenario: dict.fromkeys(names, (0, 255))


RELAY_KEYS = {
    "summary": Key(
        lambda scenario: layout_of(scenario).relay_bounds,
        lambda worlds, shape: worlds.relay_observations(),
    ),
    "agents": Key(
        _entries_in("dict_observation.sensed_entries"),
        _read_by("dict_observation.read_agents"),
        for_each_agent=True,
    ),
    "lookouts": Key(
        _entries_in("generalist.lookout_entries"),
        _read_by("generalist.read_lookouts"),
        needs_terrain=True,
    ),
    "generalist": Key(
        _entries_in("generalist.generalist_entries"),
        _read_by("generalist.read_generalist"),
        needs_terrain=True,
    ),
    "map": Key(
        _channels("height", "walkable", "estimates"),
        _read_by("images.read_map"),
        image_size=(48, 48),
    ),
    "camera": Key(
        _channels("depth", "agents"), _read_by("images.read_camera"), image_size=(48, 64)
    ),
    "state": Key(
        _entries_in("dict_observation.true_entries"),
        _read_by("dict_observation.read_state"),
        is_truth=True,
    ),
}
TEAM_KEYS = {
    "summary": Key(
        lambda scenario: layout_of(scenario).evader_bounds(scenario.n_agents),
        lambda worlds, shape: worlds.team_observations(),
    ),
    "cover": Key(
        _entries_in("cover.cover_entries"),
        _read_by("cover.read_cover"),
        for_each_agent=True,
        needs_terrain=True,
    ),
    "map": Key(
        _channels("height", "walkable", "others"),
        _read_by("images.read_team_maps"),
        for_each_agent=True,
        image_size=(48, 48),
        needs_terrain=True,
    ),
}
