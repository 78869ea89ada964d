"""A scenario as the two records that the rules read, with everything derivable worked out.

The physics, `c` in the rules, is what is true of one episode, its draws from `randomize` included.
The design, `d`, is what the relay was built for. It never holds a draw.
"""

import cmath
import copy
import functools
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from relay_gym import theory
from relay_gym.core.machinery.lanes import LANES
from relay_gym.core.machinery.table import Rows, Table
from relay_gym.core.model.state import FLAG, REAL, VECTOR, WHOLE, record
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import STEEPEST_COSINE

Values = dict[str, Any]

RAMP_WIDTH = 0.01  # the paper's δ
RATE_FILTER_SECONDS = 0.25

_PHYSICAL = (
    "agent_speed", "safe_distance", "sense_distance", "dt", "lag", "relay_accel", "blind",
    "link_range", "link_noise", "team_radius", "start_near", "start_far", "steps", "view_weight",
    "collision_weight", "link_weight", "stretch_weight", "effort_weight", "smoothness_weight",
    "risk_weight", "escape_weight", "ram_weight", "shaping_weight",
)  # fmt: skip
_DESIGNED = ("agent_speed", "safe_distance", "avoidance", "dt", "residual_speed", "range_unit")


def top_speed(scenario: Scenario) -> float:
    """The speed of a direct action of 1: the cap or, with none, the most that the law asks."""
    if scenario.relay_speed < math.inf:
        return scenario.relay_speed
    gain, speed = scenario.effective_gain, scenario.agent_speed
    retreat = (speed + gain / 2) / max(math.cos(scenario.half_angle), STEEPEST_COSINE)
    return max(2 * gain + speed, math.hypot(retreat, gain / 2))


def response(dt: float, lag: Any) -> Any:
    """The share of the way to its command that the velocity goes in a step."""
    return -np.expm1(-dt / np.maximum(lag, 1e-200))


def physics_of(scenario: Scenario, drawn: Mapping[str, np.ndarray] | None = None) -> Values:
    """Numbers, or arrays with an entry for each world where they follow from a draw."""
    s: Values = {**vars(scenario), "steps": scenario.steps, **(drawn or {})}
    gamma, dt = np.radians(s["fov_deg"]) / 2, scenario.dt
    delay_steps = np.round(s["delay"] / dt, 9)
    worst = np.vectorize(theory.worst_angle, otypes=[float])(s["fov_deg"])
    quarter_turns, rest = np.divmod(s["heading_deg"], 90)
    return {name: s[name] for name in _PHYSICAL} | {
        # Exact at right angles, so that an agent placed on the bisector is exactly on it.
        "to_world": 1j ** (quarter_turns.astype(int) % 4) * np.exp(1j * np.radians(rest)),
        # The border at +γ, and its inward normal. `on_side` mirrors them to −γ.
        "border": np.exp(1j * gamma),
        "inward": np.exp(1j * (gamma - math.pi / 2)),
        "pincer_ray": np.exp(1j * (gamma - np.radians(worst))),
        "start_angle": s["start_spread"] * gamma,
        "bearing_noise": np.radians(s["bearing_noise_deg"]),
        "delay_whole": delay_steps.astype(int),
        "delay_fraction": delay_steps % 1,
        "response": response(dt, s["lag"]),
        "reaction_time": dt + s["delay"] + s["lag"],
        "drawn_cap": (drawn or {}).get("relay_speed", math.inf),
    }


def design_of(scenario: Scenario) -> Values:
    return {name: getattr(scenario, name) for name in _DESIGNED} | {
        "gain": scenario.effective_gain,
        "cap": scenario.span("relay_speed")[1],
        "top_speed": top_speed(scenario),
        "ramp_end": min((1 + RAMP_WIDTH) * scenario.safe_distance, scenario.sense_distance),
        "inward": cmath.rect(1, scenario.half_angle - math.pi / 2),
        "bearing_scale": 1 / math.tan(scenario.half_angle / 2),
        "sample_time": scenario.dt,
        "rate_filter": -math.expm1(-scenario.dt / RATE_FILTER_SECONDS),
        "oldest_whole": int(scenario.delay_steps),
        "oldest_fraction": scenario.delay_steps % 1,
    }


def layout_of(values: Values) -> np.dtype:
    return _layout(tuple((name, np.asarray(value).dtype.kind) for name, value in values.items()))


@functools.cache
def _layout(fields: tuple[tuple[str, str], ...]) -> np.dtype:
    kinds = {"b": FLAG, "i": WHOLE, "f": REAL, "c": VECTOR}
    return record(**{name: kinds[kind] for name, kind in fields})


def as_record(values: Values) -> np.ndarray:
    """An array of one ordinary record."""
    return np.array([tuple(values.values())], layout_of(values))


class Constants(Table):
    """One block that all worlds share, until some are given values of their own."""

    def __init__(self, values: Values, count: int) -> None:
        super().__init__(layout_of(values), LANES)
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
