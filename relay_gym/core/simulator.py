"""`Simulator`: the arrays of a batch of worlds, and the calls that move them."""

import copy
import functools
import importlib
import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.base import Model
from relay_gym.core.figures import require_free_names
from relay_gym.core.layout import layout_of, room_of
from relay_gym.core.metering import READING, Meter
from relay_gym.core.model.constants import ConstantsTable
from relay_gym.core.model.manoeuvres import RECORDED, STEERED
from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.model.state import OUTCOME, record_of
from relay_gym.core.observed import Observed, kernels_for, packed
from relay_gym.core.starts import county_of, given_starts
from relay_gym.core.storage import delay_rows, lengthened, require_room, sent_rows
from relay_gym.errors import InputError, whole_number
from relay_gym.machinery.jit import source_digest
from relay_gym.machinery.table import Rows, Table
from relay_gym.machinery.threads import MAX_THREADS, default_threads, run_split
from relay_gym.scenario import Scenario
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.values import RANDOMIZABLE
from relay_gym.tracks.clips import Clips
from relay_gym.version import __version__

MAX_WORLDS = 2**20
MAX_SEED = 2**64 - 1
_CLIP_DRAW = 1_000  # its purpose, clear of those of the settings
_ARRAYS = (
    *("delay_lines", "sent", "observations", "outcomes", "relay_actions", "agent_actions"),
    *("terms", "readings", "began", "estimates", "clip", "_outdated", "_forced"),
)
_CONSTANTS_BYTES, _METRIC_BYTES = 900, READING.itemsize + 8  # for each world
_PROOFS = ("law", "shield")
_TABLES = ("true", "nominal", "worst", "worlds", "teams")


def model_of(scenario: Scenario) -> type["Simulator"]:
    return importlib.import_module(f"{room_of(scenario)}.simulator").SIMULATOR


def _build() -> str:
    return f"{__version__} (core {source_digest()})"


def _blank(model: type["Simulator"], build: str) -> "Simulator":
    """Its arrays have the layout of the build that made them, and no kernel checks that."""
    if build != _build():
        raise InputError(
            f"This environment was pickled by relay-gym {build}, and cannot run in {_build()}. "
            "Make a new one: its scenario, seed and actions give the same episode."
        )
    return object.__new__(model)


