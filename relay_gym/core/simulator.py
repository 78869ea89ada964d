"""`Simulator`: the arrays of a batch of worlds, and the calls that move them."""

import copy
import functools
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.machinery.table import Rows, Table
from relay_gym.core.machinery.threads import MAX_THREADS, default_threads, run_split
from relay_gym.core.model.behaviours import RECORDED, STEERED
from relay_gym.core.model.constants import Constants, design_of, physics_of
from relay_gym.core.model.shield.state import limits_of, scratch
from relay_gym.core.model.state import AGENT, OUTCOME, RELAY_BOUNDS, RELAY_VIEW, WORLD
from relay_gym.core.starts import given_starts
from relay_gym.core.storage import delay_rows, lengthened, require_room
from relay_gym.errors import whole_number
from relay_gym.scenario import BEHAVIOURS, Scenario
from relay_gym.scenario.values import RANDOMIZABLE
from relay_gym.tracks.clips import Clips

MAX_WORLDS = 2**20
MAX_SEED = 2**64 - 1
_CLIP_DRAW = 1_000  # its purpose, clear of those of the settings
_ARRAYS = ("pasts", "views", "outcomes", "relay_actions", "agent_actions")
_TABLES = ("physics", "design", "limits", "worlds", "teams")


class Simulator:
    """A batch of worlds of one scenario. Write the two action arrays, then `advance`.

    With `clips`, the agents replay recorded tracks.
    """

    def __init__(
        self,
        scenario: Scenario,
        count: int = 1,
        *,
        clips: Clips | None = None,
        reward_agents: bool = False,
        threads: int | None = None,
    ) -> None:
        self.scenario, self.clips, self.reward_agents = scenario, clips, reward_agents
        self.count = count = whole_number("num_envs", count, 1, MAX_WORLDS)
        n = scenario.n_agents
        if threads is None:
            threads = default_threads(count * (n + 1))
        self.threads = min(count, whole_number("threads", threads, 1, MAX_THREADS))
        require_room(scenario, count)
        self.physics = Constants(physics_of(scenario), count)
        self.design = Constants(design_of(scenario), count)
        self.limits = Constants(limits_of(scenario), count)
        self.worlds, self.teams = Table(WORLD, count), Table(AGENT, count, n)
        self.pasts = np.zeros((count, delay_rows(scenario), n + 1), complex)
        self.views, self.outcomes = np.zeros(count, RELAY_VIEW), np.zeros(count, OUTCOME)
        self.relay_actions, self.agent_actions = np.zeros((count, 2)), np.zeros((count, 2 * n))
        self.clip = np.zeros(count, int)  # which of the clips each world is playing
        self._seeded = self._guarded = False
        self._outdated = np.zeros(count, bool)  # worlds whose episode began under other ranges
        self.seat_relay(slice(None), residual=False)
        self.script(slice(None), scenario.behaviours)

    def seat_relay(self, rows: Rows, *, residual: bool, shield: bool = False) -> None:
        """Say how some worlds read the relay's action. The scenario's shield covers them all."""
        self.worlds.put("residual", residual, rows)
        self.worlds.put("shielded", shield or self.scenario.shield, rows)
        self._guarded |= shield or self.scenario.shield

    def script(self, rows: Rows, behaviours: Sequence[str] | None) -> None:
        """Give the agents of some worlds their behaviours or, with None, leave them to actions."""
        codes = STEERED if behaviours is None else [BEHAVIOURS.index(name) for name in behaviours]
        self.teams.put("behaviour", RECORDED if self.clips else codes, rows)

    def take_agent(self, index: int) -> None:
        """Leave one agent of each world to actions, whatever the others do."""
        behaviours = self.teams["behaviour"]
        behaviours[:, index] = STEERED
        self.teams.put("behaviour", behaviours)

    def change_ranges(self, ranges: Any) -> None:
        """Set `randomize`. Each world takes it up when its next episode begins."""
        scenario = self.scenario.replace(randomize=ranges)
        require_room(scenario, self.count)
        if (rows := delay_rows(scenario)) > self.pasts.shape[1]:
            self.pasts = lengthened(self.pasts, self.worlds["slot"], rows)
            self.worlds.put("slot", rows - 1)
        self.scenario, self._outdated[:] = scenario, True

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | np.ndarray | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin an episode in `rows` (by default all): the first of its seed, or else the next."""
        rows = np.arange(self.count) if rows is None else rows
        relay, agents = given_starts(options, self.scenario.n_agents, recorded=bool(self.clips))
        self._seed(rows, [] if seeds is None else seeds)
        if not len(rows):
            return
        self._draw_settings(rows)
        to_sensor = self.physics["to_world"][rows].conjugate()
        if self.clips:
            self.clip[rows] = clip = self.clips.picked(self._draws(rows, [_CLIP_DRAW])[0])
            self.worlds.put("clock", self.clips.times[clip], rows)
            self.teams.put("sample", self.clips.samples[clip], rows)
            agents = self.clips.starts[clip]
        agents = agents * to_sensor[:, None]
        if self.clips and relay is None:
            relays = self.clips.relay_starts(agents, self._settings(rows))
        else:
            relays = (relay or 0j) * to_sensor
        blocks = self.physics.blocks, self.worlds.blocks, self.teams.blocks
        kernels.place(*blocks, self.pasts, rows, relays, agents)
        self._advance(kernels.SETTLE, int(rows.min()), int(rows.max()) + 1)

    def _seed(self, rows: np.ndarray, seeds: Sequence[int | None] | np.ndarray) -> None:
        given = [k for k, seed in enumerate(seeds) if seed is not None]
        values = [whole_number("seed", seeds[k], 0, MAX_SEED) for k in given]
        if not self._seeded:  # now and not when made, or unseeded copies would play one episode
            self.worlds.put("seed", np.arange(self.count) + secrets.randbits(62))
            self._seeded = True
        if given:
            self.worlds.put("seed", np.array(values, np.uint64), rows[given])
            self.worlds.put("episode", 0, rows[given])

    def _draws(self, rows: np.ndarray, purposes: Sequence[int]) -> np.ndarray:
        draws = np.empty((len(purposes), len(rows)))
        kernels.draw(self.worlds.blocks, rows, np.array(purposes, int), draws)
        return draws

    def _settings(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """What `randomize` draws for the next episode of each row."""
        ranges = self.scenario.randomize
        if not ranges:
            return {}
        draws = self._draws(rows, [RANDOMIZABLE.index(name) for name in ranges])
        return {
            name: low + (high - low) * draw
            for (name, (low, high)), draw in zip(ranges.items(), draws, strict=True)
        }

    def _draw_settings(self, rows: np.ndarray) -> None:
        if self._outdated[rows].any():
            self.physics.give(physics_of(self.scenario), rows)
            self.design.give(design_of(self.scenario), rows)
            self.limits.give(limits_of(self.scenario), rows)
            self._outdated[rows] = False
        if drawn := self._settings(rows):
            values = physics_of(self.scenario, drawn)
            self.physics.give({name: v for name, v in values.items() if np.ndim(v)}, rows)

    def advance(self, extend: bool = False) -> None:
        """One simulation step. With `extend` it adds to the last outcome, not a new one."""
        mode = kernels.EXTEND if extend else kernels.STEP
        if self.threads == 1:
            self._advance(mode, 0, self.count)
        else:
            work = functools.partial(self._advance, mode)
            run_split(work, self.count, self.threads, self.scenario.n_agents + 1)

    def _advance(self, mode: int, first: int, last: int) -> None:
        physics, design = self.physics.blocks, self.design.blocks
        worlds, teams, actions = self.worlds.blocks, self.teams.blocks, self.relay_actions
        if self._guarded and mode != kernels.SETTLE:
            room = scratch(self.scenario.n_agents)
            kernels.guard(self.limits.blocks, design, worlds, teams, actions, *room, first, last)
        if self.clips and mode != kernels.SETTLE:
            kernels.replay(physics, worlds, teams, *self.clips.recording, first, last)
        kernels.advance(
            physics, design, worlds, teams, self.pasts, self.views, self.outcomes, actions,
            self.agent_actions, self.reward_agents, mode, first, last,
        )  # fmt: skip

    def relay_observations(self) -> np.ndarray:
        return np.ndarray((self.count, len(RELAY_BOUNDS)), np.float32, self.views).copy()

    def save(self) -> list[np.ndarray]:
        """What a step changes, for `restore`."""
        return [array.copy() for array in self._moving()]

    def restore(self, saved: list[np.ndarray]) -> None:
        for array, kept in zip(self._moving(), saved, strict=True):
            array[...] = kept

    def _moving(self) -> list[np.ndarray]:
        arrays = self.worlds.blocks, self.teams.blocks, self.pasts, self.views, self.outcomes
        return [array.view(np.uint8) for array in arrays]  # NumPy copies records field by field

    def copies(self, rows: np.ndarray) -> "Simulator":
        """A new batch whose worlds are those of `rows`, as they stand now."""
        twin = copy.copy(self)
        twin.count, twin.threads = len(rows), 1
        for name in _TABLES:
            setattr(twin, name, getattr(self, name).copies(rows))
        for name in (*_ARRAYS, "clip", "_outdated"):
            setattr(twin, name, getattr(self, name)[rows])
        return twin
