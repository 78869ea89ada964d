"""`Imagination`: making batches of the worlds that some relays could be in."""

import dataclasses
import math
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym.core.simulator import MAX_SEED, MAX_WORLDS, Simulator
from relay_gym.core.space.imagining import IMAGINED, Knowledge, imagine
from relay_gym.errors import refused, whole_number
from relay_gym.scenario import Scenario


class Imagination:
    """For relays in `scenario`. Their worlds step by `dt`, and their episodes never end."""

    def __init__(self, scenario: Scenario, dt: float | None, **options: Any) -> None:
        self._real_dt = scenario.dt
        own = scenario.replace(
            duration=math.inf,
            behaviour="mixed",
            dt=scenario.dt if dt is None else dt,
            # A plan may go where no real episode does.
            metrics=[
                dataclasses.replace(x, bounds=(-math.inf, math.inf)) for x in scenario.metrics
            ],
        )
        self._blank: Any = Simulator(own, starts=False, **options)

    def __call__(
        self, known: Knowledge, rows: np.ndarray, seed: Any, times: np.ndarray
    ) -> Simulator:
        """`rows` has each relay's number as many times in a row as it is to have worlds."""
        self._blank.require_room(
            len(rows), f"Imagining {len(rows):,} worlds at dt={self._blank.scenario.dt:g}"
        )
        each = np.uint64(np.count_nonzero(rows == rows[0]))
        seeds = _seeds(seed, len(known.observations))[rows] * np.uint64(MAX_WORLDS)
        new = self._blank.copies(np.zeros(len(rows), int))
        new.worlds.put("seed", seeds + np.arange(len(rows), dtype=np.uint64) % each)
        new.worlds.put("episode", IMAGINED)
        new.draw_settings(np.arange(new.count))
        tables = new.worlds.blocks, new.teams.blocks
        imagine(new.true.blocks, known, rows, *tables, new.delay_lines, new.frame)
        ages = (np.arange(new.sent.shape[2]) * (new.scenario.dt / self._real_dt)).astype(int)
        new.sent[...] = known.sent.take(ages, axis=2, mode="clip")[rows]
        new.observations[...], new.began[...] = known.observations[rows], times[rows]
        return new


def _seeds(seed: Any, count: int) -> np.ndarray:
    if not isinstance(seed, Sequence | np.ndarray):
        seed = [secrets.randbits(44) if seed is None else seed] * count
    if len(seed) != count:
        raise refused("seed", seed, f"one number, or a list of {count}")
    return np.array([whole_number("seed", own, 0, MAX_SEED) for own in seed], np.uint64)
