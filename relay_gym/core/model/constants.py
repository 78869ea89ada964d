"""A scenario as the three sets of constants that the rules read.

- `true` is what holds in one episode, its draws from `randomize` included. The world obeys it.
- `nominal` is what the relay was built for: the plain settings, and never a draw. Its estimates,
  its law and the units of its observation use these alone, so it cannot learn a draw from them.
- `worst` is the worst end of each range, which the shield allows for.

A `_block` holds them for 32 worlds, and a `_table` holds the blocks of a whole batch.
"""

import cmath
import copy
import functools
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from relay_gym import theory
from relay_gym.machinery.lanes import FLAG, LANES, REAL, VECTOR, WHOLE, record
from relay_gym.machinery.table import Rows, Table
from relay_gym.numerics import TINY
from relay_gym.scenario import Scenario

Values = dict[str, Any]

RAMP_WIDTH = 0.01  # the paper's δ

_PHYSICAL = (
    "agent_speed", "safe_distance", "sense_distance", "dt", "lag", "relay_accel", "blind",
    "link_range", "link_noise", "team_radius", "start_near", "start_far", "steps", "view_weight",
    "collision_weight", "link_weight", "stretch_weight", "effort_weight", "smoothness_weight",
    "risk_weight", "escape_weight", "ram_weight", "shaping_weight", "wind", "range_error",
    "dropout", "cut_weight", "served_weight",
)  # fmt: skip
_DESIGNED = ("agent_speed", "safe_distance", "avoidance", "dt", "residual_speed", "range_unit")


def response(dt: float, lag: Any) -> Any:
    """Return the share of the way to its command that the velocity goes in a step."""
    return -np.expm1(-dt / np.maximum(lag, TINY))


def inward(half_angle: Any) -> Any:
    """Return the inward normal of the border at +γ. `on_side` mirrors it to −γ."""
    return np.exp(1j * (half_angle - math.pi / 2))


def turned(degrees: Any) -> Any:
    """Return the unit vector at an angle. It is exact at right angles, so that an agent placed on
    the bisector is exactly on it."""
    quarter_turns, rest = np.divmod(degrees, 90)
    return 1j ** (quarter_turns.astype(int) % 4) * np.exp(1j * np.radians(rest))


def in_steps(name: str, seconds: Any, dt: float) -> Values:
    steps = np.round(seconds / dt, 9)
    return {f"{name}_whole": steps.astype(int), f"{name}_fraction": steps % 1}


def true_settings(scenario: Scenario, drawn: Mapping[str, np.ndarray] | None) -> Values:
    """Return the settings that hold in an episode. One that is drawn is an array, with an entry for
    each world."""
    return {**vars(scenario), "steps": scenario.steps, **(drawn or {})}


def shared_true(s: Values) -> Values:
    gamma, dt = np.radians(s["fov_deg"]) / 2, s["dt"]
    hardest = np.vectorize(theory.worst_angle, otypes=[float])(s["fov_deg"])
    return {name: s[name] for name in _PHYSICAL} | {
        "border": np.exp(1j * gamma),
        "inward": inward(gamma),
        "pincer_ray": np.exp(1j * (gamma - np.radians(hardest))),
        "start_angle": s["start_spread"] * gamma,
        "bearing_noise": np.radians(s["bearing_noise_deg"]),
        "yaw_error": np.radians(s["yaw_error_deg"]),
        **in_steps("delay", s["delay"], dt),
        **in_steps("dead", s["dead_time"], dt),
        "response": response(dt, s["lag"]),
        "reaction_time": dt + s["delay"] + s["lag"] + s["dead_time"],
    }


def shared_nominal(scenario: Scenario) -> Values:
    return {name: getattr(scenario, name) for name in _DESIGNED} | {
        "gain": scenario.effective_gain,
        "cap": scenario.span("relay_speed")[1],
        "ramp_end": min((1 + RAMP_WIDTH) * scenario.safe_distance, scenario.sense_distance),
        "inward": cmath.rect(1, scenario.half_angle - math.pi / 2),
        "bearing_scale": 1 / math.tan(scenario.half_angle / 2),
        "sample_time": scenario.dt,
        "start_far": scenario.start_far,
        "typical_range": (scenario.start_near + scenario.start_far) / 2,
    }


def _record_for(values: Values) -> np.dtype:
    return _layout(tuple((name, np.asarray(value).dtype.kind) for name, value in values.items()))


@functools.cache
def _layout(fields: tuple[tuple[str, str], ...]) -> np.dtype:
    kinds = {"b": FLAG, "i": WHOLE, "f": REAL, "c": VECTOR}
    return record(**{name: kinds[kind] for name, kind in fields})


def as_record(values: Values) -> np.ndarray:
    """Return the values as an array of one ordinary record."""
    return np.array([tuple(values.values())], _record_for(values))


class ConstantsTable(Table):
    """One block that all worlds share, until some are given values of their own."""

    def __init__(self, values: Values, count: int) -> None:
        super().__init__(_record_for(values), LANES)
        for name, value in values.items():
            column = self.blocks[name][0]
            column[...] = [[value.real], [value.imag]] if column.ndim == 2 else value
        self.count, self.shared = count, True

    def __getitem__(self, name: str) -> np.ndarray:
        column = super().__getitem__(name)
        return np.full(self.count, column[0]) if self.shared else column

    def give(self, values: Values, rows: Rows) -> None:
        if self.shared:
            self.blocks, self.shared = np.repeat(self.blocks, math.ceil(self.count / LANES)), False
        for name, value in values.items():
            self.put(name, value, rows)

    def copies(self, rows: np.ndarray) -> Self:
        if not self.shared:
            return super().copies(rows)
        twin = copy.copy(self)
        twin.count = len(rows)
        return twin
