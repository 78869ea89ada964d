"""A scenario in three dimensions as the physics, the design and the shield's limits."""

import cmath
import math
from collections.abc import Mapping

import numpy as np

from relay_gym.core.model.constants import (
    Values,
    in_steps,
    inward,
    response,
    shared_nominal,
    shared_true,
    true_settings,
    turned,
)
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import fastest_pull

_EVEN_POSES = (
    64  # tried at each place before it is given up, so that narrow streets get their share
)


def top_speed(scenario: Scenario) -> float:
    """Return the horizontal speed of a direct action of 1. That is the speed cap, or else the most
    that the law asks for."""
    if scenario.relay_speed < math.inf:
        return scenario.relay_speed
    gains = scenario.effective_gain, scenario.vertical_gain
    return fastest_pull(
        max(gains), scenario.agent_speed, scenario.corner_cosine, math.hypot(*gains) / 2
    )


def finest_cell(scenario: Scenario) -> float:
    return min(min(x.cell) for x in scenario.terrain.maps) if scenario.terrain else 1.0


def true_of(scenario: Scenario, drawn: Mapping[str, np.ndarray] | None = None) -> Values:
    s = true_settings(scenario, drawn)
    vertical = np.radians(s["vertical_fov_deg"]) / 2
    turns = scenario.even_starts and "heading_deg" not in (drawn or {})
    return shared_true(s) | {
        "to_world": 1 + 0j,
        "start_spread": s["start_spread"],
        "start_heading": np.radians(s["heading_deg"]),
        "start_facing": turned(s["heading_deg"]),
        "poses_per_place": _EVEN_POSES if scenario.even_starts else 1,
        "turns_at_start": np.full(np.shape(s["heading_deg"]), turns),
        "tilt": turned(s["tilt_deg"]),
        "vertical_inward": inward(vertical),
        "start_vertical_angle": s["start_spread"] * vertical,
        "level_cap": (drawn or {}).get("relay_speed", math.inf),
        "climb_cap": (drawn or {}).get("climb_speed", math.inf),
        "yaw_cap": np.radians(s["yaw_rate_deg"]),
        "position_error": s["position_error"],
        "height_error": s["height_error"],
        "walking": scenario.terrain is not None,
        "legs": 1
        + int(min(scenario.span("agent_speed")[1] * scenario.dt / finest_cell(scenario), 1e4)),
    }


def nominal_of(scenario: Scenario) -> Values:
    s, top = true_settings(scenario, None), top_speed(scenario)
    vertical = math.radians(s["vertical_fov_deg"]) / 2
    return shared_nominal(scenario) | {
        "top_speed": top,
        "top_climb": s["climb_speed"] if s["climb_speed"] < math.inf else top,
        "top_yaw": math.radians(s["yaw_rate_deg"]),
        "climb_cap": scenario.span("climb_speed")[1],
        "vertical_gain": scenario.vertical_gain,
        "tilt": turned(s["tilt_deg"]),
        "border": cmath.rect(1, scenario.half_angle),
        "vertical_border": cmath.rect(1, vertical),
        "vertical_inward": inward(vertical),
        "vertical_scale": 1 / math.tan(vertical / 2),
        "sense_distance": scenario.sense_distance,
        "blind": scenario.blind,
        "per_agent": 1 / scenario.n_agents,
        "walking": scenario.terrain is not None,
        **in_steps("delay", scenario.delay, scenario.dt),
    }


def worst_of(scenario: Scenario) -> Values:
    """Return the shield's constants, from the worst value of each range. docs/space.md has the
    proof, in the same symbols."""
    span, nominal_table = scenario.span, nominal_of(scenario)
    wind, hold = span("wind")[1], scenario.dt + span("dead_time")[1]

    def finite(limit: float, otherwise: float) -> float:
        return limit if limit < math.inf else otherwise

    pull_up = finite(span("climb_speed")[0], nominal_table["top_climb"])
    return {
        "hold": hold,
        "wind": wind,
        "lag": span("lag")[1],
        "accel": span("relay_accel")[0],
        "greatest_change": span("relay_accel")[1] * hold,
        "quickest": response(hold, span("lag")[0]),
        "fastest": finite(
            nominal_table["cap"], 1.5 * (nominal_table["top_speed"] + scenario.residual_speed)
        ),
        "fastest_climb": finite(
            nominal_table["climb_cap"], nominal_table["top_climb"] + scenario.residual_speed
        ),
        "pull_up": pull_up,
        "net_climb": max(pull_up - wind, 0.05 * pull_up),  # the proof needs the first
        "safe_distance": span("safe_distance")[1],
        "position_error": span("position_error")[1],
        "height_error": span("height_error")[1],
        "misplaced": span("position_error")[1] + span("height_error")[1] > 0,
        "ceiling": span("ceiling")[0],
        "reach": span("safe_distance")[1] + span("agent_speed")[1] * scenario.dt,
    }
