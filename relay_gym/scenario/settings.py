"""`Scenario`: the settings of a simulation, checked, and what follows from them."""

import copy
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from relay_gym import theory
from relay_gym.errors import InputError, refused, unknown
from relay_gym.metrics import listing
from relay_gym.scenario.behaviours import BEHAVIOURS, WITHOUT_TERRAIN
from relay_gym.scenario.envelope import Envelope
from relay_gym.scenario.groups import Radio, Reward, Sensor, Team, Vehicle, World
from relay_gym.scenario.guarantees import Guarantee, law_guarantees, shield_guarantees
from relay_gym.scenario.spatial import spatial_guarantees
from relay_gym.scenario.values import (
    ERRORS,
    RADIO,
    SPATIAL,
    check_dimensions,
    check_order,
    check_radio,
    checked,
)
from relay_gym.terrain.height_map import Terrain


@dataclass(frozen=True, kw_only=True)
class Scenario(Reward, Radio, World, Vehicle, Sensor, Team):
    """The settings of a simulation, in metres and seconds. The defaults are the `field` preset."""

    terrain: Terrain | None = None  # type: ignore[assignment]  # the flag's text, once it is read
    metrics: listing.Metrics = ()  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in SETTINGS:
            object.__setattr__(self, name, checked(_FIELDS, name, getattr(self, name)))
        if self.dimensions == 3:
            for name, default in SPATIAL.items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, default)
        if self.frequency_ghz:
            for name, default in RADIO.items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, default)
            object.__setattr__(self, "metrics", listing.with_radio(self.metrics))
        check_radio(vars(self), self.span)
        check_dimensions(vars(self), self.span)
        check_order(lambda name: (getattr(self, name),) * 2)
        check_order(self.span)
        if len(self.behaviours) != self.n_agents:
            allowed = f"one name, or one for each of n_agents={self.n_agents}"
            raise refused("behaviour", self.behaviour, allowed)

    def replace(self, /, **settings: Any) -> "Scenario":
        """Return a copy with some settings changed."""
        for name in settings:
            if name not in SETTINGS:
                raise unknown("setting", name, SETTINGS)
        if settings.get("dimensions", self.dimensions) != self.dimensions:
            ids = "RelayFoV3D-v0" if self.dimensions == 3 else "RelayFoV-v0"
            raise InputError(
                f"This scenario has dimensions={self.dimensions}, which cannot be changed. Play it "
                f"in {ids} or its two sister ids, or give another scenario."
            )
        return dataclasses.replace(self, **settings)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain JSON values. `load_scenario` reads this back."""
        settings = {name: getattr(self, name) for name in SETTINGS}
        settings["randomize"] = dict(self.randomize)
        settings["terrain"] = self.terrain and self.terrain.stored()
        settings["metrics"] = listing.stored(self.metrics)
        if self.dimensions == 2:
            for name in ("dimensions", "terrain", *SPATIAL):
                del settings[name]
        if not self.frequency_ghz:
            for name in ("frequency_ghz", *RADIO):
                del settings[name]
        return {name: "inf" if value == math.inf else value for name, value in settings.items()}

    def guarantees(self) -> dict[str, Guarantee]:
        """Return what is proved for these settings, and which of them break the other proofs."""
        if self.dimensions == 3:
            found = spatial_guarantees(self)
        else:
            found = law_guarantees(self.span, self.effective_gain, self.n_agents, self.avoidance)
            found |= shield_guarantees(self.span, self.shield)
        breaches = vars(self).get("_breaches", {})
        return {
            key: dataclasses.replace(
                x, broken_by=(*x.broken_by, *breaches.get(key.split("_")[0], ()))
            )
            for key, x in found.items()
        }

    def breached(self, breaches: dict[str, list[str]]) -> "Scenario":
        """Return an equal scenario, whose `law` and `shield` guarantees are also broken by these
        `breaches`."""
        if not any(breaches.values()):
            return self
        twin = copy.copy(self)
        vars(twin)["_breaches"] = breaches
        return twin

    def span(self, name: str) -> tuple[float, float]:
        """Return the least and the greatest value that a setting takes in any episode."""
        return self.randomize.get(name, (getattr(self, name),) * 2)

    @property
    def behaviours(self) -> tuple[str, ...]:
        """The behaviour of each agent."""
        if isinstance(self.behaviour, str):
            return (self.behaviour,) * self.n_agents
        return tuple(self.behaviour)

    @property
    def known_behaviours(self) -> tuple[str, ...]:
        return WITHOUT_TERRAIN if self.terrain is None else tuple(BEHAVIOURS)

    @property
    def reports_served(self) -> bool:
        """Whether its figures include `served`, as those of the preset `city` do."""
        return self.even_starts or self.served_weight > 0

    @property
    def has_several_maps(self) -> bool:
        """Whether `terrain` is a list, whose maps the episodes take in turn."""
        return self.terrain is not None and len(self.terrain.maps) > 1

    @property
    def has_errors(self) -> bool:
        """Whether any episode has wind, dead time or one of the sensors' bounded errors."""
        return any(self.span(name)[1] > 0 for name in ERRORS)

    @property
    def half_angle(self) -> float:
        """γ, in radians."""
        return math.radians(self.fov_deg) / 2

    @property
    def critical_gain(self) -> float:
        """The least gain with which `bearing` keeps this team in view."""
        return theory.critical_gain(self.fov_deg, self.agent_speed, self.n_agents)

    @property
    def effective_gain(self) -> float:
        """The gain that the bearing law flies with."""
        return self.critical_gain if self.gain is None else self.gain

    @property
    def vertical_gain(self) -> float:
        """In 3D, the gain up and down the image: the same multiple of its own critical gain."""
        critical = theory.critical_gain(
            self.vertical_fov_deg or self.fov_deg, self.agent_speed, self.n_agents
        )
        return critical * (self.effective_gain / self.critical_gain)

    @property
    def corner_cosine(self) -> float:
        """In 3D, between the camera's axis and a corner of its widest image."""
        halves = (math.radians(self.span(name)[1]) / 2 for name in ("fov_deg", "vertical_fov_deg"))
        return 1 / math.hypot(1, *map(math.tan, halves))

    @property
    def steps(self) -> int:
        """Simulation steps in an episode."""
        return math.ceil(min(round(self.duration / self.dt, 6), 2**62))

    @property
    def delay_steps(self) -> float:
        """The longest delay, true or assumed."""
        return round(
            max(self.span("delay")[1], self.delay) / self.dt, 9
        )  # or 0.3 / 0.1 falls short of 3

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
