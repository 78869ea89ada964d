"""What the planar shield's trial throws at it: a reckless relay, cunning agents, and each error at
its bound and on its worst side."""

import math
from typing import Any

import numba
import numpy as np

from relay_gym.core.model.streams import GOLDEN, derive, noise, uniform
from relay_gym.core.model.vectors import direction, length, limit, on_side, polar
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of

compiled = numba.njit(nogil=True)


@compiled
def extreme_keys() -> np.ndarray:
    """A key whose noise at step 0 is the least that there is, and one whose is the greatest."""
    keys = np.zeros(2, np.uint64)
    for key in range(100_000):
        value = noise(np.uint64(key), 0)
        if abs(value) > 3.66:
            keys[1 if value > 0 else 0] = key
    return keys


@rule
def _spell(key: np.uint64, step: int) -> np.uint64:
    """A key that holds for a spell of 1 to 60 steps, and then changes."""
    return derive(key, 1 + step // (1 + int(60 * uniform(key, 0, 0) ** 2)))


@rule
def _relay_move(world: Any, spell: np.uint64) -> complex:
    tactic, found = int(5 * uniform(spell, 0, 0)), world.extremes
    if tactic == 0:
        return polar(math.tau * uniform(spell, world.step, 1))
    if tactic == 1:
        return polar(math.tau * uniform(spell, 0, 1))
    if tactic == 2 and found.least < math.inf:  # charge the nearest
        return found.nearest
    if tactic == 3:  # turn the outermost out of the cone
        return on_side(polar(0.3 + uniform(spell, 0, 1)), -(found.low + found.high))
    return 1.0 + 0.0j


@rule
def _agent_move(true: Any, world: Any, agent: Any, spell: np.uint64) -> complex:
    offset, tactic = agent.position - world.position, int(4 * uniform(spell, 0, 0))
    if tactic == 0:
        return -direction(offset, agent.distance)
    if tactic == 1:
        return -on_side(true.inward, offset.imag)
    # Wait at the edge of the range sensor, or close in, anywhere from border to border.
    reach = (
        min(true.sense_distance, 4 * true.safe_distance) * 1.001
        if tactic == 2
        else true.safe_distance
    )
    angle = math.atan2(true.border.imag, true.border.real) * (2 * uniform(spell, 0, 1) - 1)
    to_post = polar(angle) * reach - offset + world.velocity * true.dt
    return limit(to_post * (1 / (true.agent_speed * true.dt)), 1.0)


@compiled
def be_hostile(
    true_table: Any, worlds: Any, teams: Any, relay: Any, agents: Any, keys: Any
) -> None:
    for w in range(len(relay)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        relay[w] = _relay_move(world, _spell(world.key, world.step))
        for i in range(teams.shape[1]):
            agent, spell = lane(teams[b, i], k), _spell(derive(world.key, 1000 + i), world.step)
            agents[w, i] = _agent_move(true, world, agent, spell)
            # The next bearing errs by the most that it can: inward, outward or by turns.
            inward = agent.position.imag < world.position.imag
            side = (inward, not inward, world.step % 2 == 0, inward)[w % 4]
            if w % 8 < 7:
                agent.key = keys[1 if side else 0] - np.uint64(8 * (world.step + 1)) * GOLDEN


@compiled
def worsen_errors(true_table: Any, worlds: Any, teams: Any, count: int, knows_ages: bool) -> None:
    """Set the ranges just read, and the wind and the yaw of the next step."""
    for w in range(count):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        nearest, outermost, least, tightest = 0j, 0j, math.inf, math.inf
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            offset = agent.position - world.position
            gap = offset.real * true.inward.real + abs(offset.imag) * true.inward.imag
            if agent.distance < least:
                least, nearest = agent.distance, direction(offset, agent.distance)
            if gap < tightest:
                tightest, outermost = gap, offset
            if agent.silent == 0 and agent.range < math.inf and w % 16 < 15:
                agent.range = length(agent.recalled) + true.range_error
            if not knows_ages:
                agent.stale, agent.moved = 0.0, 0.0j
        weather, side = world.weather, 1.0 if outermost.imag >= 0 else -1.0
        weather.veer = weather.sway = 1.0 + 0.0j
        weather.wind = nearest if w // 2 % 2 else on_side(true.inward, outermost.imag)
        # The sensor turns away from the outermost agent, or looks towards it and then snaps away.
        snaps = w // 4 % 2 == 1 and world.step % 7 > 0
        weather.wobble = complex(side if snaps else -side, 0.0)
