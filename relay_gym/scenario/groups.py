"""Every setting, in its group, with its default (that of `field`) and its allowed values."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relay_gym.scenario.values import Ranges

MAX_AGENTS = 1_000
_TINY, _HUGE = 1e-6, 1e6  # inside these, no product of settings overflows


def _number(default: Any, low: float = 0, high: float = _HUGE, *, unlimited: bool = False) -> Any:
    return dataclasses.field(default=default, metadata={"range": (low, high), "inf": unlimited})


def _optional(low: float, high: float = _HUGE, *, unlimited: bool = False) -> Any:
    """Declare a setting that is None on the plane, or in a scenario with no radio."""
    return _number(None, low, high, unlimited=unlimited)


@dataclass(frozen=True, kw_only=True)
class Team:
    """The agents."""

    n_agents: int = _number(3, 1, MAX_AGENTS)
    """Number of agents."""
    agent_speed: float = _number(5.0, _TINY)
    """Top speed of an agent."""
    behaviour: str | Sequence[str] = "mixed"
    """One name for the team, or one an agent: still, wander, escape, ram, dart, weave, patrol,
    pincer, mixed or, over terrain, hide."""
    team_radius: float = _number(15.0, unlimited=True)
    """Distance from the team's centroid past which an agent is turned back."""
    start_near: float = _number(12.0, _TINY)
    """Least starting distance of an agent."""
    start_far: float = _number(24.0, _TINY)
    """Greatest starting distance of an agent."""
    start_spread: float = _number(0.7, 0, 1)
    """Share of the cone in which agents start."""
    even_starts: bool = False
    """Over terrain: whether episodes start evenly over the walkable ground, narrow streets too, at
    a heading that gives a view. Otherwise they gather in open places, at heading_deg."""
    action_repeat: int = _number(5, 1, 10_000)
    """Simulation steps for which the agents hold an action."""


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """What the relay senses."""

    fov_deg: float = _number(90.0, 1, 180)
    """Whole angle of the sensor cone."""
    heading_deg: float = _number(-90.0, -_HUGE)
    """World direction of the cone's bisector; in 3D, at the start."""
    vertical_fov_deg: float | None = _optional(1, 179)
    """3D: whole height of the image, where fov_deg is its width."""
    tilt_deg: float | None = _optional(-90, 90)
    """3D: how far the camera points down."""
    sense_distance: float = _number(10.0, _TINY, unlimited=True)
    """Reach of the all-round range sensor."""
    delay: float = _number(0.3)
    """Age of every measurement of the agents."""
    bearing_noise_deg: float = _number(1.0, 0, 20)
    """Standard deviation of a measured bearing."""
    blind: bool = True
    """Whether an agent outside the cone is unseen, and held at the border where last seen."""
    link_noise: float = _number(0.05, 0, 1)
    """Relative standard deviation of the measured link."""
    range_error: float = _number(0.0)
    """Largest error of a measured range."""
    yaw_error_deg: float = _number(0.0, 0, 45)
    """Largest angle by which the sensor points away from where the relay believes."""
    dropout: float = _number(0.0, 0, 1)
    """Chance in each step that an agent's readings begin a gap of 3 steps."""


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """The relay, and its baseline controller."""

    relay_speed: float = _number(7.0, _TINY, unlimited=True)
    """Speed cap of the relay."""
    relay_accel: float = _number(math.inf, _TINY, unlimited=True)
    """Acceleration limit of the relay, in m/s²."""
    lag: float = _number(0.4)
    """Time constant with which the relay's velocity follows its command."""
    dead_time: float = _number(0.0)
    """Time before a command begins to act."""
    climb_speed: float | None = _optional(_TINY, unlimited=True)
    """3D: speed cap up and down, where relay_speed is the level one."""
    yaw_rate_deg: float | None = _optional(0, 3600)
    """3D: fastest turn, in degrees a second."""
    position_error: float | None = _optional(0)
    """3D: how far the relay's own level position may be off."""
    height_error: float | None = _optional(0)
    """3D: how far its own height may be off, against the map's."""
    ceiling: float | None = _optional(-_HUGE, unlimited=True)
    """3D: the relay's commands are limited so that it stays under this height, in the map's datum.
    The shield overrules that if it must pull up to avoid a collision."""
    gain: float | None = _number(None)
    """Gain of the bearing law, in m/s; None is the critical gain."""
    avoidance: bool = True
    """Whether the bearing law includes the paper's collision avoidance."""
    shield: bool = False
    """Whether the relay's command passes through the safety filter."""
    residual_speed: float = _number(5.0)
    """Speed that a residual action of 1 adds to the bearing law."""


