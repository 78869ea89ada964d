"""`RelayVectorEnv`: the native batch that `gym.make_vec` returns."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from gymnasium import Space
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from relay_gym import roles
from relay_gym.core import readout
from relay_gym.core.figures import INFO, totals
from relay_gym.core.observed import ImageSizes, Observed, row_of
from relay_gym.core.readout import Columns
from relay_gym.core.simulator import MAX_SEED
from relay_gym.envs.base import BaseEnv
from relay_gym.envs.display import RENDER_MODES
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents
from relay_gym.envs.spec import limit_of
from relay_gym.errors import finite_array, refused, unknown, whole_number
from relay_gym.scenario import ScenarioLike, scenario_from
from relay_gym.scenario.loading import shield_by_default
from relay_gym.tracks.loading import TracksLike


class RelayVectorEnv(BaseEnv, VectorEnv):
    """A batch that steps many worlds in one call. It gives the same values as `SyncVectorEnv` over
    `RelayEnv`.

    In each world, a relay keeps agents in view. The actions have a row for each world. The reward
    is minus the penalties for a lost view, a collision and a lost link. A world is truncated after
    `duration`, and then begins again. The batch takes the arguments of `RelayEnv`, and these:

    Args:
        num_envs: The number of worlds.
        opponent: As for `RelayEnv`, or a list, which the worlds take in turn.
        autoreset_mode: `NextStep`, `SameStep` or `Disabled`.
        max_episode_steps: Cuts episodes short, as Gymnasium's `TimeLimit` does.
        threads: How many threads step the batch. By default, a larger batch gets more.
    """

    _rows = slice(None)
    _restarts = True  # False for the forks of a single environment, which does not restart

    def __init__(
        self,
        num_envs: int = 1,
        role: str = "residual",
        scenario: ScenarioLike = "field",
        opponent: Opponents = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int | None = None,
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
        scenario = scenario_from(scenario, settings, RelayVectorEnv)
        self._set_ending(autoreset_mode, max_episode_steps)
        game = Game(
            role,
            scenario,
            opponent,
            num_envs,
            threads,
            tracks,
            batch_type=RelayVectorEnv,
            use_original=num_envs == 1,
            shield_by_default=shield_by_default(settings),
            constant_info=constant_info,
            hold=hold,
            observed=Observed.of(observe, image_sizes, role),
            county=county,
            reward_terms=reward_terms,
        )
        game.warn()
        self._open(game, render_mode, render_size)

    def _set_ending(self, mode: AutoresetMode | str, max_episode_steps: int | None) -> None:
        self.autoreset_mode, self._step_limit = _autoreset_mode(mode), None
        if limit_of(max_episode_steps) not in (None, -1):
            self._step_limit = whole_number("max_episode_steps", max_episode_steps, 1, 10**12)

    @classmethod
    def around(cls, game: Game, restarts: bool = True) -> Self:
        """Make a batch environment of a game that is already under way."""
        envs = cls.__new__(cls)
        envs.autoreset_mode, envs._step_limit = AutoresetMode.NEXT_STEP, None
        envs._open(game, None)
        envs._restarts = restarts
        return envs

    def _batch_of(self, game: Game) -> "RelayVectorEnv":
        twin = RelayVectorEnv.around(game, self._restarts)
        twin.autoreset_mode = twin.metadata["autoreset_mode"] = self.autoreset_mode
        if game.simulator.scenario is self._game.simulator.scenario:  # forked, and not imagined
            twin._step_limit = self._step_limit
            twin._ended = np.repeat(self._ended, twin.num_envs // self.num_envs)
        return twin

    def _open(self, game: Game, render_mode: str | None, size: int = 640) -> None:
        self._wrap(game, render_mode, size)
        self.num_envs = game.simulator.count
        self.render_mode = self._display.mode
        self.metadata = {
            "render_modes": RENDER_MODES,
            "render_fps": self._display.fps,
            "autoreset_mode": self.autoreset_mode,
        }
        self._action_shape = (self.num_envs, roles.action_size(self.role, game.simulator.scenario))
        self._ended = np.zeros(self.num_envs, bool)

    # Made when first asked for: a planner's batches are many and large, and never ask.
    @functools.cached_property
    def single_observation_space(self) -> Space[Any]:  # type: ignore[override]
        return self._game.observation_space()

    @functools.cached_property
    def single_action_space(self) -> Space[Any]:  # type: ignore[override]
        return self._game.action_space()

    @functools.cached_property
    def observation_space(self) -> Space[Any]:  # type: ignore[override]
        return batch_space(self.single_observation_space, self.num_envs)

    @functools.cached_property
    def action_space(self) -> Space[Any]:  # type: ignore[override]
        return batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Begin new episodes. World i gets the seed `seed + i`, and `options["reset_mask"]` chooses
        which worlds to reset."""
        chosen = np.ones(self.num_envs, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            self._game.require_started()
            options = dict(options)
            chosen = np.asarray(options.pop("reset_mask"))
            if chosen.dtype != bool or chosen.shape != (self.num_envs,):
                raise refused("reset_mask", chosen, f"an array of {self.num_envs} booleans")
        return self._reset_some(chosen, seed, options)

    def _reset_some(
        self, chosen: np.ndarray, seed: Any, options: dict[str, Any] | None
    ) -> tuple[Any, dict[str, Any]]:
        given, rows = self._seeds(seed), np.flatnonzero(chosen)
        seeds = given or self._seeds(self._implied_seed())
        self._game.reset(rows, seeds and [seeds[row] for row in rows.tolist()], options)
        self._note_seed(given[0] if given else None)
        self._ended[rows] = False
        self._game.warn_of_start(options)
        self._watch()
        outcomes = readout.outcome_columns(self._game.simulator)
        return self._game.observations(), self._info(outcomes, only=chosen)

    def _seeds(self, seed: Any) -> Sequence[int | None] | None:
        if seed is None:
            return None
        if not isinstance(seed, Sequence | np.ndarray):
            first = whole_number("seed", seed, 0, MAX_SEED)
            return range(first, first + self.num_envs)
        if len(seed) != self.num_envs:
            raise refused("seed", seed, f"one number, or a list of {self.num_envs}")
        return None if all(entry is None for entry in seed) else list(seed)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._game.require_started()
        game, mode = self._game, self.autoreset_mode
        restarting = np.flatnonzero(self._ended)
        if len(restarting) and mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"Environment {restarting[0]} has ended, and autoreset is disabled.")
        actions = finite_array("The batch of actions", actions, self._action_shape)
        game.step(actions, idle=self._ended if len(restarting) else None)
        if len(restarting):
            game.reset(restarting)

        outcomes = readout.outcome_columns(game.simulator)
        rewards = outcomes["agents_reward" if game.evading else "relay_reward"]
        truncated = outcomes["finished"].copy()
        if self._step_limit is not None:
            truncated |= game.simulator.worlds["step"] >= self._step_limit * game.repeat
        if self._watch():
            truncated[:] = True
        final = {}
        if mode is not AutoresetMode.SAME_STEP:
            self._ended = truncated & self._restarts
        elif truncated.any():
            final = self._final_info(outcomes, truncated)
            game.reset(np.flatnonzero(truncated))
            outcomes = readout.outcome_columns(game.simulator)
        terminated = np.zeros(self.num_envs, bool)
        return game.observations(), rewards, terminated, truncated, self._info(outcomes) | final

    def _info(self, outcomes: Columns, only: np.ndarray | None = None) -> dict[str, Any]:
        """Return `info` in Gymnasium's layout: an array for each key, and a mask `_key` of the
        worlds that have it."""
        game, meter = self._game, self._game.simulator.meter
        names = *game.simulator.step_info, *(meter.names if meter else ())
        info: dict[str, Any] = _masked(outcomes, names, only)
        if game.simulator.terms.size:
            terms = game.terms(game.evading)
            masked = _masked(terms, list(terms), only)
            nested = {"reward_terms": masked, "_reward_terms": info["_cost"].copy()}
            info |= masked if game.flat_terms else nested
        summed_up = outcomes["finished"] | game.constant_info
        summed_up = summed_up if only is None else summed_up & only
        if summed_up.any():
            so_far = totals(game.simulator, INFO)
            info |= _masked(so_far, list(so_far), summed_up)
        return info

    def _final_info(self, outcomes: Columns, ended: np.ndarray) -> dict[str, Any]:
        observations, final = self._game.observations(), np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            final[row] = row_of(observations, row)
        return {
            "final_obs": final,
            "_final_obs": ended.copy(),
            "final_info": self._info(outcomes, only=ended),
            "_final_info": ended.copy(),
        }

    def render(self) -> Any:
        """Return a frame for each world. Those of a large batch are drawn as they are read."""
        self._game.require_started()
        if self.render_mode == "rgb_array":
            return self._display.frames(self._game.simulator)
        return None

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_display"):  # Gymnasium also closes a batch whose settings were refused
            self._display.close()


def _masked(columns: Columns, names: Sequence[str], mask: np.ndarray | None) -> Columns:
    masks = np.full((len(names), len(columns[names[0]])), True if mask is None else mask)
    info = {}
    for name, key_mask in zip(names, masks, strict=True):
        values = columns[name]
        info[name] = values if mask is None else np.where(mask, values, values.dtype.type(0))
        info[f"_{name}"] = key_mask
    return info


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    spelling = str(getattr(mode, "value", mode)).lower().replace("_", "").replace("-", "")
    for candidate in AutoresetMode:
        if candidate.value.lower() == spelling:
            return candidate
    raise unknown("autoreset_mode", mode, [candidate.value for candidate in AutoresetMode])
