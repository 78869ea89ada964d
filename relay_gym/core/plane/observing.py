"""What each side observes."""

import numpy as np

from relay_gym.core.model.senses import border_distance, bounded, scaled
from relay_gym.core.model.state import WIDE, Agent, Constants, Observation, World
from relay_gym.core.model.vectors import clip, direction, limit
from relay_gym.machinery.jit import rule
from relay_gym.machinery.stages import each_world


@each_world
def observe_relay(nominal: Constants, world: World) -> None:
    """Fill the relay's `observation` from what it has sensed and from the law's next command."""
    found, obs = world.extremes, world.observation
    low = bounded(found.low * nominal.bearing_scale)
    high = bounded(found.high * nominal.bearing_scale)
    least = min(found.least, nominal.range_unit)
    per_second = (world.step > 0) / nominal.sample_time
    low_rate = (low - world.min_bearing) * per_second
    high_rate = (high - world.max_bearing) * per_second
    range_rate = (least - world.nearest_range) * per_second
    world.min_bearing_rate += (low_rate - world.min_bearing_rate) * nominal.rate_filter
    world.max_bearing_rate += (high_rate - world.max_bearing_rate) * nominal.rate_filter
    world.min_bearing, world.max_bearing, world.nearest_range = low, high, least

    obs.min_bearing, obs.max_bearing = low, high
    obs.min_bearing_rate = bounded(world.min_bearing_rate)
    obs.max_bearing_rate = bounded(world.max_bearing_rate)
    obs.min_lost, obs.max_lost = 1.0 * found.lost_low, 1.0 * found.lost_high

    per_speed = 1.0 / nominal.agent_speed
    obs.nearest_range = least / nominal.range_unit
    obs.nearest_cos, obs.nearest_sin = scaled(found.nearest, 1.0 * (least < nominal.range_unit))
    obs.nearest_range_rate = bounded(range_rate * per_speed)
    obs.velocity_x, obs.velocity_y = scaled(world.velocity + world.drift, per_speed)
    obs.last_command_x, obs.last_command_y = scaled(world.command, per_speed)
    obs.weakest_link = clip(world.link, 0.0, WIDE)

    obs.base_x, obs.base_y = scaled(
        limit(world.next_base, nominal.top_speed), 1.0 / nominal.top_speed
    )
    # Read back as float32, so that a zero residual and the `bearing` policy agree to the bit.
    world.next_base = complex(np.float64(obs.base_x), np.float64(obs.base_y)) * nominal.top_speed


@rule
def observe_team(true: Constants, world: World, obs: Observation) -> None:
    """Fill in the agents' observation. They see the true state, with no delay or noise."""
    obs.relay_velocity_x, obs.relay_velocity_y = scaled(world.velocity, 1.0 / true.agent_speed)


@rule
def observe_agent(true: Constants, world: World, agent: Agent, obs: Observation) -> None:
    offset, per_gap = agent.position - world.position, 0.5 / true.safe_distance
    obs.x, obs.y = scaled(offset, 1.0 / true.start_far)
    obs.bearing_cos, obs.bearing_sin = scaled(direction(offset, agent.distance), 1.0)
    obs.ring_distance = bounded((agent.distance - true.safe_distance) * per_gap)
    obs.border_distance = bounded(border_distance(true, offset) * per_gap)
    obs.from_centroid_x, obs.from_centroid_y = scaled(agent.position - world.centroid, per_gap)
