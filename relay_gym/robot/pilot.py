"""`Pilot`: any relay policy and the shield, from a robot's measurements to its command."""

import dataclasses
import importlib
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.core.observed import packed
from relay_gym.errors import InputError, real_number, warn_of
from relay_gym.policies import PolicyLike, PolicyRecord
from relay_gym.policies.acting import actor_for, flown_in
from relay_gym.policies.analytic import Baseline
from relay_gym.policies.loading import record_for
from relay_gym.policies.memory.actors import ALL
from relay_gym.policies.mismatch import mismatch_note
from relay_gym.policies.origins import learned_scenarios
from relay_gym.policies.sources import open_policy
from relay_gym.robot.camera import pixel_to_angles, pixel_to_bearing
from relay_gym.robot.premises import Premises, Problems
from relay_gym.robot.senses import (
    CLOCK_ROUNDING,
    HUGE,
    Detections,
    Motion,
    Senses,
    UnusableError,
    reading,
)
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.scenario.loading import shield_by_default

UNKNOWN_LINK = 0.5  # neither weak enough to chase, nor a reason to back off
_SENSES = {2: "relay_gym.robot.plane", 3: "relay_gym.robot.space"}


def _require_measurable(policy: PolicyRecord) -> None:
    """Refuse a policy that observes what a robot's measurements cannot give."""
    for key, row in (policy.observed.table if policy.observed else {}).items():
        if row.is_truth or row.image_size:
            what = "the true state" if row.is_truth else "an image"
            raise InputError(
                f"The policy {policy.name!r} observes {key}, which is {what}. A Pilot has only "
                "the vectors that follow from its measurements."
            )
    if policy.binds:
        warn_of(f"The bind_env of {policy.name!r} is not called, since a Pilot has no environment.")


