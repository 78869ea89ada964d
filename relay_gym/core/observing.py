"""What each side observes. Every entry is named and bounded here; docs/environment.md explains."""

import numpy as np

from relay_gym.core.behaviours import centroid
from relay_gym.core.control import bearing_law, extremes
from relay_gym.core.jit import rule
from relay_gym.core.sensing import border_distance
from relay_gym.core.state import Constants, Team, View, World, record
from relay_gym.core.vectors import clip, direction, half_tangent, limit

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


@rule
def _bounded(value: float) -> float:
    return clip(value, -WIDE, WIDE)


@rule
def _scaled(vector: complex, scale: float) -> tuple[float, float]:
    return _bounded(vector.real * scale), _bounded(vector.imag * scale)


@rule
def observe_relay(c: Constants, world: World, team: Team, view: View) -> None:
    """Fill the relay's `view` from what it has sensed, and work out the law's next command."""
    lowest, highest, nearest = extremes(team)
    low = _bounded(half_tangent(team[lowest].track) * c.bearing_scale)
    high = _bounded(half_tangent(team[highest].track) * c.bearing_scale)
    least = min(team[nearest].range, c.range_unit)
    per_second = 1.0 / c.dt if world.step > 0 else 0.0
    low_rate = (low - world.min_bearing) * per_second
    high_rate = (high - world.max_bearing) * per_second
    range_rate = (least - world.nearest_range) * per_second
    world.min_bearing_rate += (low_rate - world.min_bearing_rate) * c.rate_filter
    world.max_bearing_rate += (high_rate - world.max_bearing_rate) * c.rate_filter
    world.min_bearing, world.max_bearing, world.nearest_range = low, high, least

    view.min_bearing, view.max_bearing = low, high
    view.min_bearing_rate = _bounded(world.min_bearing_rate)
    view.max_bearing_rate = _bounded(world.max_bearing_rate)
    view.min_lost = view.max_lost = 0.0
    for i in range(len(team)):
        if not team[i].seen and team[i].track.imag < 0.0:
            view.min_lost = 1.0
        elif not team[i].seen:
            view.max_lost = 1.0

    per_speed = 1.0 / c.agent_speed
    view.nearest_range = least / c.range_unit
    view.nearest_cos, view.nearest_sin = _scaled(
        team[nearest].bearing, 1.0 * (least < c.range_unit)
    )
    view.nearest_range_rate = _bounded(range_rate * per_speed)
    view.velocity_x, view.velocity_y = _scaled(world.velocity, per_speed)
    view.last_command_x, view.last_command_y = _scaled(world.command, per_speed)
    view.weakest_link = clip(world.link, 0.0, WIDE)

    base = limit(bearing_law(c, team, lowest, highest, nearest), c.top_speed)
    view.base_x, view.base_y = _scaled(base, 1.0 / c.top_speed)
    # Read back as float32, so that a zero residual and the `bearing` policy agree to the bit.
    world.next_base = complex(np.float64(view.base_x), np.float64(view.base_y)) * c.top_speed


@rule
def observe_agents(c: Constants, world: World, team: Team, shared: View, views: np.ndarray) -> None:
    """The agents see the true state, with no delay or noise."""
    shared.relay_velocity_x, shared.relay_velocity_y = _scaled(world.velocity, 1.0 / c.agent_speed)
    middle = centroid(team)
    per_start, per_gap = 1.0 / c.start_far, 0.5 / c.safe_distance
    for i in range(len(team)):
        agent, view = team[i], views[i]
        offset = agent.position - world.position
        view.x, view.y = _scaled(offset, per_start)
        view.bearing_cos, view.bearing_sin = _scaled(direction(offset, agent.distance), 1.0)
        view.ring_distance = _bounded((agent.distance - c.safe_distance) * per_gap)
        view.border_distance = _bounded(border_distance(c, offset) * per_gap)
        view.from_centroid_x, view.from_centroid_y = _scaled(agent.position - middle, per_gap)
