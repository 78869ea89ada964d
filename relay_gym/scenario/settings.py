"""`Scenario`: every setting of the simulation, with its default and its allowed values."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relay_gym import theory
from relay_gym.errors import refused, unknown
from relay_gym.scenario.envelope import Envelope
from relay_gym.scenario.guarantees import Guarantee, law_guarantees, shield_guarantees
from relay_gym.scenario.values import Ranges, check_order, checked

MAX_AGENTS = 1_000
_TINY, _HUGE = 1e-6, 1e6  # inside these, no product of settings overflows


def _number(default: Any, low: float = 0, high: float = _HUGE, *, unlimited: bool = False) -> Any:
    return dataclasses.field(default=default, metadata={"range": (low, high), "inf": unlimited})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The settings of a simulation, in metres and seconds. The defaults are the `field` preset."""

    n_agents: int = _number(3, 1, MAX_AGENTS)
    """Number of agents."""
    fov_deg: float = _number(90.0, 1, 180)
    """Whole angle of the sensor cone."""
    heading_deg: float = _number(-90.0, -_HUGE)
    """World direction of the cone's bisector."""
    agent_speed: float = _number(5.0, _TINY)
    """Top speed of an agent."""
    gain: float | None = _number(None)
    """Gain of the bearing law, in m/s; None is the critical gain."""
    avoidance: bool = True
    """Whether the bearing law includes the paper's collision avoidance."""
    safe_distance: float = _number(5.0, _TINY)
    """An agent nearer than this is a collision."""
    sense_distance: float = _number(10.0, _TINY, unlimited=True)
    """Reach of the all-round range sensor."""
    dt: float = _number(0.1, _TINY, 10)
    """Length of a simulation step."""
    duration: float = _number(30.0, _TINY, 1e9, unlimited=True)
    """Length of an episode."""
    relay_speed: float = _number(7.0, _TINY, unlimited=True)
    """Speed cap of the relay."""
    relay_accel: float = _number(math.inf, _TINY, unlimited=True)
    """Acceleration limit of the relay, in m/s²."""
    lag: float = _number(0.4)
    """Time constant with which the relay's velocity follows its command."""
    delay: float = _number(0.3)
    """Age of every measurement of the agents."""
    bearing_noise_deg: float = _number(1.0, 0, 20)
    """Standard deviation of a measured bearing."""
    blind: bool = True
    """Whether an agent outside the cone is unseen, and held at the border where last seen."""
    link_range: float = _number(40.0, _TINY, unlimited=True)
    """Reach of the radio link."""
    link_noise: float = _number(0.05, 0, 1)
    """Relative standard deviation of the measured link."""
    team_radius: float = _number(15.0, unlimited=True)
    """Distance from the team's centroid past which an agent is turned back."""
    start_near: float = _number(12.0, _TINY)
    """Least starting distance of an agent."""
    start_far: float = _number(24.0, _TINY)
    """Greatest starting distance of an agent."""
    start_spread: float = _number(0.7, 0, 1)
    """Share of the cone in which agents start."""
    behaviour: str | Sequence[str] = "mixed"
    """One name for the team, or one an agent: still, wander, escape, ram, dart, weave, patrol,
    pincer or mixed."""
    shield: bool = False
    """Whether the relay's command passes through the safety filter."""
    residual_speed: float = _number(5.0)
    """Speed that a residual action of 1 adds to the bearing law."""
    action_repeat: int = _number(5, 1, 10_000)
    """Simulation steps for which the agents hold an action."""
    view_weight: float = _number(1.0)
    """Relay's penalty for a step with an agent out of view."""
    collision_weight: float = _number(2.0)
    """Relay's penalty for a step with a collision."""
    link_weight: float = _number(0.15)
    """Relay's penalty for a step with an agent out of link range."""
    stretch_weight: float = _number(0.15)
    """Relay's further penalty, in full when the farthest agent is at twice the link range."""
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
    shaping_weight: float = _number(0.05)
    """Share of those two rewards that is paid for coming close to them."""
    randomize: Mapping[str, tuple[float, float]] = dataclasses.field(default_factory=Ranges)
    """Ranges from which physical settings are drawn for each episode, such as lag 0.3 0.7. The
    relay is not told the draws."""

    def __post_init__(self) -> None:
        for name in SETTINGS:
            object.__setattr__(self, name, checked(_FIELDS, name, getattr(self, name)))
        check_order(lambda name: (getattr(self, name),) * 2)
        check_order(self.span)
        if len(self.behaviours) != self.n_agents:
            allowed = f"one name, or one for each of n_agents={self.n_agents}"
            raise refused("behaviour", self.behaviour, allowed)

    def replace(self, /, **settings: Any) -> "Scenario":
        """A copy with some settings changed."""
        for name in settings:
            if name not in SETTINGS:
                raise unknown("setting", name, SETTINGS)
        return dataclasses.replace(self, **settings)

    def to_dict(self) -> dict[str, Any]:
        """The settings as strict JSON holds them; `load_scenario` reads this back."""
        settings = vars(self) | {"randomize": dict(self.randomize)}
        return {name: "inf" if value == math.inf else value for name, value in settings.items()}

    def guarantees(self) -> dict[str, Guarantee]:
        """What is proved of these settings, and which of them break the other proofs."""
        law = law_guarantees(self.span, self.effective_gain, self.n_agents, self.avoidance)
        return law | shield_guarantees(self.span, self.shield)

    def span(self, name: str) -> tuple[float, float]:
        """The least and the greatest value that a setting takes in any episode."""
        return self.randomize.get(name, (getattr(self, name),) * 2)

    @property
    def behaviours(self) -> tuple[str, ...]:
        """The behaviour of each agent."""
        if isinstance(self.behaviour, str):
            return (self.behaviour,) * self.n_agents
        return tuple(self.behaviour)

    @property
    def half_angle(self) -> float:
        """γ, in radians."""
        return math.radians(self.fov_deg) / 2

    @property
    def critical_gain(self) -> float:
        return theory.critical_gain(self.fov_deg, self.agent_speed, self.n_agents)

    @property
    def effective_gain(self) -> float:
        """The gain that the bearing law flies with."""
        return self.critical_gain if self.gain is None else self.gain

    @property
    def steps(self) -> int:
        """Simulation steps in an episode."""
        return math.ceil(min(round(self.duration / self.dt, 6), 2**62))

    @property
    def delay_steps(self) -> float:
        """The longest delay."""
        return round(self.span("delay")[1] / self.dt, 9)  # or 0.3 / 0.1 falls short of 3

    @property
    def range_unit(self) -> float:
        """The distance that the relay observes as a range of 1."""
        return self.sense_distance if self.sense_distance < math.inf else 2 * self.start_far

    @property
    def retreat_speed(self) -> float:
        """The backward speed that no agent in the cone can outrun to a border or the relay."""
        return Envelope.of(self.span).least_speed


_FIELDS = {field.name: field for field in dataclasses.fields(Scenario)}
SETTINGS = tuple(_FIELDS)
