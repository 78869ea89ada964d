"""Checking what a user gives for a setting, alone and beside the others."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from relay_gym.errors import (
    InputError,
    choice,
    finite_array,
    real_number,
    refused,
    unknown,
    whole_number,
    yes_or_no,
)
from relay_gym.metrics.built_in import NEED_RADIO
from relay_gym.metrics.listing import checked_metrics
from relay_gym.scenario.behaviours import BEHAVIOURS, WITHOUT_TERRAIN
from relay_gym.scenario.envelope import Span
from relay_gym.terrain.height_map import MAX_COORDINATE, Terrain, named_map
from relay_gym.terrain.options import checked_frequency

Fields = Mapping[str, dataclasses.Field[Any]]

# The settings that only three dimensions have, and their values where none is given.
SPATIAL = {"vertical_fov_deg": 60.0, "tilt_deg": 0.0, "climb_speed": math.inf, "yaw_rate_deg": 0.0}
SPATIAL |= {"position_error": 0.0, "height_error": 0.0, "ceiling": math.inf}
# The same for a radio, which `frequency_ghz` turns on.
RADIO: dict[str, Any] = {
    "bandwidth_mhz": 400.0, "noise_figure_db": 7.0, "agent_power_dbm": 23.0,
    "relay_power_dbm": 23.0, "backhaul_gain_db": 20.0, "demand_mbps": 65.0, "station_near": 100.0,
    "station_far": 250.0, "station_height": 10.0, "station": True, "station_position": None,
    "shannon_share": 0.4, "max_efficiency": 2.0,  # of the uplink, in 3GPP TR 36.942, Annex A
}  # fmt: skip
ERRORS = ("wind", "dead_time", "range_error", "yaw_error_deg", "dropout")
MAX_DEAD_STEPS = 100
MAX_DELAY_STEPS = 10_000
# Each draws from its own place in this list, so new ones go at the end.
RANDOMIZABLE = (
    "fov_deg", "heading_deg", "agent_speed", "safe_distance", "sense_distance", "relay_speed",
    "relay_accel", "lag", "delay", "bearing_noise_deg", "link_range", "link_noise", "team_radius",
    "start_near", "start_far", "start_spread", *ERRORS, *SPATIAL, "frequency_ghz", *list(RADIO)[:9],
    "shannon_share", "max_efficiency",
)  # fmt: skip


class Ranges(dict[str, tuple[float, float]]):
    """From a setting's name to its least and greatest value. It is frozen, like its scenario."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Ranges, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError("Ranges cannot be changed in place: assign `env.unwrapped.randomize`.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    update = pop = popitem = clear = setdefault = _refuse


def checked(fields: Fields, name: str, value: Any) -> Any:
    """Return `value` in the setting's type, or refuse it."""
    field = fields[name]
    if name == "behaviour":
        return _behaviour(value)
    if name == "terrain":
        return _terrain(value)
    if name == "metrics":
        return checked_metrics(value)
    if name == "randomize":
        return _ranges(fields, {} if value is None else value)
    if name == "frequency_ghz" and value is not None:
        return checked_frequency(name, value)
    if name == "station_position" and value is not None:
        point = finite_array(name, value, (3,)).tolist()
        return tuple(real_number(name, x, -MAX_COORDINATE, MAX_COORDINATE) for x in point)
    if field.type is bool:
        return yes_or_no(name, value)
    if field.type is int:
        return whole_number(name, value, *field.metadata["range"])
    if value is None and field.default is None:
        return None
    if isinstance(value, str) and value.lower() == "inf":
        value = math.inf
    return real_number(name, value, *field.metadata["range"], unlimited=field.metadata["inf"])


