"""`Senses`: the part of `Pilot` that knows what its measurements are."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relay_gym.errors import InputError

HUGE = 1e9
CLOCK_ROUNDING = 1e-6  # s


class UnusableError(Exception):
    """Its arguments are a status and a reason."""


class Motion(NamedTuple):
    """The relay's own, as `Pilot.step` was given it."""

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
    rehearsal: dict[str, Any]
    """Measurements on which to compile."""
    lost: str | None
    """After `observe`: why an agent is not in view, if one is not."""
    unranged: str | None
    """And why one lacks a range that the shield needs."""
    unforeseen: str | None = None
    """And why one may be where the shield's earlier steps did not allow for."""

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def move(self, time: float, motion: Motion) -> dict[str, str]:
        """Take in the relay's own motion. Gives a status and a reason for each broken premise."""

    def hear(self, time: float, station: Any, snrs: tuple[Any, Any]) -> bool:
        """Take in the radio's readings, and say whether all that it needs came."""
        if any(x is not None for x in (station, *snrs)):
            raise InputError("station_position and the SNRs need a radio, such as 'uplink' has.")
        return True

    @abstractmethod
    def observe(self, time: float, since: float, link: float, seen: Detections) -> np.ndarray:
        """The policy's observation, as a batch of one. `since` the last is 0 if there was none."""

    @abstractmethod
    def command(self, action: np.ndarray, doubtful: bool, uneven: bool) -> tuple[Any, bool, bool]:
        """For the policy's action: the command; whether the measurements alone show the state to
        be safe; and whether to be unsafe. If it is `doubtful`, the shield works to make it safe."""

    @abstractmethod
    def safe(self) -> Any:
        """The command that the shield always has."""

    def wait(self, hovers: bool) -> Any:
        """The command when the relay's own motion is known, and nothing else."""
        return 0 if hovers else self.safe()

    @abstractmethod
    def send(self, command: Any, time: float) -> np.ndarray:
        """Note a command, or 0 to hover, and give it in the user's frame."""


def vector(name: str, value: Any, size: int) -> list[float]:
    try:
        parts = value.tolist() if isinstance(value, np.ndarray) else list(value)
        if len(parts) == size and all(abs(part) < HUGE for part in parts):
            return parts
    except TypeError:
        pass
    raise InputError(f"{name}={reprlib.repr(value)} is not {size} finite numbers.")
