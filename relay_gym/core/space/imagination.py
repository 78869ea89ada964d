"""`Imagination`: making batches of the worlds that some relays could be in."""

import dataclasses
import math
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym.core.simulator import MAX_SEED, MAX_WORLDS, Imagining, Simulator
from relay_gym.core.space.imagining import IMAGINED, Knowledge, imagine
from relay_gym.errors import refused, whole_number
from relay_gym.scenario import Scenario


class Imagination:
    """For relays in `scenario`. Their worlds step by `how.dt`, and their episodes never end."""

    def __init__(self, scenario: Scenario, how: Imagining, **options: Any) -> None:
        self._real_dt = scenario.dt
        endless = scenario.replace(
            duration=math.inf,
            behaviour="mixed",
            dt=scenario.dt if how.dt is None else how.dt,
            # A plan may go where no real episode does.
            metrics=[
                dataclasses.replace(x, bounds=(-math.inf, math.inf))
                for x in scenario.metrics
                if x.weight or how.all_metrics
            ],
        )
        self._blank: Any = Simulator(endless, imagined=True, observed=how.observed, **options)

    def __call__(
        self, known: Knowledge, relays: np.ndarray, count: int, seed: Any, times: np.ndarray
    ) -> Simulator:
        """Return `count` worlds for each of the `relays`, which are rows of `known`."""
        rows = np.repeat(relays, count)
        self._blank.require_memory(
            len(rows), f"Imagining {len(rows):,} worlds at dt={self._blank.scenario.dt:g}"
        )
        seeds = np.repeat(_seeds(seed, len(relays)), count) * np.uint64(MAX_WORLDS)
        new = self._blank.copies(np.zeros(len(rows), int))
        new.worlds.put("seed", seeds + np.arange(len(rows), dtype=np.uint64) % np.uint64(count))
        new.worlds.put("episode", IMAGINED)
        new.put_on_maps(slice(None), known.worlds["map"].ravel()[rows])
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
    return np.array([whole_number("seed", x, 0, MAX_SEED) for x in seed], np.uint64)