@dataclass(frozen=True, kw_only=True)
class World:
    """The place and the episode."""

    dimensions: int = _number(2, 2, 3)
    """2 or 3. It comes with the preset, and cannot be changed."""
    terrain: Sequence[str] | None = None
    """3D: town, flat, a city, or a file of heights or outlines, on which the agents walk. With
    none, they fly. Episodes take several maps in turn."""
    wind: float = _number(0.0)
    """Speed of a drift that the autopilot does not cancel."""
    safe_distance: float = _number(5.0, _TINY)
    """An agent nearer than this is a collision, and so is flying lower than this."""
    link_range: float = _number(40.0, _TINY, unlimited=True)
    """Reach of the link. With a radio, it is only the unit of the observed weakest_link."""
    dt: float = _number(0.1, _TINY, 10)
    """Length of a simulation step."""
    duration: float = _number(30.0, _TINY, 1e9, unlimited=True)
    """Length of an episode."""
    randomize: Mapping[str, tuple[float, float]] = dataclasses.field(default_factory=Ranges)
    """Ranges from which physical settings are drawn for each episode, such as lag 0.3 0.7. The
    relay is not told the draws."""


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The radio, with which linked means that each walker gets its rate."""

    frequency_ghz: float | None = _optional(0.1, 100)
    """Setting it turns the radio on, over any terrain."""
    bandwidth_mhz: float | None = _optional(1e-3, 1e5)
    """The one band that all hops share."""
    noise_figure_db: float | None = _optional(0, 100)
    """Of every receiver."""
    agent_power_dbm: float | None = _optional(-100, 100)
    """What a walker transmits."""
    relay_power_dbm: float | None = _optional(-100, 100)
    """What the relay transmits."""
    backhaul_gain_db: float | None = _optional(-100, 100)
    """Of both steered antennas of the hop to the station."""
    shannon_share: float | None = _optional(0.01, 1)
    """The share of Shannon's bound that a hop achieves."""
    max_efficiency: float | None = _optional(0.01, 100)
    """The most that a hop carries, in bit/s/Hz."""
    demand_mbps: float | None = _optional(_TINY)
    """The rate that each walker needs."""
    station: bool = True
    """Whether the data goes to a base station. Without one, the walkers talk to each other."""
    station_near: float | None = _optional(_TINY, 1e5)
    """Least distance of the station from the team's start."""
    station_far: float | None = _optional(_TINY, 1e5)
    """Greatest distance of the station from the team's start."""
    station_height: float | None = _optional(_TINY)
    """Of its mast, which stands on walkable ground."""
    station_position: tuple[float, float, float] | None = None
    """x, y and z of a real mast's top, in place of the draw."""


@dataclass(frozen=True, kw_only=True)
class Reward:
    """What each side pays and earns."""

    view_weight: float = _number(1.0)
    """Relay's penalty for a step with an agent out of view."""
    collision_weight: float = _number(2.0)
    """Relay's penalty for a step with a collision."""
    link_weight: float = _number(0.15)
    """Relay's penalty for a step on which the link is lost."""
    served_weight: float = _number(0.0)
    """Relay's penalty for a step on which an agent is out of view, or the link is lost, or both."""
    stretch_weight: float = _number(0.15)
    """Relay's further penalty, in full when the farthest agent is at twice the link range, or with
    a radio when the rate is 0."""
    effort_weight: float = _number(0.0)
    """Relay's penalty for each m/s that it commands."""
    smoothness_weight: float = _number(0.0)
    """Relay's penalty for each m/s by which its command changes in a step."""
    risk_weight: float = _number(0.0)
    """Relay's penalty for each metre that an agent could get past the safety ring or a border
    before the relay can react."""
    escape_weight: float = _number(1.0)
    """Agents' reward for a step with an agent out of view."""
    ram_weight: float = _number(1.0)
    """Agents' reward for a step with a collision."""
    cut_weight: float = _number(0.0)
    """Agents' reward for a step on which the link is lost."""
    shaping_weight: float = _number(0.05)
    """Share of escape_weight and ram_weight that is paid for coming close to earning them."""
    metrics: Sequence[str] = ()
    """Built-in metrics to report, each with its weight in the relay's reward if it is to have one,
    such as power_w -0.001."""


GROUPS = {x.__name__.lower(): x for x in (Team, Sensor, Vehicle, World, Radio, Reward)}
