"""`Reachable`: the velocities that some vehicle of the scenario could have, given its commands."""

import math

from relay_gym.core.kernels import flight
from relay_gym.numerics import TINY
from relay_gym.scenario.envelope import Envelope

_ROUNDING = 0.05  # m/s


class Reachable:
    """A disc that must contain the vehicle's velocity through the air. The disc follows the
    commands and not the measurements, so a vehicle that ignores its commands sooner or later leaves
    it."""

    def __init__(self, worst: Envelope, measured: complex) -> None:
        self._worst, self._middle, self._radius, self._command = worst, measured, worst.wind, 0j
        self._has_ranges = not worst.known

    def fly(self, command: complex, seconds: float) -> None:
        worst, start = self._worst, self._middle
        slow = quick = flight(start, command, worst.lag, worst.accel, seconds)[1]
        if self._has_ranges:
            quick = flight(start, command, worst.least_lag, worst.most_accel, seconds)[1]
        # Under one command two velocities never part, and within the limit the lag joins them.
        farthest = abs(command - start) + self._radius
        straining = max(farthest - worst.accel * (worst.least_lag + TINY), 0)
        self._radius *= math.exp(-max(seconds - straining / worst.accel, 0) / (worst.lag + TINY))
        self._middle, self._radius = (slow + quick) / 2, self._radius + abs(slow - quick) / 2
        if straining and self._radius:
            # None ends further from the command than the slowest vehicle would, from furthest off.
            left = abs(flight(complex(farthest), 0j, worst.lag, worst.accel, seconds)[1])
            self._radius = min(self._radius, left + abs(self._middle - command))
        # A vehicle with less dead time, or a lower cap, has flown another command for a while.
        if sooner := worst.dead_time - worst.least_dead_time:
            self._radius += self._effect(abs(command - self._command), sooner)
        if abs(command) > worst.cap:
            self._radius += self._effect(abs(command) - worst.cap, seconds)
        self._command = command

    def _effect(self, difference: float, seconds: float) -> float:
        """Return the most by which two velocities can diverge in `seconds`, under commands that
        differ by `difference`."""
        return difference * min(seconds / (self._worst.least_lag + TINY), 2)

    def admits(self, measured: complex, coming: float) -> bool:
        """Return whether the model could have reached a `measured` velocity. `coming` is the total
        change from each pending command to the next."""
        worst = self._worst
        early = coming and self._effect(coming, worst.dead_time - worst.least_dead_time)
        fits = abs(measured - self._middle) <= self._radius + early + worst.wind + _ROUNDING
        if not fits or self._radius > 2 * worst.wind + 0.5:  # the measurement says far more
            self._middle, self._radius = measured, worst.wind + early
        return fits
