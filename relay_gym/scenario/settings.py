"""`Scenario`: every setting of the simulation, with its default and its allowed values."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym import theory
from relay_gym.errors import InputError, choice, real_number, refused, unknown, whole_number
from relay_gym.scenario.guarantees import Guarantee, guarantees_of

BEHAVIOURS = ("still", "wander", "escape", "ram", "dart", "weave", "patrol", "pincer", "mixed")
MAX_AGENTS = 1_000
MAX_DELAY_STEPS = 10_000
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
    risk_weight: float = _number(0.0)
    """Relay's penalty for each metre that an agent could get past the safety ring or a border
    before the relay can react."""
    escape_weight: float = _number(1.0)
    """Agents' reward for a step with an agent out of view."""
    ram_weight: float = _number(1.0)
    """Agents' reward for a step with a collision."""
    shaping_weight: float = _number(0.05)
    """Share of those two rewards that is paid for coming close to them."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, _checked(field, getattr(self, field.name)))
        self._check_combinations()

    def _check_combinations(self) -> None:
        def require(holds: bool, name: str, relation: str, other: str) -> None:
            if not holds:
                allowed = f"{relation} {other}={getattr(self, other):g}"
                raise refused(name, getattr(self, name), allowed)

        safe = self.safe_distance
        require(self.sense_distance > safe, "sense_distance", "more than", "safe_distance")
        require(self.link_range > safe, "link_range", "more than", "safe_distance")
        require(self.start_near >= safe, "start_near", "at least", "safe_distance")
        require(self.start_far >= self.start_near, "start_far", "at least", "start_near")
        require(self.duration >= self.dt, "duration", "at least", "dt")
        longest = f"at most {MAX_DELAY_STEPS:,} steps of"
        require(self.delay_steps <= MAX_DELAY_STEPS, "delay", longest, "dt")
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
        settings = dataclasses.asdict(self)
        return {name: "inf" if value == math.inf else value for name, value in settings.items()}

    def guarantees(self) -> dict[str, Guarantee]:
        """What is proved of these settings, and which of them break the other proofs."""
        return guarantees_of(self)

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
        return round(self.delay / self.dt, 9)  # or 0.3 / 0.1 falls short of 3

    @property
    def range_unit(self) -> float:
        """The distance that the relay observes as a range of 1."""
        return self.sense_distance if self.sense_distance < math.inf else 2 * self.start_far

    @property
    def retreat_speed(self) -> float:
        """The backward speed that no agent in the cone can outrun to a border or the relay."""
        return self.agent_speed / min(math.sin(self.half_angle), math.cos(self.half_angle))


SETTINGS = tuple(field.name for field in dataclasses.fields(Scenario))


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    """`value` in the field's own type."""
    if field.name == "behaviour":
        return _behaviour(value)
    if field.type is bool:
        if not isinstance(value, bool | np.bool_):
            raise refused(field.name, value, "true or false")
        return bool(value)
    if field.type is int:
        return whole_number(field.name, value, *field.metadata["range"])
    if value is None and field.default is None:
        return None
    if isinstance(value, str) and value.lower() == "inf":
        value = math.inf
    return real_number(field.name, value, *field.metadata["range"], unlimited=field.metadata["inf"])


def _behaviour(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return choice("behaviour", value, BEHAVIOURS)
    if not isinstance(value, Sequence | np.ndarray):
        raise InputError(f"behaviour={value!r} is not allowed: give a name or a list of names.")
    return tuple(choice("behaviour", name, BEHAVIOURS) for name in value)
