"""`Model`: the base class for what the plane and space each add to `Simulator`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from relay_gym.core.model.constants import Values
from relay_gym.core.starts import Starts
from relay_gym.errors import InputError
from relay_gym.scenario import Scenario
from relay_gym.terrain.height_map import Terrain


class Model(ABC):
    WORLD: ClassVar[np.dtype]
    AGENT: ClassVar[np.dtype]
    POSITION_SIZE: ClassVar[int]  # complex numbers that hold a body's place, or a command
    BODY_COST: ClassVar[int]  # the time that a body takes, in planar ones
    MORE_DELAYED: ClassVar[int] = 0  # further complex numbers in a row of the delay line
    COMPILED_METRICS: ClassVar[int] = 0  # of the scenario's first, which the step itself works out

    @abstractmethod
    def true_of(self, scenario: Scenario, drawn: Mapping[str, Any] | None = None) -> Values: ...

    @abstractmethod
    def nominal_of(self, scenario: Scenario) -> Values: ...

    @abstractmethod
    def worst_of(self, scenario: Scenario) -> Values: ...

    @abstractmethod
    def _prepare(self) -> None:
        """Follow a new scenario, or refuse it."""

    @abstractmethod
    def _place(self, rows: np.ndarray, starts: Starts) -> None:
        """Set up the next episode of some worlds."""

    @abstractmethod
    def _set_moving(self, rows: np.ndarray, velocity: np.ndarray) -> None:
        """Give their relays this world-frame velocity, as if they had been told to fly it."""

    @abstractmethod
    def _judge_starts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Which of these worlds have begun outside the `law`'s premises, or the `shield`'s."""

    @abstractmethod
    def _advance(self, mode: int, first: int, last: int) -> None: ...

    @abstractmethod
    def _observe_teams(self, shared: np.ndarray, observations: np.ndarray) -> None: ...

    @abstractmethod
    def relay_positions(self) -> np.ndarray:
        """In the world frame, with a row for each world."""

    @abstractmethod
    def relay_motion(self, velocity: str, *level: str) -> np.ndarray:
        """The same for the sum of these fields of a world."""

    @abstractmethod
    def agent_positions(self) -> np.ndarray: ...

    @abstractmethod
    def relay_headings(self) -> np.ndarray:
        """In degrees, counter-clockwise from x."""

    def watch_gaps(self) -> None:  # noqa: B027
        """Keep `facts.view_gap` up to date from now on, where that costs extra."""

    def imagined(self, rows: np.ndarray, seed: Any, dt: float | None) -> Any:
        """A simulator whose k-th world agrees with what the relay of `rows[k]` has sensed."""
        raise InputError(
            "imagine needs walkers over terrain, where a bearing and the map place an agent. Take "
            "the scenario 'town', or use fork, which copies the truth."
        )

    def radio_figure(self, name: str) -> np.ndarray:
        raise InputError(f"{name} needs a radio. Take the scenario 'uplink', or set frequency_ghz.")

    def station_positions(self) -> np.ndarray | None:
        return None

    def maps(self) -> Any:
        """The `Maps` under all the worlds."""
        raise InputError("This scenario has no terrain to look up. Take the scenario 'town'.")

    def terrain(self, row: int = 0) -> Terrain | None:
        """The map under a world's episode, if it has one."""
        return None

    @abstractmethod
    def measurements(self) -> dict[str, np.ndarray]:
        """What each world's relay senses now, as the arguments of `Pilot.step`."""

    @abstractmethod
    def snapshot(self, row: int = 0) -> Any:
        """A copy of one world, for drawing."""

    @abstractmethod
    def stick_action(self, stick: complex, lift: complex) -> np.ndarray:
        """The relay's action for a player's level `stick` in the world frame, and for `lift`,
        which is up + i·yaw. An agent's is the beginning of it."""
