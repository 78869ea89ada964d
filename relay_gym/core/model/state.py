"""The records that the rules read and write. All state is in arrays of these, so it copies."""

from typing import Any, TypeAlias

import numpy as np

# Numba records have no static type; these names say which layout an argument has.
Physics: TypeAlias = Any
Design: TypeAlias = Any
World: TypeAlias = Any
Agent: TypeAlias = Any
View: TypeAlias = Any
Limits: TypeAlias = Any
Guard: TypeAlias = Any
Fence: TypeAlias = Any

VECTOR, REAL, WHOLE, FLAG, KEY = "c16", "f8", "i8", "?", "u8"


def record(**fields: Any) -> np.dtype:
    """A layout whose fields read as attributes, compiled or not."""
    assert not set(fields) & set(dir(np.record)), "NumPy's own attribute would hide the field"
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


# What each side observes: every entry's name and bounds. docs/environment.md explains them.
WIDE = 3.0
_UNIT, _SIGNED, _WIDE = (0.0, 1.0), (-1.0, 1.0), (-WIDE, WIDE)
RELAY_BOUNDS = {
    "min_bearing": _WIDE,
    "max_bearing": _WIDE,
    "min_bearing_rate": _WIDE,
    "max_bearing_rate": _WIDE,
    "min_lost": _UNIT,
    "max_lost": _UNIT,
    "nearest_range": _UNIT,
    "nearest_cos": _SIGNED,
    "nearest_sin": _SIGNED,
    "nearest_range_rate": _WIDE,
    "velocity_x": _WIDE,
    "velocity_y": _WIDE,
    "base_x": _SIGNED,
    "base_y": _SIGNED,
    "weakest_link": (0.0, WIDE),
    "last_command_x": _WIDE,
    "last_command_y": _WIDE,
}
# The agents observe these once, and then AGENT_BOUNDS for each agent.
TEAM_BOUNDS = {"relay_velocity_x": _WIDE, "relay_velocity_y": _WIDE}
AGENT_BOUNDS = {
    "x": _WIDE,
    "y": _WIDE,
    "bearing_cos": _SIGNED,
    "bearing_sin": _SIGNED,
    "ring_distance": _WIDE,
    "border_distance": _WIDE,
    "from_centroid_x": _WIDE,
    "from_centroid_y": _WIDE,
}
RELAY_VIEW, TEAM_VIEW, AGENT_VIEW = (
    record(**dict.fromkeys(bounds, "f4")) for bounds in (RELAY_BOUNDS, TEAM_BOUNDS, AGENT_BOUNDS)
)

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
)

# What is true of the whole team after a simulation step, whatever the relay senses.
FACTS = record(
    closest=REAL,  # squared, at any moment of the step
    farthest=REAL,
    range_sum=REAL,
    mean_range=REAL,
    border_distance=REAL,
    exposure=REAL,
    in_view=FLAG,
)

# The agents that matter most to the relay, by what it senses.
EXTREMES = record(
    lowest=VECTOR,  # the bearing at the least angle
    highest=VECTOR,
    low=REAL,  # tan(θ/2) of those two
    high=REAL,
    nearest=VECTOR,  # the bearing at the least range
    least=REAL,  # that range
    lost_low=FLAG,
    lost_high=FLAG,
)

TOTALS = {
    "steps_in_view": WHOLE,
    "steps_linked": WHOLE,
    "collisions": WHOLE,
    "least_distance": REAL,
    "least_border": REAL,
    "range_sum": REAL,
    "effort_sum": REAL,
    "change_sum": REAL,
    "reward_sum": REAL,
}

WORLD = record(
    seed=KEY,
    episode=WHOLE,  # episodes begun since the seed was set
    key=KEY,  # of this episode's link noise
    step=WHOLE,
    slot=WHOLE,  # the newest row of the delay line
    clock=REAL,  # where in a recording the episode began
    position=VECTOR,
    previous=VECTOR,  # the position a step ago
    velocity=VECTOR,
    centroid=VECTOR,  # of the team
    # What the relay has worked out from its senses.
    travelled=VECTOR,  # since the oldest moment that its measurements can be from
    min_bearing=REAL,
    max_bearing=REAL,
    min_bearing_rate=REAL,
    max_bearing_rate=REAL,
    nearest_range=REAL,
    link=REAL,
    next_base=VECTOR,  # the bearing law's next command
    # The last command, stage by stage.
    action=VECTOR,
    flown_base=VECTOR,
    asked=VECTOR,
    safe=VECTOR,  # the shield's answer
    command=VECTOR,
    change=REAL,  # from the command before
    **TOTALS,  # over the episode
    facts=FACTS,
    extremes=EXTREMES,
    outcome=OUTCOME,
    sight=RELAY_VIEW,
    residual=FLAG,  # whether the relay's action adds to the law's command
    shielded=FLAG,
)

AGENT = record(
    key=KEY,
    position=VECTOR,
    velocity=VECTOR,
    distance=REAL,
    # What the relay senses of it.
    recalled=VECTOR,  # its true offset when it was measured
    track=VECTOR,  # the bearing from the cone's sensor, held at a border while unseen
    bearing=VECTOR,  # the same, unless the all-round sensor has it
    range=REAL,  # its distance, or infinity beyond that sensor's reach
    # What it is doing.
    heading=VECTOR,
    wish=VECTOR,  # its velocity over its top speed, where that is worked out one agent at a time
    redraw_step=WHOLE,
    sample=WHOLE,  # its place in a recording
    behaviour="i1",
    manoeuvre="i1",
    seen=FLAG,
    in_view=FLAG,
    colliding=FLAG,
)
