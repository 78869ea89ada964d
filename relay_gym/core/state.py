"""The records that the rules read and write. All state is in arrays of these, so it copies."""

from typing import Any, TypeAlias

import numpy as np

# Numba records have no static type; these names say which layout an argument has.
Constants: TypeAlias = Any
World: TypeAlias = Any
Agent: TypeAlias = Any
Outcome: TypeAlias = Any
View: TypeAlias = Any
Fence: TypeAlias = Any
Team: TypeAlias = np.ndarray  # one world's row of AGENT records

VECTOR, REAL, WHOLE, FLAG, KEY = "c16", "f8", "i8", "?", "u8"


def record(**fields: str) -> np.dtype:
    """A layout whose fields read as attributes, compiled or not."""
    assert not set(fields) & set(dir(np.record)), "NumPy's own attribute would hide the field"
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


WORLD = record(
    seed=KEY,
    episode=WHOLE,  # episodes begun since the seed was set
    key=KEY,  # of this episode's link noise
    step=WHOLE,
    slot=WHOLE,  # the newest row of the delay line
    position=VECTOR,
    velocity=VECTOR,
    # What the relay has worked out from its senses.
    travelled=VECTOR,  # since its measurements were taken
    min_bearing=REAL,
    max_bearing=REAL,
    min_bearing_rate=REAL,
    max_bearing_rate=REAL,
    nearest_range=REAL,
    link=REAL,
    next_base=VECTOR,  # the bearing law's next command
    # The last command, stage by stage.
    flown_base=VECTOR,
    asked=VECTOR,
    command=VECTOR,
    # Totals over the episode.
    steps_in_view=WHOLE,
    steps_linked=WHOLE,
    collisions=WHOLE,
    least_distance=REAL,
    range_sum=REAL,
    effort_sum=REAL,
    reward_sum=REAL,
    residual=FLAG,  # whether the relay's action adds to the law's command
)

AGENT = record(
    key=KEY,
    position=VECTOR,
    velocity=VECTOR,
    distance=REAL,
    # What the relay senses of it.
    track=VECTOR,  # the bearing from the cone's sensor, held at a border while unseen
    bearing=VECTOR,  # the same, unless the all-round sensor has it
    range=REAL,  # its distance, or the sensor's reach if that is less
    # What it is doing.
    heading=VECTOR,
    redraw_step=WHOLE,
    behaviour="i1",
    manoeuvre="i1",
    seen=FLAG,
    in_view=FLAG,
    colliding=FLAG,
)

# One half-plane of the shield: normal · velocity ≤ bound.
FENCE = record(normal=VECTOR, bound=REAL)

# What happened in an environment step, which for the agents spans several simulation steps.
OUTCOME = record(
    relay_reward=REAL,
    agents_reward=REAL,
    finished=FLAG,
    all_in_view=FLAG,
    collision=FLAG,
    all_linked=FLAG,
    min_distance=REAL,
    cost=REAL,
    shield_change=REAL,
)
