"""The simulator of the plane."""

import cmath
import math
from typing import Any

import numpy as np

from relay_gym.core import kernels as shared
from relay_gym.core.plane import kernels
from relay_gym.core.plane.constants import design_of, physics_of
from relay_gym.core.plane.shield.state import limits_of, scratch
from relay_gym.core.plane.snapshot import Snapshot
from relay_gym.core.plane.state import AGENT, WORLD
from relay_gym.core.simulator import Simulator
from relay_gym.core.starts import Starts, coordinates, level
from relay_gym.scenario.envelope import Envelope
from relay_gym.scenario.guarantees import safe_starts


class PlaneSimulator(Simulator):
    WORLD, AGENT, WORDS, BODY_COST = WORLD, AGENT, 1, 1
    physics_of = staticmethod(physics_of)
    design_of = staticmethod(design_of)
    limits_of = staticmethod(limits_of)

    _errors = False

    def _prepare(self) -> None:
        self._errors |= self.scenario.has_errors  # and stays so, for the episodes under way

    def _place(self, rows: np.ndarray, starts: Starts) -> None:
        to_sensor = self.physics["to_world"][rows].conjugate()
        agents = level(starts.get("agents", np.zeros((0, 2))))
        agents = (self.clips.starts[self.clip[rows]] if self.clips else agents) * to_sensor[:, None]
        if self.clips and "relay" not in starts:
            relays = self.clips.relay_starts(agents, self._settings(rows))
        else:
            relays = level(starts.get("relay", np.zeros(2))) * to_sensor
        blocks = self.physics.blocks, self.worlds.blocks, self.teams.blocks
        kernels.place(*blocks, self.pasts, rows, relays, agents)

    def _judge_starts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        offsets = (self.teams["position"] - self.worlds["position"][:, None])[rows]
        cone = self.physics["border"][rows, None]
        outside = np.abs(np.angle(offsets)) > np.angle(cone) + 1e-6
        too_near = np.abs(offsets) < self.physics["safe_distance"][rows, None] - 1e-6
        unsafe = ~safe_starts(Envelope.of(self.scenario.span), offsets)
        return {"law": (outside | too_near).any(axis=1), "shield": unsafe.any(axis=1)}

    def _advance(self, mode: int, first: int, last: int) -> None:
        physics, design = self.physics.blocks, self.design.blocks
        worlds, teams, actions = self.worlds.blocks, self.teams.blocks, self.relay_actions
        if self._guarded and mode != shared.SETTLE:
            if self._errors:
                kernels.foresee(self.limits.blocks, worlds, self.sent, first, last)
            room = scratch(self.scenario.n_agents)
            kernels.guard(self.limits.blocks, design, worlds, teams, actions, *room, first, last)
        if self.clips and mode != shared.SETTLE:
            shared.replay(physics, worlds, teams, *self.clips.recording, first, last)
        advance = kernels.advance_with_errors if self._errors else kernels.advance
        advance(
            physics, design, worlds, teams, self.pasts, self.sent, self.views, self.outcomes,
            actions, self.agent_actions, self.reward_agents, mode, first, last,
        )  # fmt: skip

    def _view_teams(self, shared: np.ndarray, views: np.ndarray) -> None:
        kernels.view_teams(
            self.physics.blocks, self.worlds.blocks, self.teams.blocks, shared, views
        )

    def relay_positions(self) -> np.ndarray:
        return coordinates(self.worlds["position"] * self.physics["to_world"])

    def agent_positions(self) -> np.ndarray:
        return coordinates(self.teams["position"] * self.physics["to_world"][:, None])

    def relay_headings(self) -> np.ndarray:
        return np.angle(self.physics["to_world"], deg=True)

    def stick_action(self, stick: complex, lift: complex) -> np.ndarray:
        return coordinates(stick * self.physics["to_world"][0].conjugate())

    def measurements(self) -> dict[str, Any]:
        world, team = self.worlds.row(0), self.teams.row(0)
        sensed = team("seen") | np.isfinite(team("range")) | (not self.scenario.blind)
        fresh = team("stale") == 0
        sensed &= fresh & (team("missed") == 0)
        return {
            "time": int(world("step")) * self.scenario.dt,
            "bearings_deg": np.where(sensed, np.angle(team("bearing"), deg=True), np.nan),
            "ranges": np.where(team("missed") > 0, np.nan, np.where(fresh, team("range"), np.inf)),
            "velocity": coordinates(world("velocity") + world("drift")),
            "weakest_link": float(world("link")),
            "in_view": team("seen") & fresh,
            "position": coordinates(world("position")),
        }

    def snapshot(self, row: int = 0) -> Snapshot:
        world, team, c = (t.row(row) for t in (self.worlds, self.teams, self.physics))
        scenario, to_world, steps = self.scenario, complex(c("to_world")), int(world("step"))
        if not self.physics.shared:  # draw what is true of this episode
            distances = ("agent_speed", "safe_distance", "sense_distance", "link_range")
            scenario = scenario.replace(
                **{name: float(c(name)) for name in (*distances, "start_near", "start_far")},
                fov_deg=min(max(2 * math.degrees(cmath.phase(c("border"))), 1), 180),
                heading_deg=math.degrees(cmath.phase(to_world)),
                randomize={},
            )
        return Snapshot(
            scenario=scenario,
            episode_key=int(world("key")),
            time=steps * scenario.dt,
            relay=complex(world("position")) * to_world,
            agents=team("position") * to_world,
            in_view=team("in_view"),
            colliding=team("colliding"),
            base=complex(world("flown_base")) * to_world,
            asked=complex(world("asked")) * to_world,
            command=complex(world("command")) * to_world,
            residual=bool(world("residual")),
            fov_retention=int(world("steps_in_view")) / steps if steps else 1.0,
            link_retention=int(world("steps_linked")) / steps if steps else 1.0,
            collisions=int(world("collisions")),
        )


SIMULATOR = PlaneSimulator
