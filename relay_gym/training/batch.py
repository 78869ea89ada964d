"""The batch that a run learns in. Unlike `RelayVecEnv`, it makes no dict for each step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from relay_gym import roles
from relay_gym.core.model.state import WIDE
from relay_gym.envs.game import Game
from relay_gym.errors import InputError


class TrainingBatch(VecEnv):
    """An SB3 batch over some games, whose every step lasts `hold` of their steps. With `per_agent`,
    each agent is a separate environment that earns its team's reward, so the games may have teams
    of different sizes."""

    def __init__(self, games: Sequence[Game], per_agent: bool = False, hold: int = 1) -> None:
        self._games, self._per_agent, self._hold = games, per_agent, hold
        self.role, self.scenario = games[0].role, games[0].simulator.scenario
        self._layout = layout = games[0].simulator.layout
        self._players = [game.simulator.scenario.n_agents if per_agent else 1 for game in games]
        counts = [game.simulator.count for game in games]
        self._ends = np.cumsum(np.multiply(counts, self._players))
        self.game_steps = hold * sum(counts)  # in a step of the batch
        seen = roles.box(roles.observation_bounds(self.role, self.scenario))
        if per_agent:
            more = games[0].observed.shapes(self.scenario)["cover"][-1] if games[0].observed else 0
            seen = Box(-WIDE, WIDE, (layout.view_size + more,), np.float32)
        done = roles.action_space(self.role, self.scenario, 1 if per_agent else None)
        if self.role == "generalist":  # which states what its draws come from
            done = games[0].action_space()
        super().__init__(int(self._ends[-1]), seen, done)
        self._nothing: list[dict[str, Any]] = [{}] * self.num_envs

    def _observations(self) -> np.ndarray:
        observations: Sequence[np.ndarray] = [game.observations() for game in self._games]
        if self._per_agent:
            observations, self._sides = zip(*map(self._layout.views, observations), strict=True)
        return np.concatenate(observations)

    def reset(self) -> np.ndarray:
        seeds = iter(self._seeds)
        for game in self._games:
            game.reset(seeds=[next(seeds) for _ in range(game.simulator.count)])
        self._reset_seeds()
        self._returns, self._length = np.zeros(self.num_envs), 0
        return self._observations()

    def step_async(self, actions: np.ndarray) -> None:
        if not np.isfinite(actions).all():
            raise InputError("Training has diverged: its actions are NaN. Lower --learning-rate.")
        self._actions = np.split(actions, self._ends[:-1])

    def _play(self, k: int) -> np.ndarray:
        """Step the k-th game, and return the reward of each of its players."""
        game, actions, earned = self._games[k], self._actions[k], 0.0
        if self._per_agent:
            actions = self._layout.team_actions(actions, self._sides[k])
        for _ in range(self._hold):
            game.step(actions)
            outcomes = game.simulator.outcomes
            earned += outcomes["agents_reward" if game.evading else "relay_reward"]
            if outcomes["finished"][0]:
                break
        return np.repeat(earned, self._players[k])

    def step_wait(self) -> VecEnvStepReturn:
        rewards = np.concatenate(list(map(self._play, range(len(self._games)))), dtype=np.float32)
        self._returns += rewards
        self._length += 1
        # Episodes have one length, so they all end together.
        ended = bool(self._games[0].simulator.outcomes["finished"][0])
        observations, infos = self._observations(), self._nothing
        if ended:
            summaries = ({"r": total, "l": self._length} for total in self._returns.tolist())
            infos = [
                {"terminal_observation": last, "TimeLimit.truncated": True, "episode": summary}
                for last, summary in zip(observations, summaries, strict=True)
            ]
            observations = self.reset()
        return observations, rewards, np.full(self.num_envs, ended), infos

    def close(self) -> None:
        """Do nothing, since the batch holds no resources."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = None if attr_name == "render_mode" else getattr(self, attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(attr_name)

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AttributeError(method_name)

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
