"""`SpatialSenses`: the measurements of a `Pilot` in three dimensions."""

import cmath
import dataclasses
import math
import reprlib
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np

from relay_gym.core.simulator import Imagining
from relay_gym.core.space.imagination import Imagination, Knowledge
from relay_gym.core.space.onboard import Onboard
from relay_gym.core.starts import has_counties
from relay_gym.envs.game import Game
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError, choice
from relay_gym.robot.odometry import SAME_MOMENT, Odometry
from relay_gym.robot.senses import (
    Detections,
    Motion,
    Senses,
    UnusableError,
    identities,
    listed,
    vector,
)
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import NOISE_SIGMAS, Envelope
from relay_gym.terrain.height_map import GENERATED


class SpatialSenses(Senses):
    ONBOARD = Onboard

    def __init__(
        self, scenario: Scenario, residual: bool, timeout: float, frame: str | None
    ) -> None:
        if has_counties(scenario) or scenario.has_several_maps:
            raise InputError(
                'A Pilot needs the map that it flies over. Give terrain= one file or city, "flat", '
                "or an episode's env.unwrapped.terrain."
            )
        self._is_ned = choice("frame", frame or "ENU", ("enu", "ned")) == "ned"
        self.scenario, self._residual, self._timeout = scenario, residual, timeout
        self._terrain, envelope = scenario.terrain or GENERATED["flat"], Envelope.of(scenario.span)
        climbing = dataclasses.replace(envelope, cap=scenario.span("climb_speed")[0])
        self._level = Odometry(envelope, 0.0, scenario.span("position_error")[1])
        self._vertical = Odometry(climbing, 0.0, scenario.span("height_error")[1])
        noise = NOISE_SIGMAS * scenario.span("bearing_noise_deg")[1] + 1e-4
        self._widest = [
            scenario.span(x)[1] / 2 + 2 * noise for x in ("fov_deg", "vertical_fov_deg")
        ]
        pose = {"position": [0.0] * 3, "velocity": [0.0] * 3, "heading_deg": 0.0}
        self.rehearsal, self.unranged = (
            {"bearings_deg": [[0.0, 0.0]] * scenario.n_agents, **pose},
            None,
        )
        self.kept: dict[str, Any] = {}  # what a key works out once
        self._imaginations: dict[tuple[int, Imagining], Imagination] = {}
        self.reset()

    def reset(self) -> None:
        self.onboard = self.ONBOARD(self.scenario, self._residual)
        self._poses: deque[tuple[float, np.ndarray]] = deque()
        self._listed: dict[Hashable, float] = {}  # when each of the team last was
        self._began = math.inf
        self._level.forget()
        self._vertical.forget()

    def _enu(self, name: str, value: Any) -> tuple[complex, float]:
        a, b, c = vector(name, value, 3)
        return (complex(b, a), -c) if self._is_ned else (complex(a, b), c)

    def move(self, time: float, motion: Motion) -> dict[str, str]:
        here, z = self._enu("position", motion.position)
        moving, up = self._enu("velocity", motion.velocity)
        turns = [motion.heading_deg, motion.yaw_rate_deg or 0.0]
        heading, rate = map(math.radians, vector("heading_deg and yaw_rate_deg", turns, 2))
        heading, rate = (math.pi / 2 - heading, -rate) if self._is_ned else (heading, rate)
        pose = np.array([here + self._terrain.origin, z, cmath.rect(1, heading)])
        poses = self._poses
        if motion.yaw_rate_deg is None and poses:
            rate = cmath.phase(pose[2] / poses[-1][1][2]) / (time - poses[-1][0])
        poses.append((time, pose))
        self._began = min(self._began, time)
        self.time = time - self._began
        while len(poses) > 2 and poses[1][0] <= time - self.scenario.delay - 2 * self._timeout:
            poses.popleft()
        clearance = self.onboard.move(np.array((*pose, moving, complex(up, rate))))
        self._level.add(time, moving, here)
        self._vertical.add(time, complex(up), complex(z))
        return (
            self._level.problems() | self._vertical.problems() | self._out_of_bounds(clearance, z)
        )

    def _out_of_bounds(self, clearance: float, z: float) -> dict[str, str]:
        span = self.scenario.span
        if clearance < 0:
            return {"unproved": "The relay is off the map or over a hole in it, or soon may be."}
        if z + span("height_error")[1] > span("ceiling")[0]:
            return {"unproved": f"The relay may be above ceiling={span('ceiling')[0]:g}."}
        return {}

    def _pose_at(self, moment: float) -> np.ndarray:
        later = self._poses[-1]
        for earlier in reversed(self._poses):
            if earlier[0] <= moment + SAME_MOMENT:
                share = (moment - earlier[0]) / (later[0] - earlier[0] or 1.0)
                return earlier[1] + (later[1] - earlier[1]) * share
            later = earlier
        return later[1]

    def checked(self, time: float, seen: Detections) -> Any:
        angles = np.array(seen.bearings_deg, float)
        if angles.size and (angles.shape[-1:] != (2,) or angles.ndim > 2 or np.isinf(angles).any()):
            shown = reprlib.repr(seen.bearings_deg)
            raise InputError(f"bearings_deg={shown} is not a pair (left, up) for each agent.")
        pairs, (wide, high) = angles.reshape(-1, 2).tolist(), self._widest
        walking, reach = self.scenario.terrain is not None, self.scenario.sense_distance
        ranges = [math.inf] * len(pairs) if walking or seen.ranges is None else seen.ranges
        (names, flags), ranges = identities(seen, len(pairs)), listed("ranges", ranges, len(pairs))
        rows = {}
        for name, (left, up), distance, flag in zip(names, pairs, ranges, flags, strict=True):
            if math.isnan(left + up):
                rows[name] = [0.0, 0.0, math.inf, 0.0, math.isnan(distance)]
                continue
            framed = (abs(left) <= wide and abs(up) <= high) or not self.scenario.blind
            near = max(distance, 0.0) if distance < reach + self.scenario.range_error else math.inf
            rows[name] = [
                math.radians(left),
                math.radians(up),
                near,
                framed if flag is None else flag,
                0.0,
            ]
        return rows, time - self.scenario.delay if seen.taken is None else float(
            np.mean(seen.taken)
        )

    def observe(self, time: float, since: float, link: float, detections: Any) -> np.ndarray:
        (rows, taken), before = detections, list(self._listed)
        held = {
            name: then for name, then in self._listed.items() if time - then <= self._timeout + 1e-6
        }
        if not rows and not held:
            raise UnusableError("no-agents", "No agent is seen, or has been.")
        self._listed = held | dict.fromkeys(rows, time)
        if list(self._listed) != before:
            self.onboard.regroup([before.index(x) if x in before else 0 for x in self._listed])
        absent = [0.0, 0.0, math.inf, 0.0, 1.0]
        readings = [[*rows.get(name, absent), name not in before] for name in self._listed]
        unseen = [name for name, row in zip(self._listed, readings, strict=True) if not row[3]]
        self.lost = f"Agent {unseen[0]!r} is not in view." if unseen else None
        self.team_size = len(readings)
        state = (
            *self._pose_at(taken),
            complex(link, since or self.scenario.dt),
        )
        observation, self._headroom = self.onboard.observe(
            np.array(state), np.array(readings, float)
        )
        return observation

    def sensed(self) -> tuple[np.ndarray, ...]:
        return self.onboard.sensed()

    def surroundings(self) -> tuple[np.ndarray, np.ndarray]:
        return self.onboard.surroundings()

    def imagine(self, count: int, seed: Any, dt: float, all_metrics: bool) -> RelayVectorEnv:
        """Return worlds that agree with the measurements, as an environment's `imagine` does.
        `+mpc` needs only this method and `time`, which counts from the first measurement."""
        how = Imagining(dt, self.imagined_keys, all_metrics)
        if (key := (self.team_size, how)) not in self._imaginations:
            scenario = self.scenario.replace(n_agents=self.team_size, behaviour="mixed")
            self._imaginations[key] = Imagination(scenario, how, threads=1)
        known, now = Knowledge(*self.onboard.knowledge()), np.array([self.time])
        worlds = self._imaginations[key](known, np.zeros(1, int), count, seed, now)
        self.onboard.teach(worlds)
        role = "residual" if self._residual else "direct"
        return RelayVectorEnv.around(Game.scripted(role, worlds, RelayVectorEnv))

    def command(self, action: np.ndarray, doubtful: bool, uneven: bool) -> tuple[Any, bool, bool]:
        safe = self._headroom >= 0 or not self.scenario.shield
        command = self.onboard.command(action)
        overruled = not safe and self.onboard.fence_overruled
        self.unforeseen = "Pulling up overrules the fence, and its ceiling." if overruled else None
        return command, safe, not safe

    def safe(self) -> tuple[complex, complex]:
        """Return the command to pull up, which keeps clear of the terrain and needs no measurement.
        Without terrain the relay hovers, because an agent may be above it."""
        return 0j, 0j if self.scenario.terrain is None else complex(self.onboard.pull_up)

    def wait(self, hovers: bool) -> Any:
        """Return the command for a relay that senses nobody. It climbs no higher than its starting
        height, since otherwise each false detection would take it further up."""
        if self.scenario.terrain is None:
            return super().wait(hovers)
        return self.onboard.wait(-math.inf if hovers else self.scenario.start_far)

    def send(self, command: Any, time: float) -> np.ndarray:
        level, lift = command or (0j, 0j)
        self.onboard.note_command(level, lift)
        self._level.note_command(level, time)
        self._vertical.note_command(complex(lift.real), time)
        up, yaw = lift.real, math.degrees(lift.imag)
        if self._is_ned:
            return np.array((level.imag, level.real, -up, -yaw))
        return np.array((level.real, level.imag, up, yaw))


SENSES = SpatialSenses
