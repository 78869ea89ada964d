"""The simulator of three dimensions."""

import cmath
import functools
import importlib
import math
from typing import Any, Self

import numpy as np

from relay_gym.core import kernels as shared
from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.observed import Observed
from relay_gym.core.simulator import Imagining, Simulator
from relay_gym.core.space import kernels
from relay_gym.core.space.constants import nominal_of, true_of, worst_of
from relay_gym.core.space.facts import BLOCKED_LINK
from relay_gym.core.space.reset import place
from relay_gym.core.space.scene import Scene
from relay_gym.core.space.state import AGENT, WORLD
from relay_gym.core.starts import Starts, coordinates, level
from relay_gym.errors import InputError
from relay_gym.machinery.table import Rows
from relay_gym.scenario import Scenario
from relay_gym.terrain.ground import EYE_HEIGHT
from relay_gym.terrain.height_map import COUNTIES, GENERATED, Terrain
from relay_gym.terrain.lookups import Maps
from relay_gym.terrain.tables import frames_of_worlds

ATTEMPTS = 40_000  # at a start, of which a scenario has to need under a tenth
_TRIALS = 4


def _in_calm_air(scenario: Scenario) -> Scenario:
    ranges = {name: ends for name, ends in scenario.randomize.items() if name != "wind"}
    return scenario.replace(wind=0, randomize=ranges)


@functools.cache
def _generalist() -> Any:
    """Load that role's rules when they are first used."""
    return importlib.import_module("relay_gym.core.space.generalist")