class Pilot:
    """Flies a relay policy and the shield from a robot's measurements. Call `step` every `dt`, and
    fly the command that it returns. See docs/pilot.md.

    Args:
        policy: Anything that `evaluate` takes for the relay.
        scenario: Your vehicle and team; `settings`, such as `shield=True`, change it. By default,
            the one that the policy learned in, or else `field`. A policy that learned behind the
            shield flies behind it, unless you give `shield=False`.
        role: `residual` or `direct`, for a function or a model that does not state its own.
        timeout: Seconds after which measurements are stale. By default, five steps.
        patience: Seconds of unusable measurements through which it retreats, before it hovers.
        give_up: Seconds with no agent seen, after which it stops searching and waits.
        frame: In three dimensions, the frame of the pose and the command: ENU (the default) or NED.
            There, `terrain` is the map, and may be an episode's `env.unwrapped.terrain`.
        mpc_effort: Multiplies the number of trials of a policy with `+mpc`, and so its time.
    """

    status: str
    """The status of the last step: ok, no-link, unproved, no-range, strayed, late or lost. If it is
    stale, invalid or no-agents, the step returned the safe command instead of the policy's."""
    reason: str
    """A sentence that explains `status`. It is empty if the status is ok."""

    def __init__(
        self,
        policy: PolicyLike,
        scenario: ScenarioLike | None = None,
        *,
        role: str | None = None,
        timeout: float | None = None,
        patience: float = 3.0,
        give_up: float = 30.0,
        frame: str | None = None,
        mpc_effort: float = 1.0,
        **settings: Any,
    ) -> None:
        source = open_policy(policy)
        if scenario is None:
            learned = learned_scenarios([source])
            scenario = learned[0] if learned else "field"
        given = scenario_from(scenario, settings, Pilot)
        self.policy = record_for(
            source, given, RELAY_ROLES, role=role, default_role="residual", mpc_effort=mpc_effort,
            shield_by_default=shield_by_default(settings),
        )  # fmt: skip
        _require_measurable(self.policy)
        self.scenario = flown = flown_in(self.policy, given)
        self._timeout = real_number(
            "timeout", 5 * given.dt if timeout is None else timeout, 1e-6, 1e6
        )
        self._patience = real_number("patience", patience, 0, 1e6, unlimited=True)
        self._give_up = real_number("give_up", give_up, 0, 1e6, unlimited=True)
        module = "relay_gym.robot.radio" if flown.frequency_ghz else _SENSES[flown.dimensions]
        self._senses: Senses = importlib.import_module(module).SENSES(
            flown, self.policy.role == "residual", self._timeout, frame
        )
        self._premises = Premises(flown)
        warn_of(mismatch_note(self.policy, given), self._premises.unproved)
        # Compile now, and not in flight. A user's controller sees none of these made-up readings.
        rehearsed = self.policy
        if not rehearsed.compiled:
            law = Baseline("bearing").record("bearing")
            rehearsed = dataclasses.replace(law, mpc_effort=self.policy.mpc_effort)
        self._shapes = self.policy.observed.shapes(flown) if self.policy.observed else {}
        self._take(rehearsed)
        for time in (0.0, given.dt):
            self.step(time, **self._senses.rehearsal)
        self.step(2 * given.dt, **self._senses.rehearsal | {"bearings_deg": None})
        self._take(self.policy)

    def _take(self, policy: PolicyRecord) -> None:
        self._actor = actor_for(policy, self.scenario, 1, use_original=True)
        self._takes_dict = policy.observed is not None
        if policy.mpc_effort:
            self._senses.imagined_keys = policy.observed
            self._actor.bind(self._senses)
        self.reset()

    def reset(self) -> None:
        """Begin a new flight."""
        self._actor.reset(ALL)
        self._forget_time()
        self._premises.reset()
        self._link, self._blind_for = UNKNOWN_LINK, 0.0
        self.status, self.reason = "ok", ""

    def _forget_time(self) -> None:
        self._senses.reset()
        self._premises.forget_time()
        self._time = self._link_time = self._observed = -math.inf
        self._unseen_for = 0.0
        self._flew_safe = True  # the safe command may be held for any length of time

    def step(
        self,
        time: float,
        bearings_deg: ArrayLike | None = None,
        ranges: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        weakest_link: float | None = None,
        *,
        ids: Sequence[Hashable] | None = None,
        in_view: Sequence[bool] | None = None,
        position: ArrayLike | None = None,
        measured_at: ArrayLike | None = None,
        heading_deg: float | None = None,
        yaw_rate_deg: float | None = None,
        pixels: ArrayLike | None = None,
        image_size: tuple[int, int] | None = None,
        station_position: ArrayLike | None = None,
        access_snr_db: float | None = None,
        backhaul_snr_db: float | None = None,
    ) -> np.ndarray:
        """Return the command to fly, which is a velocity in m/s. In three dimensions, a yaw rate in
        degrees a second follows it. A bad measurement never raises an exception."""
        elapsed, senses, premises = self.scenario.dt, self._senses, self._premises
        problems: Problems | None = None  # until the relay's own motion is known
        try:
            time, elapsed, problems = self._tick(
                time, Motion(velocity, position, heading_deg, yaw_rate_deg)
            )
            if elapsed > self._timeout:
                raise UnusableError("stale", f"The last measurements came {elapsed:g} s ago.")
            # All that could be refused is checked before any of it is taken in.
            bearings_deg = self._angles(bearings_deg, pixels, image_size)
            taken = None if measured_at is None else self._when(time, measured_at)
            detections = senses.checked(time, Detections(bearings_deg, ranges, ids, in_view, taken))
            link, snrs = reading("weakest_link", weakest_link), (access_snr_db, backhaul_snr_db)
            heard = senses.hear(time, station_position, snrs)
            self._require_anyone(elapsed, bearings_deg, in_view)
            has_link, since = self._take_link(time, link) and heard, time - self._observed
            since = since if since <= self._timeout else 0.0
            seen = senses.observe(time, since, self._link, detections)
            if self.policy.observed:
                seen = self._with_keys(seen)
            self._observed, action = time, self._actor.act(seen)[0]
            command, shown_safe, unsafe = senses.command(
                action, bool(premises.why_unsafe), premises.uneven
            )
            if unsafe and not since:
                premises.suspect("The flight began too near a limit for the shield to be in time.")
            self._report(time, problems, has_link, shown_safe)
            self._blind_for = 0.0
        except UnusableError as problem:
            self.status, self.reason = problem.args
            command = self._fall_back(elapsed, problems)
        except (TypeError, ValueError, IndexError, OverflowError) as error:
            self.status, self.reason = "invalid", str(error)
            command = self._fall_back(elapsed, problems)
        self._flew_safe = command == senses.safe()
        return senses.send(command, self._time)

    def _with_keys(self, summary: np.ndarray) -> np.ndarray:
        """Return the Dict that the policy observes, packed, for the agents of the last frame."""
        assert self.policy.observed is not None
        parts, team = {}, self._senses.team_size
        for key, row in self.policy.observed.table.items():
            shape = self._shapes[key]
            if row.for_each_agent:
                if team != shape[0] and not self.policy.any_team_size:
                    raise InputError(
                        f"The policy observes each of n_agents={shape[0]}, but {team} are known."
                    )
                shape = team, *shape[1:]
            parts[key] = summary if key == "summary" else row.read(self._senses, shape)
        return packed(parts) if self._takes_dict else summary

    def _tick(self, time: Any, motion: Motion) -> tuple[float, float, Problems]:
        """Advance the clock and the odometry. Return the time, the time since the last call, and
        the premises that failed in that interval."""
        time, was = float(time), self._time
        if not abs(time) < math.inf:
            raise InputError(f"time={time} is not finite.")
        if time <= was:
            if was - time > self._timeout:  # the clock was set back; go on from there
                self._forget_time()
            raise UnusableError("stale", f"time={time:g} is not after the last, {was:g}.")
        self._time, elapsed = time, time - was if was > -math.inf else 0.0
        try:
            problems = self._senses.move(time, motion)
        except InputError as error:  # with no pose, the clock can still be checked
            late = self._premises.violations_since_last_call(elapsed, self._flew_safe, {})
            raise InputError(" ".join([str(error), *late.values()])) from None
        return (
            time,
            elapsed,
            self._premises.violations_since_last_call(elapsed, self._flew_safe, problems),
        )

    def _angles(self, bearings_deg: Any, pixels: Any, size: Any) -> Any:
        s = self.scenario
        if (bearings_deg is None) == (pixels is None) or (pixels is not None and size is None):
            raise InputError("Give either bearings_deg, or pixels with image_size.")
        if pixels is None:
            return bearings_deg
        if s.vertical_fov_deg is None:
            return pixel_to_bearing(np.reshape(pixels, (-1, 2))[:, 0], size[0], s.fov_deg)
        return pixel_to_angles(pixels, size, s.fov_deg, s.vertical_fov_deg)

    def _require_anyone(self, elapsed: float, bearings_deg: Any, in_view: Any) -> None:
        denied = self.scenario.blind and in_view is not None and not any(in_view)
        seen = not denied and not all(map(math.isnan, np.asarray(bearings_deg, float).flat))
        self._unseen_for = 0.0 if seen else self._unseen_for + elapsed
        if self._unseen_for > self._give_up + CLOCK_ROUNDING:
            raise UnusableError(
                "no-agents", f"No agent has been seen for {self._unseen_for:.0f} s."
            )

    def _when(self, time: float, measured_at: ArrayLike) -> np.ndarray:
        taken = np.asarray(measured_at, float)
        age = time - taken.min()
        if not age <= self.scenario.span("delay")[1] + self._timeout:
            raise UnusableError("stale", f"They were taken {age:g} s ago.")
        return np.minimum(taken, time)

    def _take_link(self, time: float, link: float) -> bool:
        has_link = 0 <= link < HUGE
        if has_link:
            self._link, self._link_time = link, time
        elif time - self._link_time > self._timeout:
            self._link = UNKNOWN_LINK
        return has_link

    def _report(self, time: float, problems: Problems, has_link: bool, shown_safe: bool) -> None:
        senses = self._senses
        unproved = self._premises.after_reading(time, shown_safe, senses)
        reasons = {**problems, "no-range": senses.unranged}
        reasons["unproved"] = problems.get("unproved") or unproved
        reasons["no-link"] = None if has_link else "The link reading is missing."
        self.status, self.reason = next(((k, why) for k, why in reasons.items() if why), ("ok", ""))
        if lost := senses.lost:
            # On the plane, a loss is itself a lapse of the proof. Any other lapse comes first.
            already_lost = self.reason.startswith(lost)
            if already_lost or self.status in ("ok", "no-link") or not self.scenario.shield:
                self.status, self.reason = "lost", self.reason if already_lost else lost
            else:
                self.reason += f" {lost}"

    def _fall_back(self, elapsed: float, problems: Problems | None) -> Any:
        hovers = self._blind_for >= self._patience
        self._blind_for += min(elapsed or self.scenario.dt, self._timeout)
        if hovers:
            self._premises.suspect("It hovered for want of measurements.")
        if problems is None:
            return 0 if hovers else self._senses.safe()
        self.reason = " ".join([self.reason, *problems.values()])
        return self._senses.wait(hovers)
