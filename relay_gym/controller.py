"""The paper's law and the shield on plain measurements, for use on a robot.

Both run the simulator's own compiled rules. Angles are in degrees, counter-clockwise from the
cone's bisector. Velocities are in the sensor frame: x along the bisector, y 90° counter-clockwise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.core.constants import constants_of
from relay_gym.core.standalone import law_command, shield_command
from relay_gym.core.state import AGENT, FENCE
from relay_gym.errors import InputError, finite_array, number_array, refused
from relay_gym.scenario import ScenarioLike, load_scenario


class _OnMeasurements:
    def __init__(self, scenario: ScenarioLike = "ideal", **settings: Any) -> None:
        self.scenario = load_scenario(scenario, **settings)
        self._constants = constants_of(self.scenario)

    def _team(self, bearings_deg: ArrayLike, ranges: ArrayLike | None) -> np.ndarray:
        angles = np.atleast_1d(number_array("bearings_deg", bearings_deg))
        if angles.size == 0:
            raise InputError("bearings_deg is empty: give the bearing of at least one agent.")
        angles = finite_array("bearings_deg", angles, (angles.size,)).astype(float)
        if ranges is None:
            ranges = np.full(len(angles), math.inf)
        distances = np.atleast_1d(number_array("ranges", ranges))
        if distances.shape != angles.shape or not (distances >= 0).all():
            allowed = f"{len(angles)} distances of 0 or more, with inf for an agent out of reach"
            raise refused("ranges", ranges, allowed)
        team = np.zeros(len(angles), AGENT)
        team["track"] = team["bearing"] = np.exp(1j * np.radians(angles))
        team["range"] = np.minimum(distances, min(self.scenario.sense_distance, 1e9))
        return team


class BearingController(_OnMeasurements):
    """The bearing law with collision avoidance, for a scenario and any changed settings."""

    def __call__(self, bearings_deg: ArrayLike, ranges: ArrayLike | None = None) -> np.ndarray:
        """The velocity to fly. Only avoidance reads `ranges`; inf means out of reach."""
        team = self._team(bearings_deg, ranges)
        if self.scenario.gain is None and self.scenario.n_agents == 1 < len(team):
            raise InputError(
                f"Got {len(team)} bearings, but the critical gain for n_agents=1 is too low for "
                "a team. Set n_agents, or gain."
            )
        command = law_command(self._constants, team)
        if abs(command) > self.scenario.relay_speed:
            command *= self.scenario.relay_speed / abs(command)
        return np.array([command.real, command.imag])


class Shield(_OnMeasurements):
    """The safety filter, for a scenario and any changed settings."""

    def __call__(
        self,
        command: ArrayLike,
        bearings_deg: ArrayLike,
        ranges: ArrayLike,
        velocity: ArrayLike | None = None,
        travelled: ArrayLike | None = None,
    ) -> np.ndarray:
        """The safe velocity nearest `command`.

        With lag or delay it needs the relay's `velocity`. `travelled` is the relay's displacement
        since the measurements were taken; by default, `velocity` times the delay.
        """
        team = self._team(bearings_deg, ranges)
        lag, delay = self.scenario.lag, self.scenario.delay
        if velocity is None and lag + delay > 0:
            raise InputError(f"With lag={lag:g} and delay={delay:g} the shield needs `velocity`.")
        moving = 0j if velocity is None else _vector("velocity", velocity)
        moved = moving * delay if travelled is None else _vector("travelled", travelled)
        fences = np.zeros(len(team) + 2, FENCE)
        asked = _vector("command", command)
        safe = shield_command(self._constants, team, asked, moved + moving * lag, fences)
        return np.array([safe.real, safe.imag])


def _vector(name: str, value: ArrayLike) -> complex:
    pair = finite_array(name, value, (2,))
    if np.abs(pair).max() > 1e12:
        raise refused(name, value, "within ±1e12")
    return complex(*pair)
