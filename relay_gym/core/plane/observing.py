"""What each side observes."""

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.stages import each_world
from relay_gym.core.model.senses import border_distance, bounded, scaled
from relay_gym.core.model.state import WIDE, Agent, Design, Physics, View, World
from relay_gym.core.model.vectors import clip, direction, limit


@each_world
def observe_relay(d: Design, world: World) -> None:
    """Fill the relay's `sight` from what it has sensed and from the law's next command."""
    found, view = world.extremes, world.sight
    low, high = bounded(found.low * d.bearing_scale), bounded(found.high * d.bearing_scale)
    least = min(found.least, d.range_unit)
    per_second = (world.step > 0) / d.sample_time
    low_rate = (low - world.min_bearing) * per_second
    high_rate = (high - world.max_bearing) * per_second
    range_rate = (least - world.nearest_range) * per_second
    world.min_bearing_rate += (low_rate - world.min_bearing_rate) * d.rate_filter
    world.max_bearing_rate += (high_rate - world.max_bearing_rate) * d.rate_filter
    world.min_bearing, world.max_bearing, world.nearest_range = low, high, least

    view.min_bearing, view.max_bearing = low, high
    view.min_bearing_rate = bounded(world.min_bearing_rate)
    view.max_bearing_rate = bounded(world.max_bearing_rate)
    view.min_lost, view.max_lost = 1.0 * found.lost_low, 1.0 * found.lost_high

    per_speed = 1.0 / d.agent_speed
    view.nearest_range = least / d.range_unit
    view.nearest_cos, view.nearest_sin = scaled(found.nearest, 1.0 * (least < d.range_unit))
    view.nearest_range_rate = bounded(range_rate * per_speed)
    view.velocity_x, view.velocity_y = scaled(world.velocity + world.drift, per_speed)
    view.last_command_x, view.last_command_y = scaled(world.command, per_speed)
    view.weakest_link = clip(world.link, 0.0, WIDE)

    view.base_x, view.base_y = scaled(limit(world.next_base, d.top_speed), 1.0 / d.top_speed)
    # Read back as float32, so that a zero residual and the `bearing` policy agree to the bit.
    world.next_base = complex(np.float64(view.base_x), np.float64(view.base_y)) * d.top_speed


@rule
def observe_team(c: Physics, world: World, view: View) -> None:
    """The agents see the true state, with no delay or noise."""
    view.relay_velocity_x, view.relay_velocity_y = scaled(world.velocity, 1.0 / c.agent_speed)


@rule
def observe_agent(c: Physics, world: World, agent: Agent, view: View) -> None:
    offset, per_gap = agent.position - world.position, 0.5 / c.safe_distance
    view.x, view.y = scaled(offset, 1.0 / c.start_far)
    view.bearing_cos, view.bearing_sin = scaled(direction(offset, agent.distance), 1.0)
    view.ring_distance = bounded((agent.distance - c.safe_distance) * per_gap)
    view.border_distance = bounded(border_distance(c, offset) * per_gap)
    view.from_centroid_x, view.from_centroid_y = scaled(agent.position - world.centroid, per_gap)
