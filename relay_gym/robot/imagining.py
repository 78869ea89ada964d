"""What a `Pilot` gives `+mpc` in place of an environment."""

from typing import Any

import numpy as np

from relay_gym.core.space.imagination import Imagination
from relay_gym.core.space.imagining import Knowledge
from relay_gym.envs.game import Game
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.robot.space import SpatialSenses
from relay_gym.scenario import Scenario


class Imaginer:
    def __init__(self, scenario: Scenario, role: str, senses: SpatialSenses) -> None:
        self._scenario, self._role, self._senses = scenario, role, senses
        self._imaginations: dict[tuple[int, float], Imagination] = {}

    @property
    def time(self) -> float:
        return self._senses.flight_time

    def imagine(self, count: int, seed: Any, dt: float) -> RelayVectorEnv:
        known = Knowledge(*self._senses.onboard.knowledge())
        key = team, _ = known.teams.shape[1], dt
        if key not in self._imaginations:
            own = self._scenario.replace(n_agents=team, behaviour="mixed")
            self._imaginations[key] = Imagination(own, dt, threads=1)
        worlds = self._imaginations[key](known, np.zeros(count, int), seed, np.array([self.time]))
        self._senses.onboard.teach(worlds)
        return RelayVectorEnv.around(Game.scripted(self._role, worlds))
