"""`RelayEnv`: what `gym.make` returns."""

import dataclasses
from typing import Any, Self

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.envs.base import BaseEnv
from relay_gym.envs.display import RENDER_MODES
from relay_gym.envs.game import Game, outcome_of
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import finite_array
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.tracks.loading import TracksLike

KEYWORDS = ("role", "opponent", "render_mode", "tracks", "constant_info", "max_episode_steps")


class RelayEnv(BaseEnv, gym.Env[np.ndarray, np.ndarray]):
    """A relay keeps moving agents in its sensor cone and clear of itself. See docs/environment.md.

    Args:
        role: `residual`, `direct` or `evader`.
        scenario: A preset's name, a TOML file or a `Scenario`.
        opponent: The other side: a behaviour, a policy's name or path, or a callable.
        render_mode: `human`, `rgb_array` or None.
        tracks: Recorded agents to replay: files, or the result of `load_tracks`.
        constant_info: Whether every `info` holds the episode's figures, and not only the last.
        **settings: Changes to any field of the scenario.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        role: str = "residual",
        scenario: ScenarioLike = "field",
        opponent: Opponent = None,
        render_mode: str | None = None,
        *,
        tracks: TracksLike | None = None,
        constant_info: bool = False,
        **settings: Any,
    ) -> None:
        scenario = scenario_from(scenario, settings, *KEYWORDS)
        game = Game(role, scenario, opponent, tracks=tracks, own=True)
        game.warn()
        game.opponent.take_turns()
        self._open(game, render_mode, constant_info)

    @classmethod
    def around(cls, game: Game) -> Self:
        """The environment of a game of one world that is already made."""
        env = cls.__new__(cls)
        env._open(game, None, False)
        spec = gym.spec(game.simulator.layout.ids[game.role])
        env.spec = dataclasses.replace(spec, kwargs=spec.kwargs | {"scenario": env.scenario})
        return env

    def _open(self, game: Game, render_mode: str | None, constant_info: bool) -> None:
        self._wrap(game, render_mode, constant_info)
        scenario = self.scenario
        self.render_mode = self._display.mode
        self.metadata = self.metadata | {"render_fps": self._display.fps}
        self.observation_space = roles.box(roles.observation_bounds(self.role, scenario))
        self.action_space = roles.action_space(self.role, scenario)
        self._action_shape = (roles.action_size(self.role, scenario),)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode. `options` may place the `relay` and the `agents` (world frame)."""
        self._game.reset(seeds=[seed], options=options)
        self._game.warn_of_start(options)
        super().reset(seed=None if seed is None else int(seed))
        self._started = True
        self._watch()
        info = outcome_of(self._game.simulator, self._constant_info)[3]
        return self._game.observations()[0], info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self._require_started()
        game = self._game
        game.step(finite_array("The action", action, self._action_shape))
        relay_reward, agents_reward, finished, info = outcome_of(
            game.simulator, self._constant_info
        )
        reward = agents_reward if game.evading else relay_reward
        truncated = (self.render_mode == "human" and self._watch()) or finished
        return game.observations()[0], reward, False, truncated, info

    def render(self) -> Any:
        self._require_started()
        if self.render_mode == "rgb_array":
            return self._display.frame(self._game.simulator.snapshot())
        return None  # `human` draws as it steps

    def close(self) -> None:
        self._display.close()
