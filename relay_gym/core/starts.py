"""The starts that a user gives in `reset`'s options."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import InputError, choice, finite_array, refused, unknown
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import COUNTIES, GENERATED, MAX_COORDINATE

Starts = dict[str, np.ndarray]  # by the name of the reset option, in the world frame


_MINARIS_OPTION = "minari_autoseed"  # which its DataCollector reads, and then passes on


def given_starts(options: Any, scenario: Scenario, recorded: bool) -> Starts:
    if not isinstance(options, Mapping | None):
        raise refused("options", options, "a dict")
    shapes: dict[str, tuple[int, ...]] = {
        "relay": (scenario.dimensions,),
        "agents": (scenario.n_agents, scenario.dimensions),
    }
    shapes |= {"heading_deg": (), "velocity": (scenario.dimensions,)}
    if scenario.frequency_ghz and scenario.station:
        shapes["station"] = (3,)
    starts = {}
    for name, value in (options or {}).items():
        if name == _MINARIS_OPTION:
            continue
        if name == "station" and name not in shapes:
            raise InputError("options['station'] needs a radio with a station, as 'uplink' has.")
        if name not in shapes:
            raise unknown("reset option", name, shapes)
        starts[name] = finite_array(f"options[{name!r}]", value, shapes[name]).astype(float)
        if np.abs(starts[name]).max() > MAX_COORDINATE:
            raise refused(f"options[{name!r}]", value, f"within ±{MAX_COORDINATE:g}")
    east, north, *up = starts.get("velocity", (0, 0))
    for cap, speed in zip(
        ("relay_speed", "climb_speed"), (np.hypot(east, north), *up), strict=False
    ):
        if abs(speed) > (most := scenario.span(cap)[1]) * (1 + 1e-9) + scenario.span("wind")[1]:
            raise refused(
                "options['velocity']", starts["velocity"].tolist(), f"within {cap}={most:g}"
            )
    if recorded and "agents" in starts:
        raise InputError("options['agents'] cannot go with tracks: the recording places them.")
    return starts


def has_counties(scenario: Scenario) -> bool:
    """Return whether the scenario has a training map and a test map."""
    return scenario.terrain is not None and GENERATED["town"] in scenario.terrain.maps


def county_of(county: str | None, scenario: Scenario, default: str = "train") -> str | None:
    """Return which of the town's two maps to play on, or None if the scenario has no such
    choice."""
    if has_counties(scenario):
        return default if county is None else choice("county", county, COUNTIES)
    if county is not None:
        raise InputError(
            f"county={county!r} picks one of the maps of terrain='town', and this scenario has "
            f"terrain={scenario.terrain}. Leave it out, and score on other seeds or another map."
        )
    return None


def level(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def coordinates(level: np.ndarray, *more: np.ndarray) -> np.ndarray:
    return np.stack([level.real, level.imag, *more], axis=-1)
