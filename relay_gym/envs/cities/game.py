"""`DrawnGames`: a batch whose worlds are in groups, each of which draws a new game each episode."""

import contextlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed
from relay_gym.core.simulator import MAX_SEED, MAX_WORLDS
from relay_gym.envs.cities.draws import Draws
from relay_gym.envs.cities.joined import JoinedSimulators
from relay_gym.envs.game import Game
from relay_gym.errors import InputError, whole_number
from relay_gym.machinery.threads import MAX_THREADS, default_threads, run_split

_LEAST_GROUPS, _LARGEST_GROUP = 8, 256
_BODIES = 64  # the time that a world takes to step or to observe, in planar bodies' steps


class DrawnGames(Game):
    """A batch whose worlds are divided into groups. The worlds of a group share a camera, a team
    and a kind of walkers, so that they can step together. Each world has its own map and start."""

    def __init__(
        self, draws: Draws, count: int = 1, groups: int | None = None, threads: int | None = None
    ) -> None:
        count = whole_number("num_envs", count, 1, MAX_WORLDS)
        if groups is None:
            groups = min(count, max(_LEAST_GROUPS, count // _LARGEST_GROUP))
        ends = np.linspace(0, count, whole_number("groups", groups, 1, count) + 1).astype(int)
        self._draws, self._rows = draws, [slice(*x) for x in itertools.pairwise(ends.tolist())]
        threads = default_threads(count * _BODIES) if threads is None else threads
        self._threads = min(whole_number("threads", threads, 1, MAX_THREADS), len(self._rows))
        self._rngs = [np.random.default_rng() for _ in self._rows]
        blank = draws.game(np.random.default_rng(0), 1)  # to be read until the first reset
        blank.simulator.require_memory(count, f"num_envs={count:,}")
        vars(self).update({name: getattr(blank, name) for name in _SHARED})
        self._size = len(roles.observation_bounds(self.role, draws.scenario))
        self._take([blank.forked(np.zeros(rows.stop - rows.start, int), 0) for rows in self._rows])

    def _take(self, games: list[Game]) -> None:
        self.games, parts = games, [game.simulator for game in games]
        joined: Any = JoinedSimulators(parts, self._draws.mapped)
        self.simulator = parts[0] if len(parts) == 1 else joined

    def action_space(self) -> Any:
        return roles.action_space(self.role, self._draws.scenario)

    def change_ranges(self, ranges: Any) -> None:
        raise InputError("The training side's ranges are fixed when it is made. Make a new one.")

    def reset(
        self,
        rows: np.ndarray | None = None,
        seeds: Sequence[int | None] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Draw a new game for each group in `rows`. If the group's first world has a seed, the draw
        follows from that seed."""
        if unwanted := set(options or ()) - {"minari_autoseed"}:
            name = unwanted.pop()
            raise InputError(f"The training side draws its own starts, and takes no {name!r}.")
        rows = np.arange(self.simulator.count) if rows is None else rows
        seed_of = dict(zip(rows.tolist(), seeds or [None] * len(rows), strict=True))
        games, rngs = list(self.games), list(self._rngs)
        for k, group in enumerate(self._rows):
            chosen = sum(row in seed_of for row in range(group.start, group.stop))
            if 0 < chosen < group.stop - group.start:
                raise InputError(
                    f"Worlds {group.start} to {group.stop - 1} share a draw, and so are reset "
                    "together. To reset each alone, make the batch with groups=num_envs."
                )
            if chosen:
                if (seed := seed_of[group.start]) is not None:
                    rngs[k] = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
                games[k] = self._draws.game(rngs[k], chosen)
        self._rngs, self.started = rngs, True
        self._take(games)

    def step(self, actions: np.ndarray, idle: np.ndarray | None = None) -> None:
        actions = actions.reshape(self.simulator.count, -1)

        def step(game: Game, rows: slice) -> None:
            if idle is None or not idle[rows.start]:
                game.step(actions[rows])

        self._in_each_group(step, self._threads if self._draws.runs_only_our_code else 1)

    def observations_of(self, role: str, observed: Observed | None) -> np.ndarray:
        out = np.empty((self.simulator.count, self._size), np.float32)

        def observe(game: Game, rows: slice) -> None:
            game.simulator.generalist_observations(out[rows])

        self._in_each_group(observe, self._threads)
        return out

    def _in_each_group(self, work: Callable[[Game, slice], None], threads: int) -> None:
        def share(first: int, last: int) -> None:
            for k in range(first, last):
                work(self.games[k], self._rows[k])

        if threads == 1:
            share(0, len(self.games))
        else:
            run_split(share, len(self.games), threads, _BODIES * self._rows[0].stop)

    def undone_on_error(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()  # a refused reset has replaced no game

    def require_copyable(self) -> None:
        if len(self.games) > 1:
            raise InputError(
                "The teams of this batch differ in size, so it cannot fork or imagine. Take a "
                "single environment, or groups=1."
            )

    def forked(self, rows: np.ndarray, seed: int | None) -> Game:
        return self.games[0].forked(rows, seed)


_SHARED = (
    *("role", "evading", "observed", "batch_type", "shield_by_default"),
    *("flat_terms", "constant_info", "repeat"),
)
