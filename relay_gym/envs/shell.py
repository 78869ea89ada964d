"""What the environments have in common."""

import math
from collections.abc import Mapping
from typing import Any

from gymnasium import Env
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from relay_gym import roles
from relay_gym.envs.display import Display
from relay_gym.envs.game import Game
from relay_gym.envs.spec import Spec
from relay_gym.errors import InputError, yes_or_no
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario
from relay_gym.scenario.flags import differences


class Settled:
    """An environment's role and scenario. Only the ranges can change once it is made."""

    _game: Game

    @property
    def role(self) -> str:
        return self._game.role

    @role.setter
    def role(self, role: str) -> None:
        if role != self.role:
            raise InputError("The role is fixed when an environment is made. Make a new one.")

    @property
    def scenario(self) -> Scenario:
        """Its `guarantees()` also speak of what reset options or tracks force on this episode."""
        simulator = self._game.simulator
        return simulator.scenario.breached(simulator.breaches())

    @scenario.setter
    def scenario(self, given: ScenarioLike) -> None:
        scenario = load_scenario(given)
        if fixed := differences(scenario, self.scenario).keys() - {"randomize"}:
            raise InputError(
                f"{min(fixed)} is fixed when an environment is made. Make a new one, or assign "
                "`randomize`, where a range of one value sets a physical setting."
            )
        self.randomize = scenario.randomize

    @property
    def randomize(self) -> Mapping[str, tuple[float, float]]:
        """The scenario's ranges. Assigned, they hold from each world's next episode."""
        return self.scenario.randomize

    @randomize.setter
    def randomize(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        self._change_ranges(ranges)

    def _change_ranges(self, ranges: Any) -> None:
        self._game.simulator.change_ranges(ranges)


class Shell(Settled):
    _spec: EnvSpec | None = None

    def _wrap(self, game: Game, render_mode: str | None, constant_info: bool) -> None:
        self._game, self._constant_info = game, yes_or_no("constant_info", constant_info)
        self._display = Display(render_mode, game.repeat * self.scenario.dt)
        self._started = False
        self.observation_names = tuple(roles.observation_bounds(game.role, self.scenario))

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
        if spec is not None:
            clips = self._game.simulator.clips
            if clips and not clips.tracks.files:  # every wrapper copies the spec, but not these
                spec.kwargs["tracks"] = clips.tracks
            ends = isinstance(self, Env) and self.scenario.duration < math.inf
            spec = Spec.of(
                spec, math.ceil(self.scenario.steps / self._game.repeat) if ends else None
            )
        self._spec = spec