class Simulator(Model):
    """A batch of worlds of one scenario. Write the two action arrays, then `advance`.

    With `clips`, the agents replay recorded tracks. It is made as the plane's or the space's kind.
    """

    opponents: Sequence[str] = ()  # their names, which the worlds take in turn

    def __new__(cls, scenario: Scenario | None = None, *_: Any, **__: Any) -> "Simulator":
        # With no scenario, it is a pickle from before they stated their version.
        return _blank(model_of(scenario), _build()) if scenario else _blank(cls, "0.3.0 or earlier")

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, (type(self), _build()), self.__getstate__()

    def __init__(
        self,
        scenario: Scenario,
        count: int = 1,
        *,
        clips: Clips | None = None,
        reward_agents: bool = False,
        threads: int | None = None,
        observed: Observed | None = None,
        county: str | None = None,
        reward_terms: bool = False,
        starts: bool = True,
    ) -> None:
        """Without `starts`, its worlds will be set up by other means than `reset`."""
        self._draws_starts, self._most_threads = starts and not clips, threads
        self.scenario, self.clips, self.reward_agents = scenario, clips, reward_agents
        self.count = count = whole_number("num_envs", count, 1, MAX_WORLDS)
        self.layout, n = layout_of(scenario), scenario.n_agents
        self.observed, self.county = observed, county_of(county, scenario)
        if threads is not None:
            self._most_threads = whole_number("threads", threads, 1, MAX_THREADS)
        self.share_out(threads)
        require_free_names(scenario)
        self.step_info = dict.fromkeys(self.layout.step_info)  # in order, and quick to look in
        self.recorder: Callable[[Simulator], None] | None = None
        self.require_room(count, f"num_envs={count:,}")
        self.true = ConstantsTable(self.true_of(scenario), count)
        self.nominal = ConstantsTable(self.nominal_of(scenario), count)
        self.worst = ConstantsTable(self.worst_of(scenario), count)
        self.worlds, self.teams = Table(self.WORLD, count), Table(self.AGENT, count, n)
        delayed = self.POSITION_SIZE * (n + self.POSITION_SIZE) + self.MORE_DELAYED
        self.delay_lines = np.zeros((count, delay_rows(scenario), delayed), complex)
        self.sent = np.zeros((count, self.POSITION_SIZE, sent_rows(scenario)), complex)
        bounds = (self.layout.extends or self.layout).relay_bounds
        self.observations = np.zeros(count, record_of(bounds))
        self._observation = np.dtype((np.float32, len(bounds)))
        self.outcomes = np.zeros(count, OUTCOME)
        self.relay_actions = np.zeros((count, self.layout.relay_actions))
        self.agent_actions = np.zeros((count, self.layout.agent_actions * n))
        self.meter = Meter(scenario, self.COMPILED_METRICS) if scenario.metrics else None
        self.readings = np.zeros((count, len(scenario.metrics)), READING)
        self.began = np.zeros(count)  # how far into its episode each world's first step is
        terms = len(RELAY_TERMS + AGENTS_TERMS) + len(scenario.metrics)
        self.terms = np.zeros((count, terms * reward_terms))
        self.estimates = np.zeros((count, n), kernels_for(scenario).ESTIMATE if observed else [])
        self.clip = np.zeros(count, int)  # which of the clips each world is playing
        self._seeded = self._guarded = False
        self._outdated = np.zeros(count, bool)  # worlds whose constants the next reset renews
        self._forced = np.zeros((count, len(_PROOFS)), bool)
        self.seat_relay(slice(None), residual=False)
        self.script(slice(None), scenario.behaviours)
        self._prepare()

    def share_out(self, threads: int | None = None) -> None:
        """Among `threads`, or as many as its size repays and the user has allowed."""
        pixels = sum(math.prod(size) for _, size in self.observed.sizes) if self.observed else 0
        bodies = self.count * ((self.scenario.n_agents + 1) * self.BODY_COST + pixels // 2)
        usual = min(default_threads(bodies), self._most_threads or MAX_THREADS)
        self.threads = min(self.count, int(threads or usual))

    @classmethod
    def bytes_per_world(cls, scenario: Scenario) -> int:
        agent = cls.AGENT.itemsize + 16 * cls.POSITION_SIZE * (delay_rows(scenario) + 1)
        own = cls.WORLD.itemsize + 4 * len(layout_of(scenario).relay_bounds) + OUTCOME.itemsize
        return own + 16 * cls.POSITION_SIZE * sent_rows(scenario) + (scenario.n_agents + 1) * agent

    def require_room(self, count: int, asked: str, scenario: Scenario | None = None) -> None:
        """For so many worlds like its own."""
        scenario, images = scenario or self.scenario, self.observed
        each = self.bytes_per_world(scenario) + _METRIC_BYTES * len(scenario.metrics)
        if scenario.randomize:  # each world then has constants of its own, and may have a camera
            each += _CONSTANTS_BYTES + (images.own_camera_bytes(scenario) if images else 0)
        require_room(scenario, count * each, asked)

    def seat_relay(self, rows: Rows, *, residual: bool, shield: bool = False) -> None:
        """Say how some worlds read the relay's action. The scenario's shield covers them all."""
        if shield:
            self.scenario.replace(shield=True)  # which refuses where there is none
        self.worlds.put("residual", residual, rows)
        self.worlds.put("shielded", shield or self.scenario.shield, rows)
        self._guarded |= shield or self.scenario.shield

    def script(self, rows: Rows, behaviours: Sequence[str] | None) -> None:
        """Give the agents of some worlds their behaviours or, with None, leave them to actions."""
        codes = STEERED if behaviours is None else list(map(list(BEHAVIOURS).index, behaviours))
        self.teams.put("behaviour", RECORDED if self.clips else codes, rows)

    def take_agent(self, index: int) -> None:
        """Leave one agent of each world to actions, whatever the others do."""
        behaviours = self.teams["behaviour"]
        behaviours[:, index] = STEERED
        self.teams.put("behaviour", behaviours)

    def change_ranges(self, ranges: Any) -> None:
        """Set `randomize`. Each world takes it up when its next episode begins."""
        scenario = self.scenario.replace(randomize=ranges)
        self.require_room(self.count, f"num_envs={self.count:,}", scenario)
        if (rows := delay_rows(scenario)) > self.delay_lines.shape[1]:
            self.delay_lines = lengthened(self.delay_lines, self.worlds["slot"], rows)
            self.worlds.put("slot", rows - 1)
        if (more := sent_rows(scenario) - self.sent.shape[2]) > 0:
            self.sent = np.pad(self.sent, [(0, 0), (0, 0), (0, more)], "edge")
        self.scenario, self._outdated[:] = scenario, True
        self._prepare()

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | np.ndarray | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin an episode in `rows` (by default all): the first of its seed, or else the next."""
        rows = np.arange(self.count) if rows is None else rows
        starts = given_starts(options, self.scenario, recorded=bool(self.clips))
        self._seed(rows, [] if seeds is None else seeds)
        if not len(rows):
            return
        self.draw_settings(rows, starts.get("heading_deg"))
        if self.clips:
            self.clip[rows] = clip = self.clips.picked(self._draws(rows, [_CLIP_DRAW])[0])
            self.worlds.put("clock", self.clips.times[clip], rows)
            self.teams.put("sample", self.clips.samples[clip], rows)
        self.sent[rows] = self.terms[rows] = self.began[rows] = 0
        self._place(rows, starts)
        if "velocity" in starts:
            self._set_moving(rows, starts["velocity"])
        self._advance(kernels.SETTLE, int(rows.min()), int(rows.max()) + 1)
        self._forced[rows] = False
        if starts or self.clips:
            judged = self._judge_starts(rows)
            self._forced[rows] = np.column_stack([judged[proof] for proof in _PROOFS])
        if self.meter:
            with np.errstate(all="ignore"):
                self.meter.read(self)
        if self.recorder:
            self.recorder(self)

    def breaches(self) -> dict[str, list[str]]:
        """For each proof, the premises that reset options or tracks break in these episodes."""
        cause = "the tracks force" if self.clips else "the reset options force"
        speeding = ["the tracks exceed agent_speed"] if self.clips and self.clips.too_fast else []
        return {
            proof: speeding + [f"{cause} a start outside its premises"] * forced
            for proof, forced in zip(
                _PROOFS, np.ravel(self._forced.any(axis=0)).tolist(), strict=True
            )
        }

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

    def draw_settings(self, rows: np.ndarray, heading_deg: np.ndarray | None = None) -> None:
        if self._outdated[rows].any():
            self.true.give(self.true_of(self.scenario), rows)
            self.nominal.give(self.nominal_of(self.scenario), rows)
            self.worst.give(self.worst_of(self.scenario), rows)
            self._outdated[rows] = False
        drawn = self._settings(rows)
        if heading_deg is not None:
            drawn["heading_deg"], self._outdated[rows] = np.full(len(rows), heading_deg), True
        if drawn:
            values = self.true_of(self.scenario, drawn)
            self.true.give({name: v for name, v in values.items() if np.ndim(v)}, rows)

    def advance(self, extend: bool = False) -> None:
        """One simulation step. With `extend` it adds to the last outcome, not a new one."""
        mode = kernels.EXTEND if extend else kernels.STEP
        stepped = None
        if self.terms.size:
            stepped, self.terms[...] = ~(self.outcomes["finished"] & extend), self.terms * extend
        if self.threads == 1:
            self._advance(mode, 0, self.count)
        else:
            work = functools.partial(self._advance, mode)
            run_split(work, self.count, self.threads, (self.scenario.n_agents + 1) * self.BODY_COST)
        if stepped is not None:
            kernels.add_terms(self.true.blocks, self.worlds.blocks, stepped, self.terms)
        if self.meter:
            self.meter.read(self, extend)
        if self.recorder:
            self.recorder(self)

    def metrics_of(self, row: int) -> dict[str, float]:
        names = self.meter.names if self.meter else ()
        return dict(zip(names, self.readings["latest"][row].tolist()))  # noqa: B905 (it is slow)

    def times(self) -> np.ndarray:
        return self.began + self.worlds["step"] * self.scenario.dt

    def relay_observations(self) -> np.ndarray:
        return np.frombuffer(self.observations, self._observation).copy()

    def part(self, key: str) -> np.ndarray:
        """One key of the Dict observation."""
        if key == "summary":
            return self.relay_observations()
        model, n = kernels_for(self.scenario), self.scenario.n_agents
        state = self.nominal.blocks, self.worlds.blocks, self.teams.blocks
        if key == "agents":
            out = np.empty((self.count, n, len(model.SENSED_BOUNDS)), np.float32)
            model.observe_agents(*state, self.estimates, out)
            return out
        out = np.empty((self.count, n * len(model.TRUE_BOUNDS) + 2), np.float32)
        model.observe_state(self.true.blocks, *state, out)
        return out

    def parts(self) -> dict[str, np.ndarray]:
        return {key: self.part(key) for key in (self.observed.keys if self.observed else ())}

    def policy_observations(self) -> np.ndarray:
        """The relay's, as an actor takes them."""
        return packed(self.parts()) if self.observed else self.relay_observations()

    def team_observations(self) -> np.ndarray:
        shared = np.empty((self.count, 1), record_of(self.layout.team_bounds))
        observations = np.empty(
            (self.count, self.scenario.n_agents), record_of(self.layout.agent_bounds)
        )
        self._observe_teams(shared[:, 0], observations)
        return np.hstack([shared.view(np.float32), observations.view(np.float32)])

    def team_part(self, key: str, observed: Observed) -> np.ndarray:
        """One key of the agents' Dict observation."""
        return self.team_observations()

    def team_parts(self, observed: Observed | None) -> Any:
        """The agents' observation: their usual vector, or a Dict."""
        if observed is None:
            return self.team_observations()
        return {key: self.team_part(key, observed) for key in observed.keys}

    def save(self) -> list[np.ndarray]:
        """What a step changes, for `restore`."""
        return [array.copy() for array in self._moving()]

    def restore(self, saved: list[np.ndarray]) -> None:
        for array, kept in zip(self._moving(), saved, strict=True):
            array[...] = kept

    def _moving(self) -> list[np.ndarray]:
        tables = self.worlds.blocks, self.teams.blocks
        arrays = [*tables, self.delay_lines, self.sent, self.observations, self.outcomes]
        arrays += [self.terms, self.readings] + [self.estimates] * bool(self.estimates.itemsize)
        return [array.view(np.uint8) for array in arrays]  # NumPy copies records field by field

    def reseed(self, seed: int) -> None:
        """Give each world noise, manoeuvres and later episodes of its own, from here on."""
        streams = np.random.default_rng(seed)
        keys = streams.integers(2**64, size=(self.count, self.scenario.n_agents + 2), dtype="u8")
        self.worlds.put("seed", keys[:, 0])
        self.worlds.put("key", keys[:, 1])
        self.teams.put("key", keys[:, 2:])

    def copies(self, rows: np.ndarray) -> Self:
        """A new batch whose worlds are those of `rows`, as they stand now."""
        twin = copy.copy(self)
        twin.count, twin.threads, twin.recorder = len(rows), 1, None
        for name in _TABLES:
            setattr(twin, name, getattr(self, name).copies(rows))
        for name in _ARRAYS:
            setattr(twin, name, getattr(self, name)[rows])
        return twin
