"""The simulator of the plane."""

import cmath
import math

import numpy as np

from relay_gym.core import kernels as shared
from relay_gym.core.observed import Observed
from relay_gym.core.plane import kernels
from relay_gym.core.plane.constants import nominal_of, true_of
from relay_gym.core.plane.dict_observation import ESTIMATE, update_estimates
from relay_gym.core.plane.shield.state import scratch, worst_of
from relay_gym.core.plane.snapshot import Snapshot
from relay_gym.core.plane.state import AGENT, WORLD
from relay_gym.core.simulator import Simulator
from relay_gym.core.starts import Starts, coordinates, level
from relay_gym.scenario.envelope import Envelope
from relay_gym.scenario.guarantees import safe_starts


class PlaneSimulator(Simulator):
    WORLD, AGENT, POSITION_SIZE, BODY_COST = WORLD, AGENT, 1, 1
    true_of = staticmethod(true_of)
    nominal_of = staticmethod(nominal_of)
    worst_of = staticmethod(worst_of)

    _errors = _estimating = False

    def _prepare(self) -> None:
        self._errors |= self.scenario.has_errors  # and stays so, for the episodes under way

    def _place(self, rows: np.ndarray, starts: Starts) -> None:
        to_sensor = self.true["to_world"][rows].conjugate()
        agents = level(starts.get("agents", np.zeros((0, 2))))
        agents = (self.clips.starts[self.clip[rows]] if self.clips else agents) * to_sensor[:, None]
        if self.clips and "relay" not in starts:
            relays = self.clips.relay_starts(agents, self._settings(rows))
        else:
            relays = level(starts.get("relay", np.zeros(2))) * to_sensor
        blocks = self.true.blocks, self.worlds.blocks, self.teams.blocks
        kernels.place(*blocks, self.delay_lines, rows, relays, agents)

    def _set_moving(self, rows: np.ndarray, velocity: np.ndarray) -> None:
        in_sensor_frame = level(velocity) * self.true["to_world"][rows].conjugate()
        for name in ("velocity", "command"):
            self.worlds.put(name, in_sensor_frame, rows)
        self.sent[rows] = in_sensor_frame[:, None, None]

    def _judge_starts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        offsets = (self.teams["position"] - self.worlds["position"][:, None])[rows]
        cone = self.true["border"][rows, None]
        outside = np.abs(np.angle(offsets)) > np.angle(cone) + 1e-6
        too_near = np.abs(offsets) < self.true["safe_distance"][rows, None] - 1e-6
        unsafe = ~safe_starts(Envelope.of(self.scenario.span), offsets)
        unsafe |= self.worlds["velocity"][rows, None] != 0  # the proof begins at rest
        return {"law": (outside | too_near).any(axis=1), "shield": unsafe.any(axis=1)}

    def _advance(self, mode: int, first: int, last: int) -> None:
        true_table, nominal_table = self.true.blocks, self.nominal.blocks
        worlds, teams, actions = self.worlds.blocks, self.teams.blocks, self.relay_actions
        if self._guarded and mode != shared.SETTLE:
            if self._errors:
                kernels.foresee(self.worst.blocks, worlds, self.sent, first, last)
            state = self.worst.blocks, nominal_table, worlds, teams
            kernels.guard(*state, actions, *scratch(self.scenario.n_agents), first, last)
        if self.clips and mode != shared.SETTLE:
            shared.replay(true_table, worlds, teams, *self.clips.recording, first, last)
        advance = kernels.advance_with_errors if self._errors else kernels.advance
        advance(
            true_table, nominal_table, worlds, teams, self.delay_lines, self.sent,
            self.observations, self.outcomes, actions, self.agent_actions, self.reward_agents,
            mode, first, last,
        )  # fmt: skip
        if self._estimating:
            update_estimates(nominal_table, worlds, teams, self.estimates, first, last)

    def prepare_to_observe(self, observed: Observed) -> None:
        if "agents" in observed.keys:
            self.estimates = np.zeros(self.estimates.shape, ESTIMATE)
            self._estimating = True

    def sensed(self) -> tuple[np.ndarray, ...]:
        return self.nominal.blocks, self.teams.blocks, self.estimates

    def _observe_teams(self, shared: np.ndarray, observations: np.ndarray) -> None:
        kernels.observe_teams(
            self.true.blocks, self.worlds.blocks, self.teams.blocks, shared, observations
        )

    def relay_positions(self) -> np.ndarray:
        return coordinates(self.worlds["position"] * self.true["to_world"])

    def relay_motion(self, velocity: str, *level: str) -> np.ndarray:
        return coordinates(sum(self.worlds[x] for x in (velocity, *level)) * self.true["to_world"])

    def agent_positions(self) -> np.ndarray:
        return coordinates(self.teams["position"] * self.true["to_world"][:, None])

    def relay_headings(self) -> np.ndarray:
        return np.angle(self.true["to_world"], deg=True)

    def stick_action(self, stick: complex, lift: complex) -> np.ndarray:
        return coordinates(stick * self.true["to_world"][0].conjugate())

    def measurements(self) -> dict[str, np.ndarray]:
        world, team = self.worlds, self.teams
        sensed = team["seen"] | np.isfinite(team["range"]) | (not self.scenario.blind)
        fresh = team["stale"] == 0
        sensed &= fresh & (team["missed"] == 0)
        return {
            "time": world["step"] * self.scenario.dt,
            "bearings_deg": np.where(sensed, np.angle(team["bearing"], deg=True), np.nan),
            "ranges": np.where(team["missed"] > 0, np.nan, np.where(fresh, team["range"], np.inf)),
            "velocity": coordinates(world["velocity"] + world["drift"]),
            "weakest_link": world["link"],
            "in_view": team["seen"] & fresh,
            "position": coordinates(world["position"]),
        }

    def snapshot(self, row: int = 0) -> Snapshot:
        world, team, true = (t.row(row) for t in (self.worlds, self.teams, self.true))
        scenario, to_world = self.scenario, complex(true("to_world"))
        if not self.true.shared:  # draw what is true of this episode
            distances = ("agent_speed", "safe_distance", "sense_distance", "link_range")
            scenario = scenario.replace(
                **{name: float(true(name)) for name in (*distances, "start_near", "start_far")},
                fov_deg=min(max(2 * math.degrees(cmath.phase(true("border"))), 1), 180),
                heading_deg=math.degrees(cmath.phase(to_world)),
                randomize={},
            )
        return Snapshot.of(
            self,
            row,
            scenario,
            relay=complex(world("position")) * to_world,
            agents=team("position") * to_world,
            in_view=team("in_view"),
            colliding=team("colliding"),
            base=complex(world("flown_base")) * to_world,
            asked=complex(world("asked")) * to_world,
            command=complex(world("command")) * to_world,
            residual=bool(world("residual")),
        )


SIMULATOR = PlaneSimulator
