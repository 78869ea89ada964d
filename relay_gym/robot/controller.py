"""The paper's law and the shield, each on one set of measurements."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.core.plane.onboard import Onboard
from relay_gym.errors import InputError, finite_array, number_array, refused
from relay_gym.scenario import ScenarioLike, load_scenario


class _OnMeasurements:
    def __init__(self, scenario: ScenarioLike = "ideal", **settings: Any) -> None:
        self.scenario = load_scenario(scenario, **settings)
        if self.scenario.dimensions != 2:
            raise InputError(f"{type(self).__name__} is planar. In three dimensions, take a Pilot.")
        self._onboard = Onboard(self.scenario)

    def _readings(self, bearings_deg: ArrayLike, ranges: ArrayLike | None) -> np.ndarray:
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
        in_reach = distances < sum(
            self.scenario.span(x)[1] for x in ("sense_distance", "range_error")
        )
        ranges = np.where(in_reach, np.minimum(distances, 1e9), math.inf)
        return np.array([angles, ranges, np.ones(len(angles)), *np.zeros((4, len(angles)))])


class BearingController(_OnMeasurements):
    """The paper's bearing-only law, with collision avoidance. It takes a scenario, and any settings
    to change in it."""

    def __call__(self, bearings_deg: ArrayLike, ranges: ArrayLike | None = None) -> np.ndarray:
        """Return the velocity to fly. Only avoidance reads `ranges`; inf means out of reach."""
        readings = self._readings(bearings_deg, ranges)
        if self.scenario.gain is None and self.scenario.n_agents == 1 < readings.shape[1]:
            raise InputError(
                f"Got {readings.shape[1]} bearings, but the critical gain for n_agents=1 is "
                "too low for a team. Set n_agents, or gain."
            )
        command = self._onboard.capped(self._onboard.observe(readings, 0j, 0.0, 0.0))
        return np.array([command.real, command.imag])


class Shield(_OnMeasurements):
    """The safety filter for the plane. It takes a scenario, and any settings to change in it."""

    def __call__(
        self,
        command: ArrayLike,
        bearings_deg: ArrayLike,
        ranges: ArrayLike,
        velocity: ArrayLike | None = None,
        travelled: ArrayLike | None = None,
    ) -> np.ndarray:
        """Return a safe velocity near `command`, to be flown for `dt`.

        With lag, delay or limited acceleration it needs the relay's `velocity`. `travelled` is
        the relay's displacement over the last `delay` seconds (the longest, with a range). The
        proof needs it; without it, `velocity` times the delay stands in.
        """
        for name in ("wind", "dead_time"):
            if self.scenario.span(name)[1]:
                raise InputError(
                    f"With {name}, the shield has to know the commands sent. Take a Pilot."
                )
        readings = self._readings(bearings_deg, ranges)
        lag, delay = self.scenario.span("lag")[1], self.scenario.span("delay")[1]
        accel = self.scenario.span("relay_accel")[0]
        if velocity is None and (lag + delay > 0 or accel < math.inf):
            raise InputError(
                f"With lag={lag:g}, delay={delay:g} and relay_accel={accel:g} the shield needs "
                "`velocity`."
            )
        moving = 0j if velocity is None else _vector("velocity", velocity)
        moved = moving * delay if travelled is None else _vector("travelled", travelled)
        self._onboard.observe(readings, moving, 0.0, 0.0)
        safe = self._onboard.shielded(_vector("command", command), moved, (0j, 0j, 0.0))
        return np.array([safe.real, safe.imag])


def _vector(name: str, value: ArrayLike) -> complex:
    pair = finite_array(name, value, (2,))
    if np.abs(pair).max() > 1e12:
        raise refused(name, value, "within ±1e12")
    return complex(*pair)
