"""What the single and the vector environment have in common."""

import os
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from relay_gym import roles
from relay_gym.envs.display import Display
from relay_gym.envs.game import Game


class Shell:
    _spec: EnvSpec | None = None

    def _wrap(self, game: Game, render_mode: str | None) -> None:
        self._game = game
        self._display = Display(render_mode, game.repeat * game.scenario.dt)
        self._started = False
        self.role, self.scenario = game.role, game.scenario
        self.observation_names = tuple(roles.observation_bounds(game.role, game.scenario.n_agents))

    @property
    def window_closed(self) -> bool:
        """Whether the user has closed the `human` window."""
        return self._display.dismissed

    def _require_started(self) -> None:
        if not self._started:
            raise ResetNeeded("Call reset() before step() or render().")

    def _watch(self) -> bool:
        return self._display.watch(self._game.simulator)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        """Gymnasium keeps the keywords as given, but `to_json` takes no paths or NumPy values."""
        if spec is not None:
            spec.kwargs = {name: _plain(value) for name, value in spec.kwargs.items()}
        self._spec = spec


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value
