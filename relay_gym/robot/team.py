"""`TeamMemory`: from one frame's detections to a reading for every agent that the relay follows."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import GAP_STEPS, NOISE_SIGMAS


class AgentReading(NamedTuple):
    bearing: float  # degrees
    range: float
    seen: bool  # in the cone
    side: float  # ±1 to hold it at that border, or 0 to follow the bearing
    taken: float  # when it was measured
    came: float  # when it reached the pilot


class TeamMemory:
    """Remembers each agent's last reading, and repeats it through a dropout as the simulator's
    sensor does. With the shield on, it repeats the reading until `timeout`, because the shield must
    allow for where the agent may have gone."""

    lost: str | None
    """Why an agent of the last frame is not in view, or None if all are."""
    unranged: str | None
    """Why an agent lacks a range that the shield needs, or None."""
    unplaced: bool
    """Whether a range came with no bearing, so that the agent could be anywhere around."""
    grew: bool
    """Whether an agent was read for the first time."""

    members: list[int]
    """For each agent of the last frame that has any readings, the index of its first reading."""

    def __init__(self, scenario: Scenario, timeout: float) -> None:
        span = scenario.span
        noise = NOISE_SIGMAS * span("bearing_noise_deg")[1]
        self._widest = span("fov_deg")[1] / 2 + noise + 1e-4
        self._reach = span("sense_distance")[1] + span("range_error")[1]
        self._sure_reach = span("sense_distance")[0] - span("range_error")[1]
        self._closing = span("agent_speed")[1] + span("relay_speed")[1] + span("wind")[1]
        self._blind, self._shielded = scenario.blind, scenario.shield
        self._gap = GAP_STEPS * scenario.dt + 1e-6 if span("dropout")[1] else 0.0
        self._hold = max(timeout + 1e-6, self._gap) if scenario.shield else self._gap
        self.forget()

    def forget(self) -> None:
        self._last: dict[Hashable, AgentReading] = {}
        self._ranged: dict[Hashable, AgentReading] = {}  # the last that had its range
        self._unnamed: list[AgentReading] = []  # the last frame with no agent left out
        self._sides: dict[Hashable, float] = {}
        self._whole, self._whole_time = 0, -math.inf  # its size, and its time

    def readings(self, time: float, frame: Sequence[Any], named: bool) -> list[AgentReading]:
        """Return the readings for the shield to heed. An agent that has never been sensed has none,
        and one whose range is missing has two.

        `frame` has each agent's name, bearing, range, flag of being in view, and time of reading.
        The names are the user's if `named`, and otherwise places in the frame.
        """
        self.lost, self.unranged, self.unplaced = None, None, False
        known, names = len(self._last), [detection[0] for detection in frame]
        readings: list[AgentReading] = []
        self.members = []
        for detection in frame:
            if found := self._read(time, *detection):
                self.members.append(len(readings))
                readings += found
        self.grew = len(self._last) > known
        held = self._left_out(time, names, named, readings) if self._shielded else []
        if held:
            self.lost = "An agent was left out, and is held where it was last seen."
        if len(self._sides) > len(frame):
            kept = {*names, *(name for name, x in self._last.items() if x in held)}
            for memory in (self._last, self._ranged, self._sides):
                for name in memory.keys() - kept:
                    del memory[name]
        return readings + held if frame else []

    def _read(
        self,
        time: float,
        name: Hashable,
        bearing: float,
        distance: float,
        flag: bool | None,
        taken: float,
    ) -> list[AgentReading]:
        near = distance if distance < self._reach else math.inf
        side = self._sides.get(name)
        if math.isnan(bearing):
            readings = self._unseen(
                time, name, near, flag is not None and not flag and distance > 0
            )
        else:
            bearing = math.remainder(bearing, 360)
            seen = bool(abs(bearing) <= self._widest if flag is None else flag)
            followed = seen or not self._blind
            self._sides[name] = side = (not followed and side) or (1.0 if bearing >= 0 else -1.0)
            self._last[name] = AgentReading(
                bearing, near, seen, 0.0 if followed else side, taken, time
            )
            readings = [self._last[name]]
            if not seen:
                self.lost = f"Agent {name!r} is outside the cone."
        if self._shielded and readings and readings[0].came == time:
            readings += self._with_range(name, readings[0], math.isnan(distance))
        return readings

    def _unseen(
        self, time: float, name: Hashable, near: float, is_outside: bool
    ) -> list[AgentReading]:
        """Return the readings for an agent that is not seen. `is_outside` means that the camera
        reports the agent to be outside the cone, and that the range sensor answered."""
        last, side = self._last.get(name), self._sides.get(name)
        silence = time - last.came if last else math.inf
        if silence > self._gap or near < math.inf:
            self.lost = self.lost or (
                f"Agent {name!r} is not seen." if last or near < math.inf else None
            )
        self.unplaced |= near < math.inf
        if last and near == math.inf and silence <= (self._gap if is_outside else self._hold):
            return [last]
        if side is None:
            return [AgentReading(0.0, near, False, 0.0, math.nan, time)] if near < math.inf else []
        return [AgentReading(side * self._widest, near, False, side, math.nan, time)]

    def _with_range(
        self, name: Hashable, reading: AgentReading, missing: bool
    ) -> list[AgentReading]:
        """Return the last reading with a range, if this one lacks the range that it should have."""
        last = self._ranged.get(name)
        if last and reading.came - last.came > self._hold:
            last = None
        if reading.range == math.inf:
            gone = last.range + self._closing * (reading.came - last.came) if last else math.inf
            missing |= gone < self._sure_reach or self._sure_reach == math.inf
        if not missing:
            self._ranged[name] = reading
            return []
        self.unranged = f"Agent {name!r} has no range. Give inf only beyond the sensor's reach."
        return [last] if last else []

    def _left_out(
        self, time: float, names: Sequence[Hashable], named: bool, readings: list[AgentReading]
    ) -> list[AgentReading]:
        """Return readings for the agents that this frame lacks. With no ids, any of the last whole
        frame's agents may be the one that is missing."""
        if named:
            absent = [last for name, last in self._last.items() if name not in names]
            return [last for last in absent if time - last.came <= self._hold]
        if len(names) < self._whole and time - self._whole_time <= self._hold:
            return self._unnamed
        self._unnamed, self._whole, self._whole_time = readings, len(names), time
        return []
