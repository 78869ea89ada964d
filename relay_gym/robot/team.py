"""`TeamMemory`: from one frame's detections to a reading for every agent that the relay follows."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import NOISE_SIGMAS


class TeamMemory:
    """Remembers the side on which each agent was last seen, as the simulator's sensor does."""

    def __init__(self, scenario: Scenario) -> None:
        noise = NOISE_SIGMAS * scenario.span("bearing_noise_deg")[1]
        self._widest = scenario.span("fov_deg")[1] / 2 + noise + 1e-4
        self._reach, self._blind = scenario.span("sense_distance")[1], scenario.blind
        self._sides: dict[Hashable, float] = {}

    def forget(self) -> None:
        self._sides = {}

    def readings(
        self,
        ids: Iterable[Hashable],
        bearings: Sequence[float],
        ranges: Sequence[float],
        in_view: Sequence[bool] | None,
    ) -> np.ndarray:
        """For `Onboard.observe`. An agent that has never been seen has no column."""
        sides, columns = {}, []
        for k, (name, bearing, distance) in enumerate(zip(ids, bearings, ranges, strict=True)):
            measured = not math.isnan(bearing)
            bearing = math.remainder(bearing, 360) if measured else 0.0
            seen = measured and (abs(bearing) <= self._widest if in_view is None else in_view[k])
            followed = seen or (measured and not self._blind)
            side = None if followed else self._sides.get(name)
            if side is None and not measured:
                continue
            sides[name] = side = side or (1.0 if bearing >= 0 else -1.0)
            if not measured:
                bearing = side * self._widest
            near = distance if distance < self._reach else math.inf
            columns.append((bearing, near, seen, 0.0 if followed else side))
        self._sides = sides
        return np.array(columns, float).reshape(-1, 4).T.copy()
