"""The `margin` and `tuned` laws, computed from the relay's observation alone."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relay_gym.core.layout import Law
from relay_gym.core.model.constants import as_record
from relay_gym.core.model.control import alert, tracking
from relay_gym.core.model.vectors import clip, from_half_tangent, limit
from relay_gym.core.plane.constants import nominal_of
from relay_gym.core.plane.law import evade
from relay_gym.machinery.jit import kernel
from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Tuning:
    """The constants of the wide-ramp law, as ratios, so that they carry to other scenarios.
    The defaults are `margin`."""

    gain: float = 1.0  # times the scenario's gain
    margin: float = 1.0  # times the distance that an agent covers in the reaction time
    advance: float = 0.0  # times the agents' speed
    weak_link: float = 1.0  # share of the link range at which the advance begins
    link_ramp: float = 1.0  # further share over which it builds up


@kernel
def wide_ramp_law(
    nominal_table: np.ndarray,
    gain: float,
    full_alert: float,
    advance: float,
    weak_link: float,
    link_ramp: float,
    observations: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Fill in the actions of the bearing law with wider avoidance and a forward term. Avoidance is
    at full strength within the range `full_alert`. The forward term starts when the link weakens
    past `weak_link`, and grows to `advance` over `link_ramp`."""
    nominal = nominal_table[0]
    for w in range(len(observations)):
        obs = observations[w]
        lowest = from_half_tangent(obs.min_bearing / nominal.bearing_scale)
        highest = from_half_tangent(obs.max_bearing / nominal.bearing_scale)
        command = tracking(gain, lowest, highest)
        command += advance * clip((obs.weakest_link - weak_link) / link_ramp, 0.0, 1.0)
        evading = evade(nominal, command, complex(obs.nearest_cos, obs.nearest_sin))
        urgency = alert(obs.nearest_range * nominal.range_unit, full_alert, nominal.range_unit)
        action = limit((command + (evading - command) * urgency) * (1.0 / nominal.top_speed), 1.0)
        actions[w, 0], actions[w, 1] = action.real, action.imag


def _reach(s: Scenario) -> float:
    """Return how far an agent gets before the relay answers. The relay starts after a step and the
    delay, and is under way after half the lag."""
    return s.agent_speed * (s.dt + s.delay + s.dead_time + s.lag / 2)


def widest_margin(s: Scenario) -> float:
    """Return the margin at which the ramp is as far out as the range sensor reaches."""
    return 0.99 * (s.range_unit - s.safe_distance) / _reach(s)


def _bounds(s: Scenario) -> list[tuple[float, float]]:
    return [(0.5, 6.0), (0.0, widest_margin(s)), (0.0, 4.0), (0.0, 1.2), (0.02, 2.0)]


def _flown(s: Scenario, tuning: Tuning) -> Callable[[np.ndarray, np.ndarray], None]:
    full_alert = s.safe_distance + min(tuning.margin, widest_margin(s)) * _reach(s)
    gain, advance = tuning.gain * s.effective_gain, tuning.advance * s.agent_speed
    constants = gain, full_alert, advance, tuning.weak_link, tuning.link_ramp
    return functools.partial(wide_ramp_law, as_record(nominal_of(s)), *constants)


WIDE_RAMP = Law("tuned", Tuning, _bounds, 16, _flown)