def _behaviour(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return choice("behaviour", value, BEHAVIOURS)
    if not isinstance(value, Sequence | np.ndarray):
        raise InputError(f"behaviour={value!r} is not allowed: give a name or a list of names.")
    return tuple(choice("behaviour", name, BEHAVIOURS) for name in value)


def _terrain(value: Any) -> Terrain | None:
    if isinstance(value, Terrain):
        return value
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    if terrain := named_map(value):
        return terrain
    from relay_gym.terrain.stored import as_terrain  # which the plane never needs

    return as_terrain(value)


def _ranges(fields: Fields, given: Any) -> Ranges:
    if not isinstance(given, Mapping):
        raise refused("randomize", given, 'a dict of ranges, such as {"lag": (0.3, 0.7)}')
    ranges: dict[str, tuple[float, float]] = {}
    for spelling, ends in given.items():
        name = str(spelling).strip().lower().replace("-", "_")
        label = f"randomize[{name!r}]"
        if name not in RANDOMIZABLE:
            raise unknown("physical setting to randomize", spelling, RANDOMIZABLE)
        if name in ranges:
            raise InputError(f"{label} is set twice, once as {spelling!r}.")
        pair = ends.tolist() if isinstance(ends, np.ndarray) else ends
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise refused(label, ends, "a pair: the least value and the greatest")
        low, high = (real_number(label, end, *fields[name].metadata["range"]) for end in pair)
        if low > high:
            raise refused(label, ends, "a pair with the least value first")
        ranges[name] = low, high
    return Ranges(sorted(ranges.items()))


def check_order(span: Span) -> None:
    """Refuse settings that contradict each other anywhere in their spans."""

    def require(name: str, relation: str, other: str) -> None:
        value, bound = span(name)[0], span(other)[1]
        if value < bound or (value == bound and relation == "more than"):
            raise refused(name, value, f"{relation} {other}={bound:g}")

    require("sense_distance", "more than", "safe_distance")
    require("link_range", "more than", "safe_distance")
    require("start_near", "at least", "safe_distance")
    require("start_far", "at least", "start_near")
    if 2 * span("yaw_error_deg")[1] >= span("fov_deg")[0]:
        raise refused("yaw_error_deg", span("yaw_error_deg")[1], "less than half of fov_deg")
    require("duration", "at least", "dt")
    dt = span("dt")[0]
    for name, most in (("delay", MAX_DELAY_STEPS), ("dead_time", MAX_DEAD_STEPS)):
        if round(span(name)[1] / dt, 9) > most:
            raise refused(name, span(name)[1], f"at most {most:,} steps of dt={dt:g}")


def check_radio(settings: Mapping[str, Any], span: Span) -> None:
    if settings["frequency_ghz"] is None:
        stated = {x for x in RADIO if settings[x] is not (True if x == "station" else None)}
        stated |= {"frequency_ghz", *RADIO} & settings["randomize"].keys()
        stated |= NEED_RADIO & {x.name for x in settings["metrics"]}
        if stated:
            name = min(stated)
            raise InputError(
                f"{name} is for a radio, and with frequency_ghz=None this scenario has none. For a "
                "radio, take the scenario 'uplink' or set frequency_ghz. For a town without one, "
                "take the scenario 'town'."
            )
    elif settings["terrain"] is None:
        raise InputError(
            "frequency_ghz turns on a radio, which needs three dimensions and terrain. Take the "
            "scenario 'uplink', with an id such as RelayFoV3D-v0. For open ground, terrain='flat'."
        )
    elif span("station_far")[0] < (near := span("station_near")[1]):
        raise refused("station_far", span("station_far")[0], f"at least station_near={near:g}")
    elif not settings["station"] and settings["station_position"]:
        raise InputError("station_position places a station, and station=False has none.")
    elif not settings["station"] and settings["n_agents"] < 2:
        raise InputError(
            "With station=False the walkers talk to each other: give n_agents=2 or more."
        )


def check_dimensions(settings: Mapping[str, Any], span: Span) -> None:
    """Refuse what the scenario's kind of world does not have."""
    if settings["dimensions"] == 2:
        for name in (*SPATIAL, "terrain"):
            if settings[name] is not None or name in settings["randomize"]:
                raise InputError(
                    f"{name} is a setting of three dimensions, and this scenario is planar. Take "
                    "the scenario 'space' or 'town', with an id such as RelayFoV3D-v0."
                )
    elif span("fov_deg")[1] >= 180:
        raise refused("fov_deg", span("fov_deg")[1], "under 180 for a rectangular image")
    elif settings["terrain"] is None and settings["shield"]:
        raise InputError(
            "shield=True keeps the relay clear of terrain and of those who walk on it. With no "
            "terrain the agents fly, and it could promise nothing."
        )
    elif settings["terrain"] is None and span("ceiling")[0] < math.inf:
        raise InputError("ceiling is a height on a map, and this scenario has no terrain.")
    if settings["even_starts"] and settings["terrain"] is None:
        raise InputError("even_starts spreads starts over a map, and this scenario has no terrain.")
    given = settings["behaviour"]
    for name in [given] if isinstance(given, str) else given:
        if settings["terrain"] is None and name not in WITHOUT_TERRAIN:
            raise InputError(
                f"behaviour={name!r} needs terrain to hide behind: take scenario 'town'."
            )
