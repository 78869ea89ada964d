"""A scenario as the one record that the rules read, with everything derivable worked out."""

import cmath
import math
from typing import Any

import numpy as np

from relay_gym import theory
from relay_gym.core.state import FLAG, REAL, VECTOR, WHOLE, record
from relay_gym.scenario import Scenario
from relay_gym.scenario.guarantees import SHIELD_SPEED_RATIO, STEEPEST_COSINE

RAMP_WIDTH = 0.01  # the paper's δ
RATE_FILTER_SECONDS = 0.25
SHIELD_NOISE_SIGMAS = 2.0

_COPIED = (
    "agent_speed", "avoidance", "safe_distance", "sense_distance", "dt", "relay_speed", "lag",
    "blind", "link_range", "link_noise", "team_radius", "start_near", "start_far", "shield",
    "residual_speed", "view_weight", "collision_weight", "link_weight", "stretch_weight",
    "effort_weight", "escape_weight", "ram_weight", "shaping_weight", "steps", "range_unit",
    "risk_weight",
)  # fmt: skip


def top_speed(scenario: Scenario) -> float:
    """The speed of a direct action of 1: the cap or, with none, the most that the law asks."""
    if scenario.relay_speed < math.inf:
        return scenario.relay_speed
    gain, speed = scenario.effective_gain, scenario.agent_speed
    retreat = (speed + gain / 2) / max(math.cos(scenario.half_angle), STEEPEST_COSINE)
    return max(2 * gain + speed, math.hypot(retreat, gain / 2))


def constants_of(scenario: Scenario, *, reward_agents: bool = False) -> np.ndarray:
    """An array of one record."""
    gamma, dt, lag = scenario.half_angle, scenario.dt, scenario.lag
    noise = math.radians(scenario.bearing_noise_deg)
    response = -math.expm1(-dt / lag) if lag > 0 else 1.0
    values: dict[str, Any] = {name: getattr(scenario, name) for name in _COPIED} | {
        "reward_agents": reward_agents,
        "gain": scenario.effective_gain,
        "top_speed": top_speed(scenario),
        "ramp_end": min((1 + RAMP_WIDTH) * scenario.safe_distance, scenario.sense_distance),
        # The border at +γ, and its inward normal. `on_side` mirrors them to −γ.
        "border": cmath.rect(1, gamma),
        "inward": cmath.rect(1, gamma - math.pi / 2),
        "bearing_scale": 1 / math.tan(gamma / 2),
        "pincer_ray": cmath.rect(1, gamma - math.radians(theory.worst_angle(scenario.fov_deg))),
        "start_angle": scenario.start_spread * gamma,
        "bearing_noise": noise,
        "delay_whole": int(scenario.delay_steps),
        "delay_fraction": scenario.delay_steps % 1,
        "response": response,
        "rate_filter": -math.expm1(-dt / RATE_FILTER_SECONDS),
        "reaction_time": dt + scenario.delay + lag,
        "shield_reach": scenario.agent_speed * (scenario.delay + lag),
        "shield_noise": SHIELD_NOISE_SIGMAS * noise,
        "shield_retreat": min(scenario.retreat_speed, SHIELD_SPEED_RATIO * scenario.agent_speed),
    }
    kinds = {bool: FLAG, int: WHOLE, float: REAL, complex: VECTOR}
    layout = record(**{name: kinds[type(value)] for name, value in values.items()})
    return np.array([tuple(values.values())], layout)
