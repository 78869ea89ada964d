"""The records that both kinds of world have. All state is in arrays of these, so it copies."""

import functools
from collections import namedtuple
from typing import Any, TypeAlias

import numpy as np

from relay_gym.machinery.lanes import FLAG, KEY, REAL, VECTOR, WHOLE, record

# Numba records have no static type; these names say which layout an argument has.
World: TypeAlias = Any
Agent: TypeAlias = Any
Observation: TypeAlias = Any
Constants: TypeAlias = Any  # true, nominal or worst: see constants.py


# The bounds of an observation's entries.
WIDE = 3.0
UNIT, SIGNED, BROAD = (0.0, 1.0), (-1.0, 1.0), (-WIDE, WIDE)
TRUTH = (-100.0, 100.0)  # so wide that the true state is in effect not clipped
LONGEST_UNSEEN = 10.0  # s
Bounds = dict[str, tuple[float, float]]


def agent_bounds(axes: str, *angles: str) -> tuple[Bounds, Bounds]:
    """Return the bounds of one agent's entries in the key `agents`, and in the key `state`."""
    motion = (*axes, *(f"velocity_{axis}" for axis in axes))
    sensed = {"seen": UNIT, **dict.fromkeys(angles, BROAD), "ranged": UNIT, "range": (0.0, WIDE)}
    sensed |= dict.fromkeys(motion, BROAD) | {"unseen": (0.0, LONGEST_UNSEEN)}
    return sensed, dict.fromkeys(motion, TRUTH) | {"in_view": UNIT}


def team_truth(one_agent: Bounds, n_agents: int) -> Bounds:
    """Return the entries of `state`: those of each agent, and then the wind."""
    team = {f"agent_{i}_{name}": x for i in range(n_agents) for name, x in one_agent.items()}
    return team | dict.fromkeys(("wind_x", "wind_y"), TRUTH)


def record_of(bounds: Bounds) -> np.dtype:
    return _record_of(tuple(bounds))


@functools.cache
def _record_of(names: tuple[str, ...]) -> np.dtype:
    return record(**dict.fromkeys(names, "f4"))


def places_of(bounds: Bounds) -> Any:
    """Return each entry's index, as an attribute of that name which a compiled rule can read."""
    return namedtuple("Places", bounds)(*range(len(bounds)))


# What happened in an environment step, which for the agents spans several simulation steps.
OUTCOME = record(
    relay_reward=REAL,
    agents_reward=REAL,
    min_distance=REAL,
    cost=REAL,
    shield_change=REAL,
    finished=FLAG,
    all_in_view=FLAG,
    collision=FLAG,
    all_linked=FLAG,
    all_in_frame=FLAG,  # which only space reports,
    fence_overruled=FLAG,  # and this only where there is a fence
)

# What is true of the whole team after a simulation step, whatever the relay senses.
FACTS = record(
    closest=REAL,  # squared, at any moment of the step
    farthest=REAL,  # with a hidden agent counted as further
    shortfall=REAL,  # of the link, from 0 where it holds up to 1
    range_sum=REAL,
    mean_range=REAL,
    border_distance=REAL,
    view_gap=REAL,  # about how far an agent is from being lost, by a border or otherwise
    exposure=REAL,
    in_view=FLAG,
    linked=FLAG,
    collided=FLAG,
)

TOTALS = {
    "steps_in_view": WHOLE,
    "steps_linked": WHOLE,
    "steps_served": WHOLE,
    "collisions": WHOLE,
    "least_distance": REAL,
    "least_border": REAL,
    "range_sum": REAL,
    "effort_sum": REAL,
    "change_sum": REAL,
    "reward_sum": REAL,
    "agents_sum": REAL,
}

# Two unit vectors that turn at a steady rate: the wind's direction, and the yaw error's phase.
WEATHER = record(wind=VECTOR, veer=VECTOR, wobble=VECTOR, sway=VECTOR)

# Fields that a plain step leaves alone lie together, so that it does not drag them into the cache.
WORLD_FIELDS = {
    "seed": KEY,
    "episode": WHOLE,  # episodes begun since the seed was set
    "clock": REAL,  # where in a recording the episode began
    "origin": VECTOR,  # of the world frame, on a map
    "weather": WEATHER,
    "due": VECTOR,  # the command that the vehicle is flying, after the dead time
    "due_seconds": REAL,
    "key": KEY,  # of this episode's link noise
    "step": WHOLE,
    "slot": WHOLE,  # the newest row of the delay line
    "position": VECTOR,
    "previous": VECTOR,  # the position a step ago
    "velocity": VECTOR,  # without the wind
    "drift": VECTOR,  # the wind, over the last step
    "yaw_error": VECTOR,  # the turn from where the relay believes its sensor points, to the truth
    "centroid": VECTOR,  # of the team
    "link": REAL,
    "next_base": VECTOR,  # the bearing law's next command
    # The last command, stage by stage.
    "action": VECTOR,
    "asked": VECTOR,
    "command": VECTOR,
    "effort": REAL,  # its length
    "change": REAL,  # from the command before
    "overruled": REAL,  # its distance from the one asked for
    **TOTALS,  # over the episode
    "facts": FACTS,
    "outcome": OUTCOME,
    "residual": FLAG,  # whether the relay's action adds to the law's command
    "shielded": FLAG,
}

AGENT_FIELDS = {
    "key": KEY,
    "position": VECTOR,
    "velocity": VECTOR,
    "distance": REAL,
    "range": REAL,  # as sensed, or infinity beyond the range sensor's reach
    "heading": VECTOR,
    "wish": VECTOR,  # its velocity over its top speed, where that is worked out one at a time
    "redraw_step": WHOLE,
    "sample": WHOLE,  # its place in a recording
    "behaviour": "i1",
    "aim": "i1",  # of its present manoeuvre, as in scenario/behaviours.py
    "near_aim": "i1",
    "missed": "i1",  # steps for which its readings have dropped out
    "seen": FLAG,
    "in_view": FLAG,
    "colliding": FLAG,
}
