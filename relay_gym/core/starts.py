"""The starts that a user gives in `reset`'s options."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import InputError, finite_array, refused, unknown

MAX_COORDINATE = 1e9


def given_starts(options: Any, n_agents: int, recorded: bool) -> tuple[complex | None, np.ndarray]:
    """The relay's start, if given, and those of all the agents or of none, in the world frame."""
    if not isinstance(options, Mapping | None):
        raise refused("options", options, "a dict")
    shapes = {"relay": (2,), "agents": (n_agents, 2)}
    starts = {}
    for name, value in (options or {}).items():
        if name not in shapes:
            raise unknown("reset option", name, shapes)
        points = finite_array(f"options[{name!r}]", value, shapes[name]).astype(float)
        if np.abs(points).max() > MAX_COORDINATE:
            raise refused(f"options[{name!r}]", value, f"within ±{MAX_COORDINATE:g} m")
        starts[name] = points[..., 0] + 1j * points[..., 1]
    if recorded and "agents" in starts:
        raise InputError("options['agents'] cannot go with tracks: the recording places them.")
    relay = complex(starts["relay"]) if "relay" in starts else None
    return relay, starts.get("agents", np.zeros(0, complex))
