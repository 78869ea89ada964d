"""The walkers' `cover`: where the team could stand so that no one place sees them all.

Each direction is counted counter-clockwise from the relay's heading. docs/observations.md has more.
"""

from typing import Any

import numpy as np

from relay_gym.core.model.senses import scaled
from relay_gym.core.model.state import BROAD, SIGNED, UNIT, Agent, Bounds, World, places_of
from relay_gym.core.model.vectors import clip
from relay_gym.core.space.state import AROUND, around, axes
from relay_gym.core.space.walking import WAYS
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of, lane_of
from relay_gym.scenario import Scenario
from relay_gym.terrain.ground import (
    BLOCKED,
    DIRECTIONS,
    Ground,
    cell,
    compass,
    footing,
    height,
    horizon_at,
    horizons,
    horizons_around,
)

Array = np.ndarray

COVER_BOUNDS = {
    "trap": UNIT,
    "shelter": UNIT,
    "unseen": UNIT,
    **axes("missed_by", BROAD, "xy"),
    **axes("velocity", BROAD, "xy"),
    **around("horizon", UNIT),
    **around("others_horizon", UNIT),
    **around("free", UNIT),
    **around("near_trap", SIGNED),
    **around("far_trap", SIGNED),
    **around("far_shelter", SIGNED),
    **around("buildings", UNIT),
}
_AT = places_of(COVER_BOUNDS)
_STRIDE, _STRIDES, _NEAR = 1.5, 8, 2  # m; to the farthest place that is tried, and the nearest
_AFAR = (18.0, 28.0, 40.0)  # m from the team, at which it looks for buildings


@rule
def _joint(ground: Ground, at: int, others: Array) -> tuple[float, float]:
    """Return the least and the mean of the team's horizon over all directions, if one walker stood
    at the cell `at`."""
    skyline, least, total = horizons(ground, at), 1.0, 0.0
    for way in range(DIRECTIONS):
        highest = max(horizon_at(skyline, way), others[way])
        least, total = min(least, highest), total + highest
    return least, total / DIRECTIONS


@rule
def _look(ground: Ground, world: World, agent: Agent, others: Array, obs: Array) -> None:
    here, back = cell(ground, agent.position), world.facing.conjugate()
    obs[_AT.trap], obs[_AT.shelter] = trap, shelter = _joint(ground, here, others)
    obs[_AT.unseen] = min(agent.unseen / 5.0, 1.0)
    obs[_AT.missed_by_x], obs[_AT.missed_by_y] = scaled(
        (agent.estimate - agent.position) * back, 0.1
    )
    around_here = horizons_around(horizons(ground, here), compass(world.facing))
    for k in range(AROUND):
        way, free, near, far = WAYS[k] * world.facing, 0, here, here
        while free < _STRIDES:
            there = cell(ground, agent.position + way * (_STRIDE * (free + 1)))
            if footing(ground, there) == BLOCKED:
                break
            free, near, far = free + 1, there if free < _NEAR else near, there
        far_trap, far_shelter = _joint(ground, far, others)
        obs[_AT.horizon_0 + k], obs[_AT.free_0 + k] = around_here[k], free / _STRIDES
        obs[_AT.others_horizon_0 + k] = others[int(compass(way) + 0.5) % DIRECTIONS]
        obs[_AT.near_trap_0 + k] = _joint(ground, near, others)[0] - trap
        obs[_AT.far_trap_0 + k], obs[_AT.far_shelter_0 + k] = far_trap - trap, far_shelter - shelter


@rule
def _buildings(ground: Ground, world: World, z: float, way: complex) -> float:
    """Return how high the buildings rise in the direction `way` from the team. Nearer ones count
    for more."""
    total = 0.0
    for metres in _AFAR:
        for aside in (1.0 - 0.25j, 1.0 + 0.0j, 1.0 + 0.25j):
            rise = height(ground, cell(ground, world.centroid + way * aside * metres)) - z
            total += clip(rise, 0.0, 30.0) * (_AFAR[0] / metres) / (9 * 30.0)
    return total


@kernel
def _observe_cover(
    true_table: Array, worlds: Array, teams: Array, frames: Array, tops: Array, out: Array
) -> None:
    """Fill in each walker's `cover`. `tops` is scratch, for the team's highest horizons, its second
    highest, and those of the other walkers."""
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        ground, tops[:] = Ground(lane_of(frames, w), world.layer), 0.0
        for i in range(teams.shape[1]):
            skyline = horizons(ground, cell(ground, lane(teams[b, i], k).position))
            for way in range(DIRECTIONS):
                slope, first = horizon_at(skyline, way), tops[0, way]
                tops[0, way], tops[1, way] = max(first, slope), max(tops[1, way], min(first, slope))
        for way in range(AROUND):
            rise = _buildings(ground, world, world.centroid_z, WAYS[way] * world.facing)
            out[w, :, _AT.buildings_0 + way] = rise
        for i in range(teams.shape[1]):
            agent, obs = lane(teams[b, i], k), out[w, i]
            skyline = horizons(ground, cell(ground, agent.position))
            for way in range(DIRECTIONS):
                tops[2, way] = tops[int(horizon_at(skyline, way) >= tops[0, way]), way]
            _look(ground, world, agent, tops[2], obs)
            moved = (agent.position - agent.previous) * world.facing.conjugate()
            obs[_AT.velocity_x], obs[_AT.velocity_y] = scaled(
                moved, 1 / (true.agent_speed * true.dt)
            )


def cover_entries(scenario: Scenario) -> Bounds:
    return COVER_BOUNDS


def read_cover(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.empty((simulator.count, *shape), np.float32)
    blocks = simulator.true.blocks, simulator.worlds.blocks, simulator.teams.blocks
    _observe_cover(*blocks, simulator.frame, np.empty((3, DIRECTIONS)), out)
    return out
