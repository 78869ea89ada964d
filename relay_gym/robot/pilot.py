"""`Pilot`: any relay policy and the shield, from a robot's measurements to its command."""

import math
import reprlib
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.core.plane.onboard import Onboard
from relay_gym.errors import InputError, real_number, warn_of
from relay_gym.policies import Hints, PolicyLike, actor_for, as_policy
from relay_gym.policies.analytic import AnalyticPolicy
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.misfit import doubts
from relay_gym.policies.network import NetworkPolicy
from relay_gym.policies.shielded import flown_in, unshielded
from relay_gym.robot.odometry import Odometry
from relay_gym.robot.team import TeamMemory
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.scenario.envelope import Envelope

UNKNOWN_LINK = 0.5  # neither weak enough to chase, nor a reason to back off
_LATE = 1.5  # steps
_HUGE = 1e9


class _UnusableError(Exception):
    """Its arguments are a status and a reason."""


class Pilot:
    """Call `step` every `dt` or so, and fly what it returns. See docs/pilot.md.

    Args:
        policy: Anything that `evaluate` takes for the relay.
        scenario: Your vehicle and team; `settings`, such as `shield=True`, change it.
        role: `residual` or `direct`, for a function or a model that does not state its own.
        timeout: Seconds after which measurements are stale. By default, five steps.
        patience: Seconds of unusable measurements through which it retreats, before it hovers.
    """

    status: str
    """Of the last step: ok, late, lost or no-link; or stale, invalid or no-agents."""
    reason: str
    """Why, if that was one of the last three."""

    def __init__(
        self,
        policy: PolicyLike,
        scenario: ScenarioLike = "field",
        *,
        role: str | None = None,
        timeout: float | None = None,
        patience: float = 3.0,
        **settings: Any,
    ) -> None:
        given = scenario_from(scenario, settings, "role", "timeout", "patience")
        self.policy = as_policy(policy, given, RELAY_ROLES, Hints(role or "residual", role))
        self.scenario = flown_in(self.policy, given)
        warn_of(*doubts(self.policy, given))
        self._timeout = real_number(
            "timeout", 5 * given.dt if timeout is None else timeout, 1e-6, 1e6
        )
        self._patience = real_number("patience", patience, 0, 1e6, unlimited=True)
        self._envelope = envelope = Envelope.of(given.span)
        self._retreat = complex(-envelope.retreat)
        self._team, self._odometry = TeamMemory(given), Odometry(envelope.delay)
        # Compile now, and not in flight. A user's controller sees none of these made-up readings.
        rehearsed = unshielded(self.policy)
        if not isinstance(rehearsed, NetworkPolicy | AnalyticPolicy):
            rehearsed = AnalyticPolicy("bearing", given)
        self._actor = actor_for(rehearsed, 1)
        self.reset()
        for time in (0.0, given.dt):
            self.step(time=time, bearings_deg=[0.0], ranges=[math.inf], velocity=[0.0, 0.0])
        self._actor = actor_for(self.policy, 1, own=True)
        self.reset()

    def reset(self) -> None:
        """Begin a new flight."""
        self._onboard = Onboard(self.scenario, self.policy.role == "residual")
        self._actor.reset(ALL)
        self._team.forget()
        self._odometry.forget()
        self._time = self._link_time = -math.inf
        self._velocity = self._command = self._first_velocity = 0j
        self._position: complex | None = None
        self._link, self._blind_for, self._observed = UNKNOWN_LINK, 0.0, -math.inf
        self.status, self.reason = "ok", ""

    def step(
        self,
        time: float,
        bearings_deg: ArrayLike,
        ranges: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        weakest_link: float | None = None,
        *,
        ids: Sequence[Hashable] | None = None,
        in_view: Sequence[bool] | None = None,
        position: ArrayLike | None = None,
        measured_at: float | None = None,
    ) -> np.ndarray:
        """The velocity to fly, in m/s in the sensor frame. Bad measurements never raise."""
        elapsed = self.scenario.dt
        try:
            time, elapsed = self._tick(time, velocity, position)
            if elapsed > self._timeout:
                raise _UnusableError("stale", f"The last measurements came {elapsed:g} s ago.")
            if (
                measured_at is not None
                and not time - measured_at <= self._envelope.delay + self._timeout
            ):
                raise _UnusableError("stale", f"They were taken {time - measured_at:g} s ago.")
            readings = self._readings(bearings_deg, ranges, ids, in_view)
            command = self._fly(time, elapsed, readings, weakest_link)
            self._blind_for, self.reason = 0.0, ""
        except _UnusableError as problem:
            self.status, self.reason = problem.args
            command = self._fall_back(elapsed)
        except (TypeError, ValueError, IndexError, OverflowError) as error:
            self.status, self.reason = "invalid", str(error)
            command = self._fall_back(elapsed)
        self._command = command
        self._onboard.note_command(command)
        return np.array((command.real, command.imag))

    def _tick(self, time: Any, velocity: Any, position: Any) -> tuple[float, float]:
        """Move the clock and the odometry on. Gives the time, and the time since the last call."""
        time, moving = float(time), _pair("velocity", velocity)
        here = None if position is None else _pair("position", position)
        if not abs(time) < math.inf:
            raise InputError(f"time={time} is not finite.")
        if time <= self._time:
            was = self._time
            if was - time > self._timeout:  # the clock was set back; go on from there
                self._time = self._observed = self._link_time = -math.inf
                self._odometry.forget()
            raise _UnusableError("stale", f"time={time:g} is not after the last, {was:g}.")
        elapsed = time - self._time if self._time > -math.inf else 0.0
        if not elapsed:
            moved, self._first_velocity = 0j, moving
        elif here is not None and self._position is not None:
            moved = here - self._position
        else:
            moved = self._onboard.moved(self._velocity, moving, self._command, elapsed)
        self._odometry.add(time, moved)
        self._time, self._velocity, self._position = time, moving, here
        return time, elapsed

    def _readings(self, bearings_deg: Any, ranges: Any, ids: Any, in_view: Any) -> np.ndarray:
        bearings = np.array(bearings_deg, float, ndmin=1).tolist()
        count = len(bearings)
        distances = (
            [math.inf] * count if ranges is None else np.array(ranges, float, ndmin=1).tolist()
        )
        if len(distances) != count or any(distance < 0 for distance in distances):
            raise InputError(
                f"ranges={reprlib.repr(ranges)} is not {count} distances of 0 or more."
            )
        if any(map(math.isinf, bearings)):
            raise InputError("A bearing is infinite. Give NaN for an agent that is unseen.")
        readings = self._team.readings(
            range(count) if ids is None else ids, bearings, distances, in_view
        )
        if not readings.shape[1]:
            raise _UnusableError("no-agents", "No agent is seen, or has been.")
        return readings

    def _fly(self, time: float, elapsed: float, readings: np.ndarray, link: Any) -> complex:
        has_link = link is not None and 0 <= link < _HUGE
        if has_link:
            self._link, self._link_time = float(link), time
        elif time - self._link_time > self._timeout:
            self._link = UNKNOWN_LINK
        onboard, since = self._onboard, time - self._observed
        onboard.observe(
            readings, self._velocity, self._link, since if since <= self._timeout else 0.0
        )
        self._observed = time
        asked = onboard.wanted(self._actor.act(onboard.observation())[0])
        if 0 in readings[2].tolist():
            self.status = "lost"
        elif elapsed > _LATE * self.scenario.dt:
            self.status = "late"
        else:
            self.status = "ok" if has_link else "no-link"
        if not self.scenario.shield:
            return onboard.capped(asked)
        travelled = self._odometry.travelled(self._envelope.delay, self._first_velocity)
        return onboard.shielded(asked, travelled)

    def _fall_back(self, elapsed: float) -> complex:
        """Straight retreat keeps every agent in view and clear with no measurement at all."""
        command = self._retreat if self._blind_for < self._patience else 0j
        self._blind_for += min(elapsed or self.scenario.dt, self._timeout)
        return command


def _pair(name: str, value: Any) -> complex:
    try:
        x, y = value.tolist() if isinstance(value, np.ndarray) else value
        if abs(x) < _HUGE and abs(y) < _HUGE:
            return complex(x, y)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}={reprlib.repr(value)} is not a pair of finite numbers.")
