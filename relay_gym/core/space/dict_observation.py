"""`agents` and `state` in three dimensions. docs/observations.md explains their entries."""

import math
from typing import Any

import numpy as np

from relay_gym.core.model.senses import bounded, scaled, truly
from relay_gym.core.model.state import LONGEST_UNSEEN, Bounds, agent_bounds, places_of, team_truth
from relay_gym.core.model.vectors import direction, half_tangent, length
from relay_gym.core.space.camera import norm
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import block_of
from relay_gym.scenario import Scenario

Array = np.ndarray

SENSED_BOUNDS, TRUE_BOUNDS = agent_bounds("xyz", "bearing", "elevation")
_SENSED, _TRUE = places_of(SENSED_BOUNDS), places_of(TRUE_BOUNDS)


@rule
def _angle(projected: complex, scale: float) -> float:
    return bounded(half_tangent(direction(projected, length(projected))) * scale)


@kernel
def _observe_agents(nominal_table: Array, worlds: Array, teams: Array, out: Array) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        nominal, world = lane(block_of(nominal_table, b), k), lane(worlds[b], k)
        per_metre, per_speed = 1.0 / nominal.start_far, 1.0 / nominal.agent_speed
        back = world.facing.conjugate()
        for i in range(teams.shape[1]):
            agent, obs = lane(teams[b, i], k), out[w, i]
            offset = agent.estimate - (world.position + world.pose_error)
            up = agent.estimate_z - (world.position_z + world.pose_error_z)
            ranged, upright = agent.range < math.inf, complex(agent.track.real, agent.track_z)
            obs[_SENSED.seen], obs[_SENSED.ranged] = agent.seen, ranged & (not nominal.walking)
            obs[_SENSED.bearing] = _angle(agent.track, nominal.bearing_scale)
            obs[_SENSED.elevation] = _angle(upright, nominal.vertical_scale)
            obs[_SENSED.range] = bounded((agent.range if ranged else norm(offset, up)) * per_metre)
            obs[_SENSED.x], obs[_SENSED.y] = scaled(offset * back, per_metre)
            obs[_SENSED.z] = bounded(up * per_metre)
            level = scaled(agent.estimate_velocity * back, per_speed)
            obs[_SENSED.velocity_x], obs[_SENSED.velocity_y] = level
            obs[_SENSED.velocity_z] = bounded(agent.estimate_velocity_z * per_speed)
            obs[_SENSED.unseen] = min(agent.unseen, LONGEST_UNSEEN)


@kernel
def _observe_state(
    true_table: Array, nominal_table: Array, worlds: Array, teams: Array, out: Array
) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        nominal, world = lane(block_of(nominal_table, b), k), lane(worlds[b], k)
        per_metre, per_speed = 1.0 / nominal.start_far, 1.0 / nominal.agent_speed
        back, per_stride = world.facing.conjugate(), per_speed / nominal.dt
        for i in range(teams.shape[1]):
            agent, obs = lane(teams[b, i], k), out[w, i * len(_TRUE) :]
            obs[_TRUE.x], obs[_TRUE.y] = truly((agent.position - world.position) * back, per_metre)
            moved = (agent.position - agent.previous) * back  # which a wall may have cut short
            obs[_TRUE.velocity_x], obs[_TRUE.velocity_y] = truly(moved, per_stride)
            up, rise = agent.position_z - world.position_z, agent.position_z - agent.previous_z
            upward = complex(up * per_metre, rise * per_stride)
            obs[_TRUE.z], obs[_TRUE.velocity_z] = truly(upward, 1.0)
            obs[_TRUE.in_view] = agent.in_view
        wind = lane(block_of(true_table, b), k).wind
        out[w, -2], out[w, -1] = truly(world.weather.wind * back, wind * per_speed)


def sensed_entries(scenario: Scenario) -> Bounds:
    return SENSED_BOUNDS


def true_entries(scenario: Scenario) -> Bounds:
    return team_truth(TRUE_BOUNDS, scenario.n_agents)


def read_agents(source: Any, shape: tuple[int, ...]) -> Array:
    """Return the key `agents` for each world. `source` is a simulator, or a pilot's senses."""
    out = np.empty((source.count, *shape), np.float32)
    nominal, worlds, teams = source.sensed()
    _observe_agents(nominal, worlds, teams, out)
    return out


def read_state(simulator: Any, shape: tuple[int, ...]) -> Array:
    out = np.empty((simulator.count, *shape), np.float32)
    constants = simulator.true.blocks, simulator.nominal.blocks
    _observe_state(*constants, simulator.worlds.blocks, simulator.teams.blocks, out)
    return out
