"""`Simulator`: the arrays of a batch of worlds, and the calls that move them."""

import contextlib
import copy
import functools
import importlib
import math
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gymnasium.error import ResetNeeded

from relay_gym.core import kernels
from relay_gym.core.figures import require_free_names
from relay_gym.core.layout import layout_of, package_of
from relay_gym.core.metering import READING, Meter
from relay_gym.core.model.constants import ConstantsTable, Values
from relay_gym.core.model.manoeuvres import RECORDED, STEERED
from relay_gym.core.model.scoring import AGENTS_TERMS, RELAY_TERMS
from relay_gym.core.model.state import OUTCOME, record_of
from relay_gym.core.observed import Observed
from relay_gym.core.starts import Starts, county_of, given_starts
from relay_gym.core.storage import delay_rows, lengthened, require_memory, sent_rows
from relay_gym.errors import InputError, whole_number
from relay_gym.machinery.jit import source_digest
from relay_gym.machinery.table import Rows, Table
from relay_gym.machinery.threads import MAX_THREADS, default_threads, run_split
from relay_gym.scenario import Scenario
from relay_gym.scenario.behaviours import BEHAVIOURS
from relay_gym.scenario.values import RANDOMIZABLE
from relay_gym.terrain.height_map import Terrain
from relay_gym.tracks.clips import Clips
from relay_gym.version import __version__

MAX_WORLDS = 2**20
MAX_SEED = 2**64 - 1
_CLIP_DRAW = 1_000  # the number of the draw that picks a clip, which no setting's draw has
_ARRAYS = (
    *("delay_lines", "sent", "observations", "outcomes", "relay_actions", "agent_actions"),
    *("terms", "readings", "began", "estimates", "clip", "_outdated", "_forced"),
)
_CONSTANTS_BYTES, _METRIC_BYTES = 900, READING.itemsize + 8  # for each world
_PROOFS = ("law", "shield")
_TABLES = ("true", "nominal", "worst", "worlds", "teams")


def model_of(scenario: Scenario) -> type["Simulator"]:
    return importlib.import_module(f"{package_of(scenario)}.simulator").SIMULATOR


def _build() -> str:
    return f"{__version__} (core {source_digest()})"


def _blank(model: type["Simulator"], build: str) -> "Simulator":
    """Make an empty simulator to unpickle into. One from another build is refused, since its arrays
    may have another layout and no kernel checks that."""
    if build != _build():
        raise InputError(
            f"This environment was pickled by relay-gym {build}, and cannot run in {_build()}. "
            "Make a new one: its scenario, seed and actions give the same episode."
        )
    return object.__new__(model)


class Imagining(NamedTuple):
    """The ways in which imagined worlds differ from the real ones."""

    dt: float | None
    observed: Observed | None
    all_metrics: bool  # or only those with a weight


