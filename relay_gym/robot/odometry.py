"""`Odometry`: the relay's recent path and commands, which the shield needs to know."""

import itertools
import math
from collections import deque

from relay_gym.core.kernels import flight
from relay_gym.numerics import TINY
from relay_gym.robot.reachable import Reachable
from relay_gym.robot.senses import CLOCK_ROUNDING
from relay_gym.scenario.envelope import Envelope

# How far the vehicle may stray beyond what `wind` allows before that is reported, in metres. The
# second is for a path that is only worked out from velocities.
_STRAY_METRES, _ROUGH_STRAY_METRES = 0.002, 0.1
_FORGIVEN_SPEED = 0.01  # m/s, so that rounding does not add up
SAME_MOMENT = 1e-9  # s; a dead time of whole steps ends at a call, but for rounding


_Point = tuple[float, complex, float]  # a time, the place then, and the swerve on the way to it


class Odometry:
    velocity: complex
    """The vehicle's velocity through the air."""
    drift: complex
    """The measured velocity, less `velocity`."""
    uneven: bool
    """Whether any call has been early or late."""

    def __init__(self, envelope: Envelope, memory: float, position_error: float = 0.0) -> None:
        self._worst, self._memory, self._position_error = envelope, memory, position_error
        self._path: deque[_Point] = deque()
        self._sent: deque[tuple[float, complex]] = deque()  # each from when it begins to act
        self.forget()

    def forget(self) -> None:
        self._path.clear()
        self._sent.clear()
        self._sent.append((-math.inf, 0j))
        self.velocity = self.drift = self._modelled = self._first = 0j
        self._position: complex | None = None
        self._excess, self._strayed, self.uneven = 0j, False, False
        self._reachable, self._followed = Reachable(self._worst, 0j), True

    def note_command(self, command: complex, time: float) -> None:
        if self._path:
            self._sent.append((time + self._worst.dead_time, command))

    def _commands(self, begin: float, end: float) -> list[tuple[complex, float]]:
        """Return the commands that act between two moments, each with how long it acts."""
        pieces = []
        for since, command in reversed(self._sent):
            if since < end - SAME_MOMENT:
                pieces.append((command, end - max(since, begin)))
                end = since
            if since <= begin + SAME_MOMENT:
                break
        return pieces[::-1]

    def _flown(self, velocity: complex, begin: float, end: float) -> tuple[complex, complex]:
        moved = 0j
        for command, seconds in self._commands(begin, end):
            step, velocity = flight(velocity, command, self._worst.lag, self._worst.accel, seconds)
            moved += step
        return moved, velocity

    def add(self, time: float, measured: complex, position: complex | None) -> None:
        worst, before = self._worst, self.velocity + self.drift
        if not self._path:
            self._path.append((time, 0j, 0.0))
            self.velocity = self._modelled = self._first = measured
            self._position, self._began = position, time
            self._reachable = Reachable(worst, measured)
            return
        then, here, _ = self._path[-1]
        elapsed, located = time - then, position is not None and self._position is not None
        self.uneven |= abs(elapsed - worst.dt) > CLOCK_ROUNDING
        modelled, self._modelled = self._flown(self._modelled, then, time)
        if worst.known:
            moved, allowed = modelled + (measured - self._modelled) * elapsed, worst.wind
        else:  # all that holds for every vehicle of the ranges is a bound on the change
            moved, modelled = (before + measured) * (elapsed / 2), before * elapsed
            farthest = max(abs(u - before) for _, u in self._sent) + worst.wind
            allowed = 2 * worst.wind + min(worst.most_accel * elapsed, farthest + _FORGIVEN_SPEED)
        if position is not None and self._position is not None:
            moved = position - self._position
        # The errors of positions cancel from step to step, so with those the misses add as vectors.
        miss = self._excess + (moved - modelled if self._position_error else abs(moved - modelled))
        self._excess = miss * max(1 - (allowed + _FORGIVEN_SPEED) * elapsed / (abs(miss) + TINY), 0)
        tolerance = _STRAY_METRES + 2 * self._position_error if located else _ROUGH_STRAY_METRES
        self._strayed = abs(self._excess) > tolerance
        if self._strayed:
            self._modelled, self._excess = measured, 0j
        # With no position, a known vehicle's velocity has been held against its model above.
        self._followed = self._could_have(measured, then, time) or (worst.known and not located)
        self.velocity = self._modelled if worst.known and worst.wind else measured
        self.drift, self._position = measured - self.velocity, position
        self._path.append((time, here + moved, self._swerve(before, elapsed)))
        while len(self._path) > 2 and self._path[1][0] <= time - self._memory:
            self._path.popleft()
        while len(self._sent) > 1 and self._sent[1][0] <= time + SAME_MOMENT:
            self._sent.popleft()

    def _could_have(self, measured: complex, then: float, time: float) -> bool:
        for command, seconds in self._commands(then, time):
            self._reachable.fly(command, seconds)
        pairs = itertools.pairwise(self._sent)
        changes = (abs(b - a) for (_, a), (since, b) in pairs if since >= time - SAME_MOMENT)
        coming = sum(changes) if self._worst.dead_time else 0.0
        return self._reachable.admits(measured, coming)

    def _swerve(self, before: complex, seconds: float) -> float:
        """Return the furthest that the middle of the last `seconds` of the path can be from a
        straight line. The velocity has stayed between its value `before` and the commands."""
        worst, farthest = self._worst, max(abs(u - before) for _, u in self._sent)
        by_steering = min(worst.most_accel * seconds / 8, (farthest + worst.wind) / 2)
        return (by_steering + worst.wind / 2) * seconds

    def problems(self) -> dict[str, str]:
        """Return what was wrong with the last move, as a dict from a status to its reason."""
        if self._followed and not self._strayed:
            return {}
        what = "The vehicle" if self._strayed else "Its velocity is in another frame, or"
        return {
            "strayed": f"{what} left the scenario's by more than wind={self._worst.wind:g} allows."
        }

    @property
    def place(self) -> complex:
        """The relay's position, measured from where the flight began."""
        return self._path[-1][1]

    @property
    def fix(self) -> tuple[complex, float] | None:
        """The last measured position, and its time since the first call. It is None if no position
        was given."""
        return None if self._position is None else (self._position, self._path[-1][0] - self._began)

    def travelled(self, seconds: float) -> tuple[complex, float]:
        """Return the displacement over the last `seconds`, and a bound on the error of
        interpolating it. We assume that the relay flew at its first velocity before the first
        call."""
        now, here, _ = later = self._path[-1]
        then = now - seconds
        for earlier in reversed(self._path):
            if earlier[0] <= then:
                share = (then - earlier[0]) / (later[0] - earlier[0] or 1.0)
                there = earlier[1] + (later[1] - earlier[1]) * share
                return here - there, 4 * share * (1 - share) * later[2]
            later = earlier
        return here - later[1] + self._first * (later[0] - then), 0.0

    def pending(self) -> tuple[complex, complex, float]:
        """Return the effect that the commands already sent will have during the dead time. That is
        the displacement, the change of velocity, and the greatest difference between any of those
        commands and the velocity."""
        if not self._worst.dead_time:
            return 0j, 0j, 0.0
        now = self._path[-1][0]
        moved, velocity = self._flown(self.velocity, now, now + self._worst.dead_time)
        return moved, velocity - self.velocity, max(abs(u - self.velocity) for _, u in self._sent)
