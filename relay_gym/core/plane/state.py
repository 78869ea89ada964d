"""The plane's records. All state is in arrays of these, so it copies."""

from typing import Any, TypeAlias

from relay_gym.core.model.state import (
    AGENT_FIELDS,
    BROAD,
    SIGNED,
    UNIT,
    WIDE,
    WORLD_FIELDS,
    record_of,
)
from relay_gym.machinery.lanes import FLAG, REAL, VECTOR, WHOLE, record

Guard: TypeAlias = Any
Fence: TypeAlias = Any

# What each side observes: every entry's name and bounds. docs/environment.md explains them.
RELAY_BOUNDS = {
    "min_bearing": BROAD,
    "max_bearing": BROAD,
    "min_bearing_rate": BROAD,
    "max_bearing_rate": BROAD,
    "min_lost": UNIT,
    "max_lost": UNIT,
    "nearest_range": UNIT,
    "nearest_cos": SIGNED,
    "nearest_sin": SIGNED,
    "nearest_range_rate": BROAD,
    "velocity_x": BROAD,
    "velocity_y": BROAD,
    "base_x": SIGNED,
    "base_y": SIGNED,
    "weakest_link": (0.0, WIDE),
    "last_command_x": BROAD,
    "last_command_y": BROAD,
}
# The agents observe these once, and then AGENT_BOUNDS for each agent.
TEAM_BOUNDS = {"relay_velocity_x": BROAD, "relay_velocity_y": BROAD}
AGENT_BOUNDS = {
    "x": BROAD,
    "y": BROAD,
    "bearing_cos": SIGNED,
    "bearing_sin": SIGNED,
    "ring_distance": BROAD,
    "border_distance": BROAD,
    "from_centroid_x": BROAD,
    "from_centroid_y": BROAD,
}
RELAY_OBSERVATION = record_of(RELAY_BOUNDS)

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

WORLD = record(
    **WORLD_FIELDS,
    # What the relay has worked out from its senses.
    min_bearing=REAL,
    max_bearing=REAL,
    min_bearing_rate=REAL,
    max_bearing_rate=REAL,
    nearest_range=REAL,
    extremes=EXTREMES,
    observation=RELAY_OBSERVATION,
    flown_base=VECTOR,  # the law's part in the last command
    safe=VECTOR,  # the shield's answer
    travelled=VECTOR,  # since the oldest moment that its measurements can be from
    # What the commands that are still pending will do: to its velocity, and to its position.
    foreseen=VECTOR,
    ahead=VECTOR,
    velocity_error=REAL,  # by how much that velocity may be wrong
    seconds=REAL,  # since the episode began
    low_kept=REAL,  # what the shield remembers of each border's gap
    high_kept=REAL,
)

AGENT = record(
    **AGENT_FIELDS,
    recalled=VECTOR,  # its true offset when it was measured
    track=VECTOR,  # the bearing from the cone's sensor, held at a border while unseen
    bearing=VECTOR,  # the same, unless the all-round sensor has it
    # For a reading that is held: how much older it is than the others, and the relay's way since.
    stale=REAL,
    moved=VECTOR,
    anchor=VECTOR,  # where the relay was at the oldest moment that the reading can be from
    silent=WHOLE,  # steps since that reading came
)
