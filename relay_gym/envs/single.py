"""`RelayEnv`: what `gym.make` returns."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.core.observed import ImageSizes, Observed, row_of
from relay_gym.envs.base import BaseEnv
from relay_gym.envs.display import RENDER_MODES
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponent
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import finite_array
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.scenario.loading import shield_by_default
from relay_gym.tracks.loading import TracksLike


class RelayEnv(BaseEnv, gym.Env[Any, np.ndarray]):
    """A relay drone keeps moving agents in its sensor cone, in radio range and clear of itself.

    The action is a velocity in [-1, 1], and in three dimensions a yaw rate too. A `residual` is
    added to the baseline controller's command, `direct` is the whole command, and an `evader`
    gives each agent's velocity.

    At each step the relay loses 1 for an agent out of view, 2 for a collision, and up to 0.3 for a
    lost link, or 1.3 on `uplink`. An evader earns 1 for a lost view, and 1 for a collision.

    An episode never terminates, and is truncated after `duration`. See docs/environment.md.

    Args:
        role: `residual`, `direct`, `evader` or, over terrain, `generalist`, which observes and
            acts as in `RelayFoVCities-v0`.
        scenario: A preset's name, a TOML file or a `Scenario`.
        opponent: The other side: a behaviour, a policy's name or path, or a callable.
        render_mode: `human`, `rgb_array` or None.
        tracks: Recorded agents to replay: files, or the result of `load_tracks`.
        constant_info: Whether `info` has the episode's figures at every step, and not only at the
            last.
        observe: Keys for a Dict observation: summary, agents, lookouts, generalist, map, camera or
            state; or for the evader summary, cover or map.
        image_sizes: The rows and columns of `map` or `camera`, by key.
        reward_terms: Whether `info["reward_terms"]` holds each term of the reward. With `flat`,
            each is a key of its own, such as `reward_view`.
        county: Which of the town's two maps to play on: `train`, the default, or `test`, which
            `evaluate` scores on.
        hold: Simulation steps for which each of the relay's actions is held.
        render_size: The side of a frame, in pixels.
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
        observe: Sequence[str] | None = None,
        image_sizes: ImageSizes = None,
        reward_terms: bool | str = False,
        county: str | None = None,
        hold: int = 1,
        render_size: int = 640,
        **settings: Any,
    ) -> None:
        scenario = scenario_from(scenario, settings, RelayEnv)
        game = Game(
            role,
            scenario,
            opponent,
            tracks=tracks,
            batch_type=RelayVectorEnv,
            use_original=True,
            shield_by_default=shield_by_default(settings),
            constant_info=constant_info,
            hold=hold,
            observed=Observed.of(observe, image_sizes, role),
            county=county,
            reward_terms=reward_terms,
        )
        game.warn()
        game.opponent.share_with_other_envs()
        self._open(game, render_mode, render_size)

    @classmethod
    def around(cls, game: Game) -> Self:
        """Return the environment of a game of one world that is already made."""
        env = cls.__new__(cls)
        env._open(game, None)
        spec = gym.spec(game.simulator.layout.ids[game.role])
        observing = game.observed.keywords if game.observed else {}
        keywords = {"role": game.role, "scenario": env.scenario, **observing}
        env.spec = dataclasses.replace(spec, kwargs=spec.kwargs | keywords)
        return env

    def _open(self, game: Game, render_mode: str | None, size: int = 640) -> None:
        self._wrap(game, render_mode, size)
        self.render_mode = self._display.mode
        self.metadata = self.metadata | {"render_fps": self._display.fps}
        self.observation_space, self.action_space = game.observation_space(), game.action_space()
        self._action_shape = (roles.action_size(self.role, self.scenario),)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. `options` may give `relay`, `agents`, `heading_deg` and `velocity`."""
        game = self._game
        game.reset(seeds=[self._implied_seed() if seed is None else seed], options=options)
        self._note_seed(seed)
        game.warn_of_start(options)
        self._watch()
        return row_of(game.observations(), 0), game.outcome()[3]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        game = self._game
        if not game.started:  # tested here to save a call in each step
            game.require_started()
        game.step(finite_array("The action", action, self._action_shape))
        relay_reward, agents_reward, finished, info = game.outcome()
        reward = agents_reward if game.evading else relay_reward
        truncated = (self.render_mode == "human" and self._watch()) or finished
        return row_of(game.observations(), 0), reward, False, truncated, info

    def render(self) -> Any:
        self._game.require_started()
        if self.render_mode == "rgb_array":
            return self._display.frame(self._game.simulator.snapshot())
        return None  # `human` draws as it steps

    def close(self) -> None:
        self._display.close()
