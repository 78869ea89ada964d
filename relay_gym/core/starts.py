"""The starts that a user gives in `reset`'s options."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import InputError, finite_array, refused, unknown
from relay_gym.scenario import Scenario

MAX_COORDINATE = 1e9
Starts = dict[str, np.ndarray]  # of the `relay` and of the `agents`, in the world frame


def given_starts(options: Any, scenario: Scenario, recorded: bool) -> Starts:
    if not isinstance(options, Mapping | None):
        raise refused("options", options, "a dict")
    shapes = {"relay": (scenario.dimensions,), "agents": (scenario.n_agents, scenario.dimensions)}
    starts = {}
    for name, value in (options or {}).items():
        if name not in shapes:
            raise unknown("reset option", name, shapes)
        starts[name] = finite_array(f"options[{name!r}]", value, shapes[name]).astype(float)
        if np.abs(starts[name]).max() > MAX_COORDINATE:
            raise refused(f"options[{name!r}]", value, f"within ±{MAX_COORDINATE:g} m")
    if recorded and "agents" in starts:
        raise InputError("options['agents'] cannot go with tracks: the recording places them.")
    return starts


def level(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def coordinates(level: np.ndarray, *more: np.ndarray) -> np.ndarray:
    return np.stack([level.real, level.imag, *more], axis=-1)
