"""`Senses`: the part of `Pilot` that knows what its measurements are."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relay_gym.core.observed import Observed
from relay_gym.errors import InputError
from relay_gym.scenario import Scenario

HUGE = 1e9
CLOCK_ROUNDING = 1e-6  # s


class UnusableError(Exception):
    """The measurements cannot be used. The error's arguments are a status and a reason."""


class Motion(NamedTuple):
    """The relay's motion, as it was given to `Pilot.step`."""

    velocity: Any
    position: Any
    heading_deg: Any
    yaw_rate_deg: Any


class Detections(NamedTuple):
    bearings_deg: Any
    ranges: Any
    ids: Sequence[Hashable] | None
    in_view: Sequence[bool] | None
    taken: np.ndarray | None  # when, if not `delay` ago


class Senses(ABC):
    scenario: Scenario
    count = 1  # of worlds, for the keys of a Dict observation
    imagined_keys: Observed | None = None
    """What a planner observes in the worlds that it imagines."""
    team_size: int
    """The number of agents that the relay follows. `observe` sets it."""
    rehearsal: dict[str, Any]
    """Made-up measurements, with which `Pilot` compiles its code before a flight."""
    lost: str | None
    """Why an agent is not in view, or None if all are. `observe` sets it."""
    unranged: str | None
    """Why an agent lacks a range that the shield needs, or None."""
    unforeseen: str | None = None
    """Why an agent may be somewhere that the shield's earlier steps did not allow for, or None."""

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def move(self, time: float, motion: Motion) -> dict[str, str]:
        """Record the relay's motion. Return a status and a reason for each premise that it
        breaks."""

    def hear(self, time: float, station: Any, snrs: tuple[Any, Any]) -> bool:
        """Take in the radio's readings, or refuse them all. Return whether none was missing."""
        if any(x is not None for x in (station, *snrs)):
            raise InputError("station_position and the SNRs need a radio, such as 'uplink' has.")
        return True

    @abstractmethod
    def checked(self, time: float, seen: Detections) -> Any:
        """Return the detections in the form that `observe` takes, or refuse them. This changes no
        state."""

    @abstractmethod
    def observe(self, time: float, since: float, link: float, detections: Any) -> np.ndarray:
        """Return the default vector, as a batch of one. `since` is the time since the last
        observation, or 0 if there was none."""

    @abstractmethod
    def sensed(self) -> tuple[np.ndarray, ...]:
        """Return the arrays from which the keys of a Dict observation are made, as a simulator
        does. Call it after `observe`."""

    @abstractmethod
    def command(self, action: np.ndarray, doubtful: bool, uneven: bool) -> tuple[Any, bool, bool]:
        """Return the command for the policy's action, whether the measurements alone show the state
        to be safe, and whether they show it to be unsafe. If the state is `doubtful`, the shield
        works to make it safe."""

    @abstractmethod
    def safe(self) -> Any:
        """Return the command that the shield can always fall back on."""

    def wait(self, hovers: bool) -> Any:
        """Return the command to fly when the relay knows its motion, but has no usable reading of
        the agents."""
        return 0 if hovers else self.safe()

    @abstractmethod
    def send(self, command: Any, time: float) -> np.ndarray:
        """Record a command, which may be 0 to hover, and return it in the user's frame."""


def vector(name: str, value: Any, size: int) -> list[float]:
    try:
        parts = value.tolist() if isinstance(value, np.ndarray) else list(value)
        if len(parts) == size and all(abs(part) < HUGE for part in parts):
            return parts
    except TypeError:
        pass
    raise InputError(f"{name}={reprlib.repr(value)} is not {size} finite numbers.")


def reading(name: str, value: Any) -> float:
    """Return one measured number, which is NaN if it is missing."""
    if value is None:
        return math.nan
    if not isinstance(value, float) and (isinstance(value, str) or np.ndim(value)):
        raise InputError(f"{name}={reprlib.repr(value)} is not one number.")
    return float(value)


def listed(name: str, values: Any, count: int) -> list[Any]:
    """Return an argument that has an entry for each of `count` agents."""
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{name}={reprlib.repr(values)} does not list each of {count} agents.")
    return list(values)


def identities(seen: Detections, count: int) -> tuple[list[Hashable], list[bool | None]]:
    """Return each agent's name, and whether the camera is said to see it."""
    names: list[Any] = list(range(count)) if seen.ids is None else listed("ids", seen.ids, count)
    if seen.ids is not None and not all(isinstance(name, Hashable) for name in names):
        raise InputError(f"ids={reprlib.repr(seen.ids)} must be names or numbers.")
    if seen.in_view is None:
        return names, [None] * count
    return names, [x if x is None else bool(x) for x in listed("in_view", seen.in_view, count)]