class SpaceSimulator(Simulator):
    WORLD, AGENT, POSITION_SIZE, BODY_COST = WORLD, AGENT, 2, 10
    true_of = staticmethod(true_of)
    nominal_of = staticmethod(nominal_of)
    worst_of = staticmethod(worst_of)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "frame"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._find_map()

    @property
    def all_maps(self) -> tuple[Terrain, ...]:
        return (self.scenario.terrain or GENERATED["flat"]).maps

    def _find_map(self) -> None:
        """Load the map now, so that no worker thread is ever the first to ask for it."""
        frames = [terrain.tables.frame for terrain in self.all_maps]
        self.frame = frames[0] if len(frames) == 1 else frames_of_worlds(frames, self.worlds["map"])

    def put_on_maps(self, rows: Rows, indices: Any) -> None:
        """Say which of several maps some worlds lie on."""
        if self.scenario.has_several_maps:
            self.worlds.put("map", indices, rows)
            self._find_map()

    def copies(self, rows: np.ndarray) -> Self:
        twin = super().copies(rows)
        twin._find_map()
        return twin

    def _prepare(self) -> None:
        """Refuse now a scenario in which starts are too rare."""
        self._find_map()
        self.fans: dict[Any, Any] = {}
        self.kept: dict[str, Any] = {}  # what a key works out once for a scenario
        self._imaginations: dict[Imagining, Any] = {}
        fenced = [bool(terrain.tables.frame["fenced"][0, 0]) for terrain in self.all_maps]
        if any(fenced) or self.scenario.span("ceiling")[0] < math.inf:
            self.step_info = self.step_info | {"fence_overruled": None}
        # A start keeps within the shield's fence where it can, so that relays with and without
        # the shield meet the same episodes.
        self._fences = [[True, False] if x and not self.scenario.shield else [x] for x in fenced]
        if self.scenario.terrain is None or not self._checks_starts:
            return
        for index, fences in enumerate(self._fences):
            try:
                self._try_starts(index, fences[:1])
            except InputError:
                self._fences[index] = fences[-1:]
                self._try_starts(index, fences[-1:])

    def _try_starts(self, index: int, fences: list[bool]) -> None:
        trial, rows = self.copies(np.zeros(_TRIALS, int)), np.arange(_TRIALS)
        trial._fences = [fences] * len(self._fences)
        trial.worlds.put("seed", rows)
        trial.draw_settings(rows)
        trial.put_on_maps(rows, index)
        trial._place_on(index, rows, {}, ATTEMPTS // 10)

    def _place(self, rows: np.ndarray, starts: Starts) -> None:
        """Set up the next episode of some worlds. With several maps, a seed picks its first
        episode's map, and later episodes take the maps in turn."""
        if (count := len(self.all_maps)) == 1:
            return self._place_on(0, rows, starts, ATTEMPTS)
        seeds = (self.worlds["seed"][rows] % np.uint64(count)).astype(int)
        chosen = (seeds + self.worlds["episode"][rows]) % count
        self.put_on_maps(rows, chosen)
        for index in np.unique(chosen).tolist():
            self._place_on(index, rows[chosen == index], starts, ATTEMPTS)

    def _place_on(self, index: int, rows: np.ndarray, starts: Starts, attempts: int) -> None:
        terrain, fences = self.all_maps[index], self._fences[index]
        agents = np.repeat(starts.get("agents", np.zeros((0, 3)))[None], len(rows), axis=0)
        if self.clips:
            clip = self.clip[rows]
            heights = self.clips.ground[self.clips.samples[clip]] + EYE_HEIGHT
            agents = coordinates(self.clips.starts[clip], heights)
        origin = np.array([] if terrain.is_preset else [terrain.origin], complex)
        is_town = terrain == GENERATED["town"]
        layer = COUNTIES.index(self.county) if is_town and self.county else terrain.layer
        given = starts.get("relay", np.zeros(0)), agents, origin, layer, bool(self.clips)
        frames = terrain.tables.frame.repeat(len(fences))
        frames["fenced"] = np.array(fences)[:, None]

        def fits(worst: ConstantsTable) -> bool:
            tables = self.true, self.nominal, worst, self.worlds, self.teams
            arguments: Any = *(table.blocks for table in tables), rows, *given, attempts, frames
            return place(*arguments)

        if not fits(self.worst):
            s = self.scenario
            at = "in front of options['relay']" if "relay" in starts else f"on terrain={terrain}"
            wind = s.span("wind")[1]
            if wind and fits(ConstantsTable(worst_of(_in_calm_air(s)), self.count)):
                raise InputError(
                    f"No start fits {at} with wind={wind:g}: the relay must start where it could "
                    f"climb clear, at climb_speed={s.span('climb_speed')[0]:g}, before the wind "
                    "carries it into a building or off the map. Lower wind, or raise climb_speed "
                    "or start_far."
                )
            raise InputError(
                f"No start fits {at}: the team has to be in view from start_near={s.start_near:g} "
                f"to start_far={s.start_far:g} m, within start_spread={s.start_spread:g} of a "
                f"camera at tilt_deg={s.tilt_deg:g}, with the relay safe_distance="
                f"{s.safe_distance:g} m clear of the roofs, over the map and under any ceiling. "
                "Raise start_far or tilt_deg."
            )

    def _set_moving(self, rows: np.ndarray, velocity: np.ndarray) -> None:
        for name in ("velocity", "command"):
            self.worlds.put(name, level(velocity), rows)
            self.worlds.put(f"{name}_z", velocity[2], rows)
        self.sent[rows] = [[level(velocity)], [velocity[2]]]

    def imagined(self, rows: np.ndarray, count: int, seed: Any, how: Imagining) -> Simulator:
        if self.scenario.terrain is None:
            return super().imagined(rows, count, seed, how)
        from relay_gym.core.space.imagination import Imagination, Knowledge

        if how not in self._imaginations:
            self._imaginations[how] = Imagination(
                self.scenario, how, threads=self._most_threads, reward_terms=bool(self.terms.size)
            )
        known = Knowledge(self.worlds.blocks, self.teams.blocks, self.observations, self.sent)
        return self._imaginations[how](known, rows, count, seed, self.times())

    def sensed(self) -> tuple[np.ndarray, ...]:
        return self.nominal.blocks, self.worlds.blocks, self.teams.blocks

    def surroundings(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames of the relays' maps, and the records of their usual observations."""
        return self.frame, self.observations

    def correct_follow(self, corrections: np.ndarray) -> None:
        _generalist().correct_follow(self, corrections)

    def generalist_observations(self, out: np.ndarray | None = None) -> np.ndarray:
        return _generalist().read_generalist(self, out=out)

    def _judge_starts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        outcomes = self.outcomes[rows]
        lost = ~outcomes["all_in_frame"] | outcomes["collision"]
        return {"law": lost, "shield": self.worlds["headroom"][rows] < 0}

    def _replay(self, mode: int, first: int, last: int) -> None:
        if self.clips and mode != shared.SETTLE:
            blocks = self.true.blocks, self.worlds.blocks, self.teams.blocks
            shared.replay(*blocks, *self.clips.recording, first, last)

    def _advance(self, mode: int, first: int, last: int) -> None:
        true_table, worlds, teams = self.true.blocks, self.worlds.blocks, self.teams.blocks
        self._replay(mode, first, last)
        kernels.advance(
            true_table, self.nominal.blocks, self.worst.blocks, self.frame, worlds, teams,
            self.delay_lines, self.sent, self.observations, self.outcomes, self.relay_actions,
            self.agent_actions, self.reward_agents, mode, first, last,
        )  # fmt: skip

    def _observe_teams(self, shared: np.ndarray, observations: np.ndarray) -> None:
        blocks = self.true.blocks, self.worlds.blocks, self.teams.blocks
        rows = shared[:, None].view(np.float32), observations[..., None].view(np.float32)
        kernels.observe_teams(*blocks, *rows, self.frame)

    def watch_gaps(self) -> None:
        self.reward_agents = True

    def _places(self, bodies: np.ndarray) -> np.ndarray:
        places = np.empty((self.count, bodies.shape[1], 3))
        kernels.read_places(self.worlds.blocks, bodies, places)
        return places

    def relay_positions(self) -> np.ndarray:
        return self._places(self.worlds.blocks[:, None])[:, 0]

    def relay_motion(self, velocity: str, *level: str) -> np.ndarray:
        total = sum((self.worlds[x] for x in level), self.worlds[velocity])
        return coordinates(total, self.worlds[f"{velocity}_z"])

    def agent_positions(self) -> np.ndarray:
        return self._places(self.teams.blocks)

    def relay_headings(self) -> np.ndarray:
        return np.angle(self.worlds["facing"], deg=True)

    def maps(self) -> Maps:
        if self.scenario.terrain is None:
            return super().maps()
        frames = tuple(terrain.tables.frame for terrain in self.all_maps)
        chosen = self.worlds["map"] if len(frames) > 1 else None
        return Maps(frames, self.worlds["layer"], self.worlds["origin"], self.threads, chosen)

    def terrain(self, row: int = 0) -> Terrain | None:
        if self.scenario.terrain is None:
            return None
        world = self.worlds.row(row)
        if not (terrain := self.all_maps[int(world("map"))]).is_preset:
            return terrain
        return terrain.under(int(world("layer")), complex(world("origin")))

    def stick_action(self, stick: complex, lift: complex) -> np.ndarray:
        return coordinates(
            stick * self.worlds["facing"][0].conjugate(), *np.array([lift.real, lift.imag])
        )

    def measurements(self) -> dict[str, np.ndarray]:
        world, team = self.worlds, self.teams
        ranged = np.isfinite(team["range"]) & (self.scenario.terrain is None)
        across, sensed = team["reading"], team["seen"] | ranged
        angles = np.arctan2(np.stack([across.imag, team["reading_z"]], -1), across.real[..., None])
        return {
            "time": world["step"] * self.scenario.dt,
            "bearings_deg": np.where(sensed[..., None], np.degrees(angles), np.nan),
            "ranges": np.where(team["missed"] > 0, np.nan, np.where(ranged, team["range"], np.inf)),
            "velocity": self.relay_motion("velocity", "drift"),
            "weakest_link": world["link"],
            "in_view": team["seen"],
            "position": self.relay_positions()
            + coordinates(world["pose_error"], world["pose_error_z"]),
            "heading_deg": self.relay_headings(),
            "yaw_rate_deg": np.degrees(world["yaw_rate"]),
        }

    def snapshot(self, row: int = 0) -> Scene:
        world, team, true = (t.row(row) for t in (self.worlds, self.teams, self.true))
        scenario, steps, origin = self.scenario, int(world("step")), world("origin")
        if not self.true.shared:  # draw what is true of this episode
            halves = (cmath.phase(1j * true(name)) for name in ("inward", "vertical_inward"))
            wide, high = (min(max(2 * math.degrees(half), 1), 179) for half in halves)
            tilt = math.degrees(cmath.phase(true("tilt")))
            scenario = scenario.replace(
                fov_deg=wide, vertical_fov_deg=high, tilt_deg=tilt, randomize={}
            )
        return Scene.of(
            self,
            row,
            scenario,
            terrain=self.terrain(row),
            relay=coordinates(world("position") - origin, world("position_z")),
            heading=float(world("heading")) + cmath.phase(world("looking") / world("facing")),
            agents=coordinates(team("position") - origin, team("position_z")),
            in_frame=team("in_frame"),
            clear=team("clear"),
            linked=team("distance") * np.where(team("clear"), 1, BLOCKED_LINK)
            <= true("link_range"),
            collided=bool(world("facts.collided")),
            pulling_up=bool(steps and world("overruled") > 0 and not world("command")),
            images=self._images(row),
        )

    def _images(self, row: int) -> dict[str, np.ndarray]:
        if not (self.observed and self.observed.sizes):
            return {}
        alone = self.copies(np.array([row])) if self.count > 1 else self
        images = Observed(tuple(dict(self.observed.sizes)), self.observed.sizes)
        return {key: image[0] for key, image in alone.observe(images).items()}


SIMULATOR = SpaceSimulator
