"""`JoinedSimulators`: several simulators, which a batch reads as if they were one."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from relay_gym.core.model.state import OUTCOME
from relay_gym.core.simulator import Simulator
from relay_gym.errors import InputError
from relay_gym.scenario import Scenario


class _JoinedWorlds:
    def __init__(self, parts: Sequence[Simulator]) -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> np.ndarray:
        return np.concatenate([part.worlds[name] for part in self._parts])


def _rows_of(read: Callable[[Simulator], np.ndarray]) -> Callable[[Any], np.ndarray]:
    return lambda joined: np.concatenate([read(part) for part in joined.parts])


class JoinedSimulators:
    """Reads several simulators as if they were one. They cannot be merged, because their teams
    differ in size. `scenario` is the one that they were drawn from."""

    clips = None

    def __init__(self, parts: Sequence[Simulator], scenario: Scenario) -> None:
        self.parts, self.scenario, self.worlds = parts, scenario, _JoinedWorlds(parts)
        self.step_info, self.meter, self.layout = (
            parts[0].step_info,
            parts[0].meter,
            parts[0].layout,
        )
        self._firsts = np.cumsum([0, *(part.count for part in parts)])
        self.count = int(self._firsts[-1])

    terms = property(_rows_of(lambda part: part.terms))
    readings = property(_rows_of(lambda part: part.readings))
    relay_positions = _rows_of(lambda part: part.relay_positions())
    relay_headings = _rows_of(lambda part: part.relay_headings())

    @property
    def outcomes(self) -> np.ndarray:
        return np.frombuffer(b"".join([part.outcomes.data for part in self.parts]), OUTCOME)

    def agent_positions(self) -> np.ndarray:
        """Return an array of objects, since the worlds' teams differ in size."""
        teams = (team for part in self.parts for team in part.agent_positions())
        return np.fromiter(teams, object, self.count)

    def station_positions(self) -> np.ndarray | None:
        stations: Any = [part.station_positions() for part in self.parts]
        return None if stations[0] is None else np.concatenate(stations)

    def measurements(self) -> dict[str, np.ndarray]:
        raise InputError("The teams of this batch differ in size. Ask a single environment.")

    def breaches(self) -> dict[str, list[str]]:
        return {}

    def _find(self, row: int) -> tuple[Simulator, int]:
        part = int(np.searchsorted(self._firsts, row, "right")) - 1
        return self.parts[part], row - int(self._firsts[part])

    def terrain(self, row: int = 0) -> Any:
        part, index = self._find(row)
        return part.terrain(index)

    def snapshot(self, row: int = 0) -> Any:
        part, index = self._find(row)
        return part.snapshot(index)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.parts = [part.frozen() for part in self.parts]
        return twin
