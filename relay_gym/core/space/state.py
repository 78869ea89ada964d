"""The records of three dimensions. docs/space.md explains the observations."""

from relay_gym.core.model.state import (
    AGENT_FIELDS,
    BROAD,
    SIGNED,
    UNIT,
    WIDE,
    WORLD_FIELDS,
    Bounds,
    record_of,
)
from relay_gym.machinery.lanes import FLAG, REAL, VECTOR, WHOLE, record
from relay_gym.terrain.lines import LINE

AROUND = 8  # directions in which horizons and cover are observed


def axes(name: str, bounds: tuple[float, float] = BROAD, names: str = "xyz") -> Bounds:
    return {f"{name}_{axis}": bounds for axis in names}


def around(name: str, bounds: tuple[float, float]) -> Bounds:
    return {f"{name}_{k}": bounds for k in range(AROUND)}


RELAY_BOUNDS = {
    **dict.fromkeys(("min_bearing", "max_bearing", "min_elevation", "max_elevation"), BROAD),
    **axes("centre"),
    **dict.fromkeys(("centre_cos", "centre_sin"), SIGNED),
    **axes("centre_velocity"),
    "spread": (0.0, WIDE),
    **axes("velocity"),
    "yaw_rate": BROAD,
    "headroom": BROAD,
    **axes("base", SIGNED),
    **axes("last_command"),
    "last_command_yaw": BROAD,
    "weakest_link": (0.0, WIDE),
    "hidden_share": UNIT,
    "nearest_range": UNIT,
    **axes("nearest", SIGNED),
    **axes("worst", names="xy"),
    **axes("worst_velocity", names="xy"),
    "worst_unseen": (0.0, WIDE),
    **dict.fromkeys(("sight", "sight_left", "sight_right"), BROAD),
    **dict.fromkeys(("coming_sight", "coming_sight_left", "coming_sight_right"), BROAD),
    **around("horizon", UNIT),
    **around("coming_horizon", UNIT),
}
FLYING_TEAM_BOUNDS = axes("relay_velocity")
FLYER_BOUNDS = {
    **dict.fromkeys("xyz", BROAD),
    **dict.fromkeys(("bearing_cos", "bearing_sin", "elevation"), SIGNED),
    **dict.fromkeys(("ring_distance", "side_distance", "vertical_distance"), BROAD),
    **axes("from_centroid"),
}
WALKING_TEAM_BOUNDS = FLYING_TEAM_BOUNDS | {"relay_yaw_rate": BROAD, "relay_headroom": BROAD}
WALKER_BOUNDS = {
    **FLYER_BOUNDS,
    **dict.fromkeys(("in_view", "clear", "cover", "enclosure"), UNIT),
    **around("cover", SIGNED),
    **around("enclosure", SIGNED),
}

# In each of the image's two planes, the agents furthest out by what the relay senses.
OUTERMOST = record(lowest=VECTOR, highest=VECTOR, low=REAL, high=REAL)

# What the relay sums over its estimates.
TEAM = record(centre=VECTOR, centre_z=REAL, moving=VECTOR, moving_z=REAL, hidden=REAL, rank=REAL)

WORLD = record(
    **WORLD_FIELDS,
    map=WHOLE,  # which of several
    layer=WHOLE,  # of the map
    position_z=REAL,
    previous_z=REAL,
    velocity_z=REAL,
    centroid_z=REAL,
    heading=REAL,
    facing=VECTOR,  # the unit vector at that heading
    looking=VECTOR,  # and where the camera really points
    yaw_rate=REAL,
    headroom=REAL,  # by how much the shield's check passes
    pose_error=VECTOR,  # from where the relay is to where it takes itself to be
    pose_error_z=REAL,
    # The pose that the relay takes its readings to be from.
    sensed_at=VECTOR,
    sensed_at_z=REAL,
    sensed_facing=VECTOR,
    south_west=VECTOR,  # the corners of a box round the relay and its team
    north_east=VECTOR,
    top=REAL,  # a bound on the surface in it
    line=LINE,  # the one that is being tested against the map
    team=TEAM,
    across=OUTERMOST,
    upward=OUTERMOST,
    least=REAL,  # the least sensed range,
    nearest=VECTOR,  # and that agent's direction in the camera frame
    nearest_z=REAL,
    next_base_z=REAL,  # `next_base` and `action` are in the level frame, and `command` is not
    action_z=REAL,
    action_yaw=REAL,
    command_z=REAL,
    command_yaw=REAL,
    due_lift=VECTOR,  # up + i·yaw rate
    observation=record_of(RELAY_BOUNDS),
)

AGENT = record(
    **AGENT_FIELDS,
    position_z=REAL,
    previous=VECTOR,
    previous_z=REAL,
    velocity_z=REAL,
    heading_z=REAL,
    wish_z=REAL,
    wake_step=WHOLE,  # when it next has something to decide
    leg=VECTOR,  # its next move on foot
    underfoot=WHOLE,  # about which cell it is in
    probed=WHOLE,  # and the one at which its sight line was last probed
    refuge=VECTOR,  # where it is going to hide
    recalled=VECTOR,  # its true offset when it was measured, in the level frame of that moment
    recalled_z=REAL,
    reading=VECTOR,  # its measured direction, in the camera frame
    reading_z=REAL,
    track=VECTOR,  # the direction that the law follows
    track_z=REAL,
    bearing=VECTOR,  # and the one that it avoids
    bearing_z=REAL,
    # Where the relay takes it to be.
    estimate=VECTOR,
    estimate_z=REAL,
    estimate_velocity=VECTOR,
    estimate_velocity_z=REAL,
    sighted=VECTOR,  # where its reading puts it
    sighted_z=REAL,
    standing=VECTOR,  # the last estimate that was on walkable ground
    estimate_cell=WHOLE,  # the cell of that, and the one that it is coming to
    coming_cell=WHOLE,
    unseen=REAL,  # seconds; infinite until it is first seen
    in_frame=FLAG,
    clear=FLAG,  # its sight line
    was_clear=FLAG,  # when it was measured
)
