"""The plane's `agents` and `state`. docs/observations.md explains their entries."""

import math
from typing import Any

import numpy as np

from relay_gym.core.model.senses import bounded, scaled, truly
from relay_gym.core.model.state import LONGEST_UNSEEN, Bounds, agent_bounds, places_of, team_truth
from relay_gym.core.model.vectors import half_tangent, limit
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, REAL, VECTOR, WHOLE, lane, record
from relay_gym.machinery.stages import block_of
from relay_gym.scenario import Scenario

Array = np.ndarray

SENSED_BOUNDS, TRUE_BOUNDS = agent_bounds("xy", "bearing")
_SENSED, _TRUE = places_of(SENSED_BOUNDS), places_of(TRUE_BOUNDS)

# The planar law needs no estimates, so they are kept only for `agents`, beside the worlds.
ESTIMATE = record(step=WHOLE, place=VECTOR, velocity=VECTOR, unseen=REAL, ranged=WHOLE)
VELOCITY_SECONDS = 0.6  # over which an estimated velocity follows the readings


@rule
def _likely_range(nominal: Any, agent: Any) -> float:
    """Return an agent's measured range. One beyond the range sensor is taken to be at the typical
    range of a start."""
    return agent.range if agent.range < math.inf else max(nominal.typical_range, nominal.range_unit)


@kernel
def update_estimates(
    nominal_table: Array, worlds: Array, teams: Array, estimates: Array, first: int, last: int
) -> None:
    """Take in the readings of a simulation step, whether or not that step is observed."""
    for w in range(first, last):
        b, k = w // LANES, w % LANES
        nominal, world = lane(block_of(nominal_table, b), k), lane(worlds[b], k)
        for i in range(teams.shape[1]):
            agent, estimate, seconds = lane(teams[b, i], k), estimates[w, i], nominal.sample_time
            ranged = agent.range < math.inf
            place = world.position + agent.bearing * _likely_range(nominal, agent)
            if world.step == 0:
                estimate.velocity, estimate.unseen = 0.0j, 0.0 if agent.seen else LONGEST_UNSEEN
            elif world.step != estimate.step:
                moved = (place - estimate.place) * (
                    ranged == estimate.ranged
                ) - estimate.velocity * seconds
                velocity = estimate.velocity + moved * (1.0 / (seconds + VELOCITY_SECONDS))
                estimate.velocity = limit(velocity, 1.5 * nominal.agent_speed)
                estimate.unseen = (
                    0.0 if agent.seen else min(estimate.unseen + seconds, LONGEST_UNSEEN)
                )
            estimate.step, estimate.place, estimate.ranged = world.step, place, ranged


@kernel
def _observe_agents(nominal_table: Array, teams: Array, estimates: Array, out: Array) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        nominal = lane(block_of(nominal_table, b), k)
        per_metre, per_speed = 1.0 / nominal.start_far, 1.0 / nominal.agent_speed
        for i in range(teams.shape[1]):
            agent, estimate, obs = lane(teams[b, i], k), estimates[w, i], out[w, i]
            ranged, distance = agent.range < math.inf, _likely_range(nominal, agent)
            obs[_SENSED.seen], obs[_SENSED.ranged] = agent.seen, ranged
            obs[_SENSED.bearing] = bounded(half_tangent(agent.track) * nominal.bearing_scale)
            obs[_SENSED.range], obs[_SENSED.unseen] = bounded(distance * per_metre), estimate.unseen
            obs[_SENSED.x], obs[_SENSED.y] = scaled(agent.bearing, distance * per_metre)
            obs[_SENSED.velocity_x], obs[_SENSED.velocity_y] = scaled(estimate.velocity, per_speed)


@kernel
def _observe_state(
    true_table: Array, nominal_table: Array, worlds: Array, teams: Array, out: Array
) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        nominal, world = lane(block_of(nominal_table, b), k), lane(worlds[b], k)
        per_metre, per_speed = 1.0 / nominal.start_far, 1.0 / nominal.agent_speed
        for i in range(teams.shape[1]):
            agent, obs = lane(teams[b, i], k), out[w, i * len(_TRUE) :]
            obs[_TRUE.x], obs[_TRUE.y] = truly(agent.position - world.position, per_metre)
            obs[_TRUE.velocity_x], obs[_TRUE.velocity_y] = truly(agent.velocity, per_speed)
            obs[_TRUE.in_view] = agent.in_view
        wind = lane(block_of(true_table, b), k).wind
        out[w, -2], out[w, -1] = truly(world.weather.wind, wind * per_speed)


def sensed_entries(scenario: Scenario) -> Bounds:
    return SENSED_BOUNDS


def true_entries(scenario: Scenario) -> Bounds:
    return team_truth(TRUE_BOUNDS, scenario.n_agents)


def read_agents(source: Any, shape: tuple[int, ...]) -> Array:
    """Return the key `agents` for each world. `source` is a simulator, or a pilot's senses."""
    out = np.empty((source.count, *shape), np.float32)
    nominal, teams, estimates = source.sensed()
    _observe_agents(nominal, teams, estimates, out)
    return out


def read_state(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.empty((simulator.count, *shape), np.float32)
    constants = simulator.true.blocks, simulator.nominal.blocks
    _observe_state(*constants, simulator.worlds.blocks, simulator.teams.blocks, out)
    return out
