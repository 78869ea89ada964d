"""A planar scenario as the physics and the design that the rules read."""

import math
from collections.abc import Mapping

import numpy as np

from relay_gym.core.model.constants import (
    Values,
    in_steps,
    shared_nominal,
    shared_true,
    true_settings,
    turned,
)
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import fastest_pull

RATE_FILTER_SECONDS = 0.25


def top_speed(scenario: Scenario) -> float:
    """Return the speed of a direct action of 1. That is the speed cap, or else the most that the
    law asks for."""
    if scenario.relay_speed < math.inf:
        return scenario.relay_speed
    gain = scenario.effective_gain
    return fastest_pull(gain, scenario.agent_speed, math.cos(scenario.half_angle), gain / 2)


def true_of(scenario: Scenario, drawn: Mapping[str, np.ndarray] | None = None) -> Values:
    s = true_settings(scenario, drawn)
    return shared_true(s) | {
        "gaps": scenario.span("dropout")[1] > 0,
        "to_world": turned(s["heading_deg"]),
        "drawn_cap": (drawn or {}).get("relay_speed", math.inf),
    }


def nominal_of(scenario: Scenario) -> Values:
    return shared_nominal(scenario) | {
        "top_speed": top_speed(scenario),
        "rate_filter": -math.expm1(-scenario.dt / RATE_FILTER_SECONDS),
        **in_steps("oldest", scenario.span("delay")[1], scenario.dt),
    }