class Simulator:
    """A batch of worlds of one scenario. To step it, write `relay_actions` and `agent_actions`, and
    call `advance`.

    With `clips`, the agents replay recorded tracks. Calling `Simulator(...)` returns an instance of
    the subclass for the plane, for space or for the radio. That subclass fills in the constants
    below, and the methods at the end of this class.
    """

    WORLD: ClassVar[np.dtype]
    AGENT: ClassVar[np.dtype]
    POSITION_SIZE: ClassVar[int]  # complex numbers that hold a body's place, or a command
    BODY_COST: ClassVar[int]  # the time to step a body, as a multiple of a planar one's
    MORE_DELAYED: ClassVar[int] = 0  # further complex numbers in a row of the delay line
    COMPILED_METRICS: ClassVar[int] = 0  # how many metrics the compiled step works out itself

    opponents: Sequence[str] = ()  # their names, which the worlds take in turn

    def __new__(cls, scenario: Scenario, *_: Any, **__: Any) -> "Simulator":
        return object.__new__(model_of(scenario))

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
        imagined: bool = False,
        checks_starts: bool = True,
    ) -> None:
        """Make `count` worlds. If they are `imagined`, `Imagination` sets them up, and not `reset`.
        With `checks_starts`, a scenario in which starts are rare is refused now, and not by some
        later `reset`."""
        self._checks_starts, self._most_threads = checks_starts and not (imagined or clips), threads
        self.halted = False  # True after an error in the middle of a step or a reset
        self.scenario, self.clips, self.reward_agents = scenario, clips, reward_agents
        self.count = count = whole_number("num_envs", count, 1, MAX_WORLDS)
        self.layout, n = layout_of(scenario), scenario.n_agents
        self.observed, self.county = observed, county_of(county, scenario)
        if threads is not None:
            self._most_threads = whole_number("threads", threads, 1, MAX_THREADS)
        self.choose_thread_count(threads)
        require_free_names(scenario)
        self.step_info = dict.fromkeys(self.layout.step_info)  # in order, and quick to look in
        self.recorder: Callable[[Simulator], None] | None = None
        self.require_memory(count, f"num_envs={count:,}")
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
        self.meter = Meter(scenario, self.COMPILED_METRICS, imagined) if scenario.metrics else None
        self.readings = np.zeros((count, len(scenario.metrics)), READING)
        self.began = np.zeros(count)  # how far into its episode each world's first step is
        terms = len(RELAY_TERMS + AGENTS_TERMS) + len(scenario.metrics)
        self.terms = np.zeros((count, terms if reward_terms else 0))
        self.estimates = np.zeros((count, n), [])  # for a key that needs a memory of its own
        self._shapes: dict[Observed, dict[str, tuple[int, ...]]] = {}
        self.clip = np.zeros(count, int)  # which of the clips each world is playing
        self._seeded = self._guarded = False
        self._outdated = np.zeros(count, bool)  # worlds whose constants the next reset renews
        self._forced = np.zeros((count, len(_PROOFS)), bool)
        self.configure_relay(slice(None), residual=False)
        self.script(slice(None), scenario.behaviours)
        self._prepare()
        if observed:
            self.prepare_to_observe(observed)

    def choose_thread_count(self, threads: int | None = None) -> None:
        """Set how many threads step this batch. A larger batch gets more, up to the user's
        `threads=`."""
        pixels = sum(math.prod(size) for _, size in self.observed.sizes) if self.observed else 0
        bodies = self.count * ((self.scenario.n_agents + 1) * self.BODY_COST + pixels // 2)
        suitable = min(default_threads(bodies), self._most_threads or MAX_THREADS)
        self.threads = min(self.count, int(threads or suitable))

    @classmethod
    def bytes_per_world(cls, scenario: Scenario) -> int:
        agent = cls.AGENT.itemsize + 16 * cls.POSITION_SIZE * (delay_rows(scenario) + 1)
        fixed = cls.WORLD.itemsize + 4 * len(layout_of(scenario).relay_bounds) + OUTCOME.itemsize
        return (
            fixed + 16 * cls.POSITION_SIZE * sent_rows(scenario) + (scenario.n_agents + 1) * agent
        )

    def require_memory(self, count: int, asked: str, scenario: Scenario | None = None) -> None:
        """Refuse a batch of `count` worlds like these if it would take too much memory."""
        scenario, images = scenario or self.scenario, self.observed
        each = self.bytes_per_world(scenario) + _METRIC_BYTES * len(scenario.metrics)
        if scenario.randomize:  # each world then has constants of its own, and may have a camera
            each += _CONSTANTS_BYTES + (images.camera_bytes_per_world(scenario) if images else 0)
        require_memory(scenario, count * each, asked)

    def configure_relay(self, rows: Rows, *, residual: bool, shield: bool = False) -> None:
        """Set whether the relay's action is a residual, and whether it is shielded, in the worlds
        in `rows`. If the scenario has the shield, every world has it."""
        if shield:
            self.scenario.replace(shield=True)  # which refuses where there is none
        self.worlds.put("residual", residual, rows)
        self.worlds.put("shielded", shield or self.scenario.shield, rows)
        self._guarded |= shield or self.scenario.shield

    def script(self, rows: Rows, behaviours: Sequence[str] | None) -> None:
        """Give behaviours to the agents of the worlds in `rows`. With None, they follow
        `agent_actions` instead."""
        codes = STEERED if behaviours is None else list(map(list(BEHAVIOURS).index, behaviours))
        self.teams.put("behaviour", RECORDED if self.clips else codes, rows)

    def take_agent(self, index: int) -> None:
        """Make one agent of each world follow `agent_actions`, whatever the other agents do."""
        behaviours = self.teams["behaviour"]
        behaviours[:, index] = STEERED
        self.teams.put("behaviour", behaviours)

    @contextlib.contextmanager
    def undone_on_error(self) -> Iterator[None]:
        """Leave every world as it was if the block raises."""
        before = self.frozen()
        before.threads, before.recorder = self.threads, self.recorder
        try:
            yield
        except BaseException:
            vars(self).update(vars(before))
            raise

    def change_ranges(self, ranges: Any) -> None:
        """Set `randomize`. Each world takes it up when its next episode begins."""
        scenario = self.scenario.replace(randomize=ranges)
        self.require_memory(self.count, f"num_envs={self.count:,}", scenario)
        with self.undone_on_error():  # since no start may fit the new ranges
            if (rows := delay_rows(scenario)) > self.delay_lines.shape[1]:
                self.delay_lines = lengthened(self.delay_lines, self.worlds["slot"], rows)
                self.worlds.put("slot", rows - 1)
            if (more := sent_rows(scenario) - self.sent.shape[2]) > 0:
                self.sent = np.pad(self.sent, [(0, 0), (0, 0), (0, more)], "edge")
            self.scenario, self._outdated[:] = scenario, True
            self._prepare()

    def turn_shield_on(self) -> None:
        with self.undone_on_error():  # a narrow map may have no start inside the shield's fence
            self.scenario = self.scenario.replace(shield=True)
            self.worlds.put("shielded", True)
            self._guarded = True
            self._prepare()

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | np.ndarray | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin an episode in the worlds in `rows`, which by default are all of them. A world with
        a seed plays that seed's first episode, and any other plays its next.

        Seeds or options that are refused leave every world as it was. After any other error, the
        worlds step no further until all of them are reset.
        """
        rows = np.arange(self.count) if rows is None else rows
        starts = given_starts(options, self.scenario, recorded=bool(self.clips))
        given = [] if seeds is None else seeds
        checked = [x if x is None else whole_number("seed", x, 0, MAX_SEED) for x in given]
        with self.undone_on_error() if starts else contextlib.nullcontext():
            stays_halted = self.halted and len(rows) < self.count
            self.halted = True
            self._seed(rows, checked)
            if len(rows):
                self._begin(rows, starts)
            self.halted = stays_halted

    def _begin(self, rows: np.ndarray, starts: Starts) -> None:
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
        """Return, for each proof, the premises that reset options or tracks break in these
        episodes."""
        cause = "the tracks force" if self.clips else "the reset options force"
        speeding = ["the tracks exceed agent_speed"] if self.clips and self.clips.too_fast else []
        breaches = {proof: list(speeding) for proof in _PROOFS}
        for proof, forced in zip(_PROOFS, np.ravel(self._forced.any(axis=0)), strict=True):
            if forced:
                breaches[proof].append(f"{cause} a start outside its premises")
        return breaches

    def _seed(self, rows: np.ndarray, seeds: list[int | None]) -> None:
        given = [k for k, seed in enumerate(seeds) if seed is not None]
        values = [seeds[k] for k in given]
        if not self._seeded:  # now and not when made, or unseeded copies would play one episode
            self.worlds.put("seed", np.arange(self.count) + secrets.randbits(62))
            self._seeded = True
        if given:
            self.worlds.put("seed", np.array(values, np.uint64), rows[given])
            self.worlds.put("episode", 0, rows[given])

    def _draws(self, rows: np.ndarray, purposes: Sequence[int], back: int = 0) -> np.ndarray:
        draws = np.empty((len(purposes), len(rows)))
        kernels.draw(self.worlds.blocks, rows, np.array(purposes, int), back, draws)
        return draws

    def drawn_settings(self) -> dict[str, np.ndarray]:
        """Return what `randomize` drew for the present episode of each world."""
        return self._settings(np.arange(self.count), back=1)

    def _settings(self, rows: np.ndarray, back: int = 0) -> dict[str, np.ndarray]:
        """Return what `randomize` draws for the next episode of each row."""
        ranges = self.scenario.randomize
        if not ranges:
            return {}
        draws = self._draws(rows, [RANDOMIZABLE.index(name) for name in ranges], back)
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

    def advance(self, extend: bool = False, idle: np.ndarray | None = None) -> None:
        """Take one simulation step in every world, except those that the mask `idle` marks. With
        `extend`, the step is added to the last outcome, as for a held action."""
        if self.halted:
            raise ResetNeeded("An error stopped the last step or reset halfway. Call reset().")
        mode = kernels.EXTEND if extend else kernels.STEP
        stepped = None
        if self.terms.size:
            stepped = ~(self.outcomes["finished"] & extend)
            if not extend:
                self.terms[...] = 0
        if self.threads == 1 and idle is None:
            self._advance(mode, 0, self.count)
        else:
            work = functools.partial(self._advance_around, idle, mode)
            run_split(work, self.count, self.threads, (self.scenario.n_agents + 1) * self.BODY_COST)
        if stepped is not None:
            kernels.add_terms(self.true.blocks, self.worlds.blocks, stepped, self.terms)
        if self.meter:
            self.halted = True  # and stays so if a metric raises
            self.meter.read(self, extend)
            self.halted = False
        if self.recorder:
            self.recorder(self)

    def _advance_around(self, idle: np.ndarray | None, mode: int, first: int, last: int) -> None:
        if idle is None:
            self._advance(mode, first, last)
            return
        edges = first + np.flatnonzero(np.diff(idle[first:last], prepend=True, append=True))
        for low, end in edges.reshape(-1, 2).tolist():
            self._advance(mode, low, end)

    def metrics_of(self, row: int) -> dict[str, float]:
        names = self.meter.names if self.meter else ()
        return dict(zip(names, self.readings["latest"][row].tolist()))  # noqa: B905 (it is slow)

    def times(self) -> np.ndarray:
        return self.began + self.worlds["step"] * self.scenario.dt

    def relay_observations(self) -> np.ndarray:
        return np.frombuffer(self.observations, self._observation).copy()

    def observe(self, observed: Observed | None, by_team: bool = False) -> Any:
        """Return a Dict with the `observed` keys. If that is None, return the relay's default
        vector, or with `by_team` the agents'."""
        if observed is None:
            return self.team_observations() if by_team else self.relay_observations()
        if observed not in self._shapes:
            self._shapes[observed] = observed.shapes(self.scenario)
        shapes = self._shapes[observed]
        return {key: row.read(self, shapes[key]) for key, row in observed.table.items()}

    def team_observations(self) -> np.ndarray:
        shared = np.empty((self.count, 1), record_of(self.layout.team_bounds))
        observations = np.empty(
            (self.count, self.scenario.n_agents), record_of(self.layout.agent_bounds)
        )
        self._observe_teams(shared[:, 0], observations)
        return np.hstack([shared.view(np.float32), observations.view(np.float32)])

    def save(self) -> list[np.ndarray]:
        """Return a copy of everything that a step changes, for `restore`."""
        return [array.copy() for array in self._moving()]

    def restore(self, saved: list[np.ndarray]) -> None:
        for array, kept in zip(self._moving(), saved, strict=True):
            array[...] = kept

    def _moving(self) -> list[np.ndarray]:
        tables = self.worlds.blocks, self.teams.blocks
        arrays = [*tables, self.delay_lines, self.sent, self.observations, self.outcomes]
        arrays += [self.terms, self.readings]
        if self.estimates.itemsize:
            arrays.append(self.estimates)
        return [array.view(np.uint8) for array in arrays]  # NumPy copies records field by field

    def reseed(self, seed: int) -> None:
        """Give each world fresh random numbers for its noise, its manoeuvres and its later
        episodes."""
        streams = np.random.default_rng(seed)
        keys = streams.integers(2**64, size=(self.count, self.scenario.n_agents + 2), dtype="u8")
        self.worlds.put("seed", keys[:, 0])
        self.worlds.put("key", keys[:, 1])
        self.teams.put("key", keys[:, 2:])

    def frozen(self) -> Self:
        """Return a copy of all its worlds, as they stand now."""
        return self.copies(np.arange(self.count))

    def copies(self, rows: np.ndarray) -> Self:
        """Return a new batch whose worlds are those of `rows`, as they stand now."""
        twin = copy.copy(self)
        twin.count, twin.threads, twin.recorder = len(rows), 1, None
        for name in _TABLES:
            setattr(twin, name, getattr(self, name).copies(rows))
        for name in _ARRAYS:
            setattr(twin, name, getattr(self, name)[rows])
        return twin

    # What the plane and space each do in their own way.

    def true_of(self, scenario: Scenario, drawn: Mapping[str, Any] | None = None) -> Values:
        raise NotImplementedError

    def nominal_of(self, scenario: Scenario) -> Values:
        raise NotImplementedError

    def worst_of(self, scenario: Scenario) -> Values:
        raise NotImplementedError

    def _prepare(self) -> None:
        """Get ready for a changed `scenario`, or refuse it."""
        raise NotImplementedError

    def _place(self, rows: np.ndarray, starts: Starts) -> None:
        """Set up the next episode of some worlds."""
        raise NotImplementedError

    def _set_moving(self, rows: np.ndarray, velocity: np.ndarray) -> None:
        """Give the relays in `rows` this velocity in the world frame, as if they had been commanded
        to fly it."""
        raise NotImplementedError

    def _judge_starts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Return which of these worlds began outside the premises of the paper's `law`, and which
        outside the `shield`'s."""
        raise NotImplementedError

    def _advance(self, mode: int, first: int, last: int) -> None:
        raise NotImplementedError

    def _observe_teams(self, shared: np.ndarray, observations: np.ndarray) -> None:
        raise NotImplementedError

    def relay_positions(self) -> np.ndarray:
        """Return each world's relay position, in the world frame."""
        raise NotImplementedError

    def relay_motion(self, velocity: str, *level: str) -> np.ndarray:
        """Return the sum of the named velocity fields for each world's relay, in the world
        frame."""
        raise NotImplementedError

    def agent_positions(self) -> np.ndarray:
        raise NotImplementedError

    def relay_headings(self) -> np.ndarray:
        """Return each relay's heading, in degrees counter-clockwise from x."""
        raise NotImplementedError

    def watch_gaps(self) -> None:
        """Keep `facts.view_gap` up to date from now on. A model may skip that figure until it is
        asked for."""

    def sensed(self) -> tuple[np.ndarray, ...]:
        """Return the arrays of what the relays have sensed, from which keys are made."""
        raise NotImplementedError

    def correct_follow(self, corrections: np.ndarray) -> None:
        """Set each relay's next action to that of `follow`, plus its correction."""
        raise NotImplementedError

    def generalist_observations(self, out: np.ndarray | None = None) -> np.ndarray:
        raise NotImplementedError

    def prepare_to_observe(self, observed: Observed) -> None:
        """Keep, from the next reset on, whatever memory these keys need."""

    def imagined(self, rows: np.ndarray, count: int, seed: Any, how: Imagining) -> Any:
        """Return a simulator with `count` worlds for each of `rows`, which agree with what that
        row's relay has sensed."""
        raise InputError(
            "imagine needs walkers over terrain, where a bearing and the map place an agent. Take "
            "the scenario 'town', or use fork, which copies the truth."
        )

    def radio_figure(self, name: str) -> np.ndarray:
        raise InputError(f"{name} needs a radio. Take the scenario 'uplink', or set frequency_ghz.")

    def station_positions(self) -> np.ndarray | None:
        return None

    def maps(self) -> Any:
        """Return the `Maps` under all the worlds."""
        raise InputError("This scenario has no terrain to look up. Take the scenario 'town'.")

    def terrain(self, row: int = 0) -> Terrain | None:
        """Return the map under a world's episode, if it has one."""
        return None

    def measurements(self) -> dict[str, np.ndarray]:
        """Return what each world's relay senses now, as the arguments of `Pilot.step`."""
        raise NotImplementedError

    def snapshot(self, row: int = 0) -> Any:
        """Return a copy of one world, for drawing."""
        raise NotImplementedError

    def stick_action(self, stick: complex, lift: complex) -> np.ndarray:
        """Return the relay's action for a player's level `stick`, in the world frame, and for
        `lift`, which is up + i·yaw. An agent's action is the first entries of it."""
        raise NotImplementedError
