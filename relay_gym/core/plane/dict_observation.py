"""The plane's `agents` and `state`. docs/observations.md explains their entries."""

import math

import numpy as np

from relay_gym.core.model.senses import bounded, scaled, truly
from relay_gym.core.model.state import LONGEST_UNSEEN, agent_bounds, places_of
from relay_gym.core.model.vectors import half_tangent, limit
from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import LANES, REAL, VECTOR, WHOLE, lane, record
from relay_gym.machinery.stages import block_of

Array = np.ndarray

SENSED_BOUNDS, TRUE_BOUNDS = agent_bounds("xy", "bearing")
_SENSED, _TRUE = places_of(SENSED_BOUNDS), places_of(TRUE_BOUNDS)

# The planar law needs no estimates, so they are kept only for `agents`, beside the worlds.
ESTIMATE = record(step=WHOLE, place=VECTOR, velocity=VECTOR, unseen=REAL, ranged=WHOLE)
VELOCITY_SECONDS = 0.6  # over which an estimated velocity follows the readings


@kernel
def observe_agents(
    nominal_table: Array, worlds: Array, teams: Array, estimates: Array, out: Array
) -> None:
    """An agent beyond the range sensor is taken to be at the usual range of a start."""
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        nominal, world = lane(block_of(nominal_table, b), k), lane(worlds[b], k)
        per_metre, per_speed = 1.0 / nominal.start_far, 1.0 / nominal.agent_speed
        for i in range(teams.shape[1]):
            agent, own, obs = lane(teams[b, i], k), estimates[w, i], out[w, i]
            ranged = agent.range < math.inf
            distance = agent.range if ranged else max(nominal.usual_range, nominal.range_unit)
            place, elapsed = world.position + agent.bearing * distance, world.step - own.step
            if world.step == 0:
                own.velocity, own.unseen = 0.0j, 0.0 if agent.seen else LONGEST_UNSEEN
            elif elapsed:
                seconds = elapsed * nominal.dt
                moved = (place - own.place) * (ranged == own.ranged) - own.velocity * seconds
                velocity = own.velocity + moved * (1.0 / (seconds + VELOCITY_SECONDS))
                own.velocity = limit(velocity, 1.5 * nominal.agent_speed)
                own.unseen = 0.0 if agent.seen else min(own.unseen + seconds, LONGEST_UNSEEN)
            own.step, own.place, own.ranged = world.step, place, ranged
            obs[_SENSED.seen], obs[_SENSED.ranged] = agent.seen, ranged
            obs[_SENSED.bearing] = bounded(half_tangent(agent.track) * nominal.bearing_scale)
            obs[_SENSED.range], obs[_SENSED.unseen] = bounded(distance * per_metre), own.unseen
            obs[_SENSED.x], obs[_SENSED.y] = scaled(agent.bearing, distance * per_metre)
            obs[_SENSED.velocity_x], obs[_SENSED.velocity_y] = scaled(own.velocity, per_speed)


@kernel
def observe_state(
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
