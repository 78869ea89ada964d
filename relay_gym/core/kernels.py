"""The kernels that serve both kinds of world."""

from typing import Any

import numpy as np

from relay_gym.core.model.recorded import follow
from relay_gym.core.model.scoring import earnings, penalties
from relay_gym.core.model.streams import SET_UP, derive, episode_key, uniform
from relay_gym.core.model.vehicle import flown
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of, lanes_of

Array = np.ndarray

# What a call of `advance` does to its worlds.
STEP = 0
EXTEND = 1  # a step that adds to the last outcome, and that finished worlds sit out
SETTLE = 2  # no step: worlds that `place` has just set up look around

SET_UP_STREAM = 2**20  # beyond any agent's


@kernel
def draw(worlds: Array, rows: Array, purposes: Array, back: int, draws: Array) -> None:
    """Draw a number from [0, 1) for each of the `rows` and `purposes`. It depends on the row's next
    episode, or on its present one if `back` is 1."""
    for j in range(len(rows)):
        world = lane(worlds[rows[j] // LANES], rows[j] % LANES)
        key = derive(episode_key(world.seed, world.episode - back), SET_UP_STREAM)
        for i in range(len(purposes)):
            draws[i, j] = uniform(key, purposes[i], SET_UP)


@rule
def _takes_part(world: Any, mode: int) -> bool:
    return world.step == 0 if mode == SETTLE else mode == STEP or not world.outcome.finished


@rule
def next_run(worlds: Array, mode: int, first: int, last: int) -> tuple[int, int, int]:
    """Find the next run of worlds that take part in this call, from row `first` on. Return their
    block, their first lane, and the lane after their last."""
    b, low, high = lanes_of(first, last)
    end = low
    while end < high and _takes_part(lane(worlds[b], end), mode):
        end += 1
    return b, low, end


@kernel
def replay(
    true_table: Array,
    worlds: Array,
    teams: Array,
    times: Array,
    points: Array,
    first: int,
    last: int,
) -> None:
    """Set the velocities that keep the agents on their recorded tracks. Call it before
    `advance`."""
    for w in range(first, last):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        for i in range(teams.shape[1]):
            follow(true, world, lane(teams[b, i], k), times, points)


@kernel
def flight(
    velocity: complex, command: complex, lag: float, accel: float, seconds: float
) -> tuple[complex, complex]:
    return flown(velocity, command, lag, accel, seconds)


@kernel
def tabulate(outcomes: Array, figures: Array, flags: Array) -> None:
    """Copy each field of the outcomes into a row of `figures` or `flags`. This takes one pass,
    where NumPy would take ten."""
    for w in range(len(outcomes)):
        o = outcomes[w]
        figures[0, w], figures[1, w] = o.relay_reward, o.agents_reward
        figures[2, w], figures[3, w], figures[4, w] = o.min_distance, o.cost, o.shield_change
        flags[0, w], flags[1, w] = o.finished, o.all_in_view
        flags[2, w], flags[3, w], flags[4, w] = o.collision, o.all_linked, o.all_in_frame
        flags[5, w] = o.fence_overruled


@kernel
def add_terms(true_table: Array, worlds: Array, stepped: Array, terms: Array) -> None:
    """Add each term of the relay's reward to a world's row, and then each of the agents'. Call it
    after `advance`."""
    for w in range(len(terms)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        if not stepped[w]:
            continue
        paid, earned = penalties(true, world), earnings(true, world)
        for j in range(len(paid)):
            terms[w, j] -= paid[j]
        for j in range(len(earned)):
            terms[w, len(paid) + j] += earned[j]
