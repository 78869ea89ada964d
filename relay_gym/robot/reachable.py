"""`Reachable`: the velocities that some vehicle of the scenario could have, given its commands."""

import math

from relay_gym.core.kernels import flight
from relay_gym.numerics import TINY
from relay_gym.scenario.envelope import Envelope

_ROUNDING = 0.05  # m/s


class Reachable:
    """A disc that holds the vehicle's own velocity. It follows the commands and not the
    measurements, so a vehicle that ignores them leaves it sooner or later."""

    def __init__(self, worst: Envelope, measured: complex) -> None:
        self._worst, self._middle, self._radius, self._command = worst, measured, worst.wind, 0j

    def fly(self, command: complex, seconds: float) -> None:
        worst, start = self._worst, self._middle
        slow = flight(start, command, worst.lag, worst.accel, seconds)[1]
        quick = flight(start, command, worst.least_lag, worst.most_accel, seconds)[1]
        # Under one command two velocities never part, and within the limit the lag joins them.
        straining = max(abs(command - start) + self._radius - worst.accel * (worst.lag + TINY), 0)
        self._radius *= math.exp(-max(seconds - straining / worst.accel, 0) / (worst.lag + TINY))
        # A vehicle with less dead time, or a lower cap, has flown another command for a while.
        sooner = worst.dead_time - worst.least_dead_time
        self._radius += self._effect(abs(command - self._command), sooner)
        self._radius += self._effect(max(abs(command) - worst.cap, 0), seconds)
        self._middle, self._command = (slow + quick) / 2, command
        self._radius += abs(slow - quick) / 2

    def _effect(self, difference: float, seconds: float) -> float:
        return difference * -math.expm1(-seconds / (self._worst.least_lag + TINY))

    def admits(self, measured: complex, coming: float) -> bool:
        """`coming` is how much the commands that are on their way differ, one from the next."""
        worst = self._worst
        early = self._effect(coming, worst.dead_time - worst.least_dead_time)
        fits = abs(measured - self._middle) <= self._radius + early + worst.wind + _ROUNDING
        if not fits or self._radius > 4 * worst.wind + 1:  # the measurement says far more
            self._middle, self._radius = measured, worst.wind + early
        return fits
