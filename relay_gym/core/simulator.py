"""`Simulator`: the arrays of a batch of worlds, and the calls that move them."""

import cmath
import functools
import math
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.behaviours import STEERED
from relay_gym.core.constants import constants_of
from relay_gym.core.observing import AGENT_VIEW, RELAY_BOUNDS, RELAY_VIEW, TEAM_VIEW
from relay_gym.core.snapshot import Snapshot
from relay_gym.core.state import AGENT, FENCE, OUTCOME, WORLD
from relay_gym.core.threads import MAX_THREADS, default_threads, run_split
from relay_gym.errors import InputError, finite_array, refused, unknown, whole_number
from relay_gym.scenario import BEHAVIOURS, Scenario

Array = np.ndarray

MAX_WORLDS = 2**20
MAX_STATE_BYTES = 4 * 10**9
MAX_COORDINATE = 1e9
MAX_SEED = 2**64 - 1


class Simulator:
    """A batch of worlds of one scenario. Write the two action arrays, then `advance`."""

    def __init__(
        self,
        scenario: Scenario,
        count: int = 1,
        *,
        reward_agents: bool = False,
        threads: int | None = None,
    ) -> None:
        self.scenario = scenario
        self.count = count = whole_number("num_envs", count, 1, MAX_WORLDS)
        n = scenario.n_agents
        if threads is None:
            threads = default_threads(count * (n + 1))
        self.threads = min(count, whole_number("threads", threads, 1, MAX_THREADS))
        memory = count * bytes_per_world(scenario)
        if memory > MAX_STATE_BYTES:
            raise InputError(
                f"num_envs={count:,} with n_agents={n:,} and a delay of {scenario.delay_steps:g} "
                f"steps needs {memory / 1e9:.1f} GB; the limit is {MAX_STATE_BYTES / 1e9:g} GB."
            )
        self.constants = constants_of(scenario, reward_agents=reward_agents)
        arrays = {name: np.zeros((count, *shape), kind) for name, (shape, kind) in _rows(scenario)}
        self.worlds, self.teams, self.pasts = arrays["worlds"], arrays["teams"], arrays["pasts"]
        self.views, self.outcomes = arrays["views"], arrays["outcomes"]
        self.fences = arrays["fences"]
        self.relay_actions, self.agent_actions = arrays["relay_actions"], arrays["agent_actions"]
        # Until it is given seeds, a batch must not repeat another's episodes.
        self.worlds["seed"] = np.arange(count) + secrets.randbits(62)
        self.to_world = _unit_vector(scenario.heading_deg)
        self.script(slice(None), scenario.behaviours)

    def script(self, rows: slice, behaviours: Sequence[str] | None) -> None:
        """Give the agents of some worlds their behaviours or, with None, leave them to actions."""
        codes = STEERED if behaviours is None else [BEHAVIOURS.index(name) for name in behaviours]
        self.teams["behaviour"][rows] = codes

    def take_agent(self, index: int) -> None:
        """Leave one agent of each world to actions, whatever the others do."""
        self.teams["behaviour"][:, index] = STEERED

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | np.ndarray | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Begin an episode in `rows` (by default all): the first of its seed, or else the next."""
        rows = np.arange(self.count) if rows is None else rows
        relay, agents = self._starts({} if options is None else options)
        if seeds is not None:
            given = [k for k, seed in enumerate(seeds) if seed is not None]
            values = [whole_number("seed", seeds[k], 0, MAX_SEED) for k in given]
            self.worlds["seed"][rows[given]] = np.array(values, np.uint64)
            self.worlds["episode"][rows[given]] = 0
        kernels.begin(*self._state(), rows, relay, agents)

    def _starts(self, options: Mapping[str, Any]) -> tuple[complex, np.ndarray]:
        if not isinstance(options, Mapping):
            raise refused("options", options, "a dict")
        shapes = {"relay": (2,), "agents": (self.scenario.n_agents, 2)}
        starts = {"relay": np.zeros((), complex), "agents": np.zeros(0, complex)}
        for name, value in options.items():
            if name not in shapes:
                raise unknown("reset option", name, shapes)
            points = finite_array(f"options[{name!r}]", value, shapes[name]).astype(float)
            if np.abs(points).max() > MAX_COORDINATE:
                raise refused(f"options[{name!r}]", value, f"within ±{MAX_COORDINATE:g} m")
            starts[name] = (points[..., 0] + 1j * points[..., 1]) * self.to_world.conjugate()
        return complex(starts["relay"]), starts["agents"]

    def _state(self) -> tuple[Array, Array, Array, Array, Array, Array]:
        return self.constants, self.worlds, self.teams, self.pasts, self.views, self.outcomes

    def advance(self, extend: bool = False) -> None:
        """One simulation step. With `extend` it adds to the last outcome, not a new one."""
        arguments = (*self._state(), self.fences, self.relay_actions, self.agent_actions, extend)
        if self.threads == 1:
            kernels.advance(*arguments, 0, self.count)
        else:
            work = functools.partial(kernels.advance, *arguments)
            run_split(work, self.count, self.threads, self.scenario.n_agents + 1)

    def save(self) -> list[np.ndarray]:
        return [array.copy() for array in self._state()]

    def restore(self, saved: list[np.ndarray]) -> None:
        for array, copy in zip(self._state(), saved, strict=True):
            array[...] = copy

    def relay_observations(self) -> np.ndarray:
        return np.ndarray((self.count, len(RELAY_BOUNDS)), np.float32, self.views).copy()

    def team_observations(self) -> np.ndarray:
        shared, views = np.empty((self.count, 1), TEAM_VIEW), np.empty(self.teams.shape, AGENT_VIEW)
        kernels.view_teams(self.constants, self.worlds, self.teams, shared[:, 0], views)
        return np.hstack([shared.view(np.float32), views.view(np.float32)])

    def outcome_columns(self) -> dict[str, np.ndarray]:
        """A new array for each field of the outcomes."""
        figures, flags = np.empty((5, self.count)), np.empty((4, self.count), bool)
        kernels.tabulate(self.outcomes, figures, flags)
        return dict(zip(kernels.TABULATED, (*figures, *flags), strict=True))

    def relay_positions(self) -> np.ndarray:
        """In the world frame, (count, 2)."""
        return _pairs(self.worlds["position"] * self.to_world)

    def agent_positions(self) -> np.ndarray:
        """In the world frame, (count, n, 2)."""
        return _pairs(self.teams["position"] * self.to_world)

    def totals(self, rows: slice = slice(None)) -> dict[str, np.ndarray]:
        """The figures of each world's episode so far."""
        worlds = self.worlds[rows]
        steps = worlds["step"]

        def mean(total: str, at_start: float) -> np.ndarray:
            return np.where(steps > 0, worlds[total] / np.maximum(steps, 1), at_start)

        return {
            "fov_retention": mean("steps_in_view", 1),
            "link_retention": mean("steps_linked", 1),
            "collisions": worlds["collisions"].copy(),
            "is_success": (worlds["steps_in_view"] == steps) & (worlds["collisions"] == 0),
            "least_distance": worlds["least_distance"].copy(),
            "mean_range": mean("range_sum", 0),
            "effort": mean("effort_sum", 0),
            "return": worlds["reward_sum"].copy(),
        }

    def snapshot(self, row: int = 0) -> Snapshot:
        world, team, totals = self.worlds[row], self.teams[row], self.totals(slice(row, row + 1))
        return Snapshot(
            scenario=self.scenario,
            episode_key=int(world.key),
            time=int(world.step) * self.scenario.dt,
            relay=complex(world.position) * self.to_world,
            agents=team["position"] * self.to_world,
            in_view=team["in_view"].copy(),
            colliding=team["colliding"].copy(),
            base=complex(world.flown_base) * self.to_world,
            asked=complex(world.asked) * self.to_world,
            command=complex(world.command) * self.to_world,
            residual=bool(world.residual),
            fov_retention=float(totals["fov_retention"][0]),
            link_retention=float(totals["link_retention"][0]),
            collisions=int(world.collisions),
        )


def _rows(scenario: Scenario) -> list[tuple[str, tuple[tuple[int, ...], np.dtype]]]:
    """The shape and type of one world's row in each array."""
    n = scenario.n_agents
    return [
        ("worlds", ((), WORLD)),
        ("teams", ((n,), AGENT)),
        ("pasts", ((math.ceil(scenario.delay_steps) + 1, n + 1), np.dtype(complex))),
        ("views", ((), RELAY_VIEW)),
        ("outcomes", ((), OUTCOME)),
        ("fences", ((n + 2 if scenario.shield else 0,), FENCE)),
        ("relay_actions", ((2,), np.dtype(float))),
        ("agent_actions", ((2 * n,), np.dtype(float))),
    ]


def bytes_per_world(scenario: Scenario) -> int:
    return sum(math.prod(shape) * kind.itemsize for _, (shape, kind) in _rows(scenario))


def _unit_vector(degrees: float) -> complex:
    """Exact at right angles, so that an agent placed on the bisector is exactly on it."""
    quarter_turns, rest = divmod(degrees, 90)
    return (1, 1j, -1, -1j)[int(quarter_turns) % 4] * cmath.rect(1, math.radians(rest))


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)
