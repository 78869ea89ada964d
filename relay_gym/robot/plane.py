"""`PlanarSenses`: turns the measurements of a `Pilot` on the plane into the inputs of the law and
the shield."""

import math
import reprlib
from typing import Any

import numpy as np

from relay_gym.core.plane.onboard import Onboard
from relay_gym.errors import InputError
from relay_gym.robot.odometry import Odometry
from relay_gym.robot.senses import Detections, Motion, Senses, UnusableError, identities, vector
from relay_gym.robot.team import TeamMemory
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import Envelope


class PlanarSenses(Senses):
    def __init__(
        self, scenario: Scenario, residual: bool, timeout: float, frame: str | None
    ) -> None:
        if frame is not None:
            raise InputError("frame is for three dimensions. On the plane, use the sensor's.")
        self.scenario, self._residual, self._worst = scenario, residual, Envelope.of(scenario.span)
        self._team = TeamMemory(scenario, timeout)
        self._odometry = Odometry(self._worst, self._worst.delay + 2 * timeout + scenario.dt)
        self.rehearsal = {"bearings_deg": [0.0] * scenario.n_agents, "velocity": [0.0, 0.0]}
        self.rehearsal["ranges"] = [math.inf] * scenario.n_agents
        self.reset()

    def reset(self) -> None:
        self._onboard = Onboard(self.scenario, self._residual)
        self._team.forget()
        self._odometry.forget()

    def move(self, time: float, motion: Motion) -> dict[str, str]:
        here = None if motion.position is None else complex(*vector("position", motion.position, 2))
        self._odometry.add(time, complex(*vector("velocity", motion.velocity, 2)), here)
        return self._odometry.problems()

    def checked(self, time: float, seen: Detections) -> Any:
        bearings_deg, ranges, _, _, taken = seen
        bearings = np.array(bearings_deg, float, ndmin=1).tolist()
        count, delay = len(bearings), self._worst.delay
        given = [math.nan] * count if ranges is None else np.array(ranges, float, ndmin=1).tolist()
        if len(given) != count or any(distance < 0 for distance in given):
            raise InputError(
                f"ranges={reprlib.repr(ranges)} is not {count} distances of 0 or more."
            )
        if any(map(math.isinf, bearings)):
            raise InputError("A bearing is infinite. Give NaN for an agent that is unseen.")
        times = [time - delay] * count if taken is None else np.broadcast_to(taken, count).tolist()
        names, flags = identities(seen, count)
        frame = list(zip(names, bearings, given, flags, times, strict=True))
        return frame, seen.ids is not None, taken is not None

    def observe(self, time: float, since: float, link: float, detections: Any) -> np.ndarray:
        (frame, named, timed), delay, odometry = detections, self._worst.delay, self._odometry
        readings = self._team.readings(time, frame, named)
        self.team_size = len(self._team.members)
        if not readings:
            raise UnusableError("no-agents", "No agent is seen, or has been.")
        self.lost, self.unranged = self._team.lost, self._team.unranged
        joined = "An agent has joined." if self._team.grew and since else None
        self.unforeseen = self.lost or joined
        fresh = odometry.travelled(delay)
        self._travelled = fresh[0]
        off_beat = timed or odometry.uneven
        columns = []
        for reading in readings:
            stale = time - delay - reading.taken if self.scenario.shield else 0.0
            stale = stale if abs(stale) > 1e-9 else 0.0  # nor is one that is only held at a border
            moved, unsure = odometry.travelled(delay + stale) if stale else fresh
            moved -= self._travelled
            if off_beat:  # count an uncertain distance as the time that an agent takes to cover it
                stale += unsure / self.scenario.span("agent_speed")[1]
            columns.append((*reading[:4], stale, moved.real, moved.imag))
        self._onboard.observe(
            np.array(columns).T.copy(), odometry.velocity, link, since, odometry.drift
        )
        return self._onboard.observation()

    def sensed(self) -> tuple[np.ndarray, ...]:
        return self._onboard.estimate(self._team.members, self._odometry.place)

    def command(self, action: np.ndarray, doubtful: bool, uneven: bool) -> tuple[Any, bool, bool]:
        onboard, asked = self._onboard, self._onboard.wanted(action)
        if not self.scenario.shield:
            return onboard.capped(asked), True, False
        onboard.allow_for(doubtful, uneven)
        if self._team.grew:
            onboard.forget()
        fix = None if doubtful or self.lost else self._odometry.fix
        safe = onboard.shielded(asked, self._travelled, self._odometry.pending(), fix)
        shown_safe, unsafe = onboard.verdict()
        if self._team.unplaced:
            return self.safe(), False, unsafe
        return safe, shown_safe, unsafe

    def safe(self) -> complex:
        """Return the command to fly straight backwards. That keeps every agent in view and outside
        the ring, and needs no measurement."""
        return complex(-self._worst.retreat)

    def send(self, command: Any, time: float) -> np.ndarray:
        command = complex(command)
        self._onboard.note_command(command)
        self._odometry.note_command(command, time)
        return np.array((command.real, command.imag))


SENSES = PlanarSenses
