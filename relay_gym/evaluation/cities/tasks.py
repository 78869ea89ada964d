"""The tasks of the benchmark of cities: each map, with each camera and each kind of walkers.

Any change to a task, or to how one is played, needs a new `VERSION`.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym import seeds as seed_ranges
from relay_gym.evaluation.episodes import Episodes, Progress, joined, play_episodes
from relay_gym.evaluation.match import Setup
from relay_gym.policies import PolicyRecord
from relay_gym.policies.names import as_shipped
from relay_gym.scenario import Scenario
from relay_gym.scenario.cities import WALKERS as TRAINING_WALKERS

VERSION = 1
EPISODES = 50  # of each task
CAMERAS: dict[str, dict[str, Any]] = {
    "oblique": {},
    "steep": {"tilt_deg": 75, "n_agents": 5},
    "narrow": {"tilt_deg": 55, "fov_deg": 66, "vertical_fov_deg": 44, "n_agents": 2},
}
WALKERS = (*TRAINING_WALKERS, "hider")
_SEEDS_APART = 6_000_000  # between one batch's first seed and the next one's


@dataclass(frozen=True)
class TaskBatch:
    """The tasks that share one camera and one kind of walkers. Consecutive seeds play the maps in
    turn."""

    camera: str
    walkers: str
    setup: Setup
    seeds: range


def task_batches(
    scenario: Scenario,
    episodes: int,
    walkers: Sequence[str] = WALKERS,
    first_seed: int = seed_ranges.BENCHMARK_START,
    **how: Any,
) -> list[TaskBatch]:
    """Return the tasks over the maps of `scenario`, with this many `episodes` of each. The keywords
    in `how` are passed to each `Setup`."""
    assert scenario.terrain is not None
    batches, maps = list[TaskBatch](), scenario.terrain.maps
    for camera, settings in CAMERAS.items():
        setup = Setup(scenario.replace(**settings), **how)
        for kind in walkers:
            first = first_seed + len(batches) * _SEEDS_APART
            against = dataclasses.replace(setup, opponent=as_shipped(kind))
            batches.append(
                TaskBatch(camera, kind, against, range(first, first + episodes * len(maps)))
            )
    return batches


def play_tasks(
    policies: Sequence[PolicyRecord],
    batches: Sequence[TaskBatch],
    progress: Progress = lambda share: None,
    notes: list[str] | None = None,
) -> Episodes:
    """Return the figures of every episode, with its task. `policies` has the relay's record for
    each batch."""
    played = []
    for policy, batch in zip(policies, batches, strict=True):
        episodes = play_episodes(
            policy, batch.setup, batch.seeds, lambda share: progress(share / len(batches)), notes
        )
        count, terrain = len(batch.seeds), batch.setup.scenario.terrain
        episodes.pop("map", None)
        task = {
            "city": episodes.pop("terrain", np.full(count, str(terrain))),
            "camera": np.full(count, batch.camera),
            "walkers": np.full(count, batch.walkers),
        }
        played.append(task | episodes)
    return joined(played)
