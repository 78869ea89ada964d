"""The batch that a run learns in: `RelayVecEnv`, without a dict for each world and step."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from relay_gym.core.model.state import WIDE
from relay_gym.envs.sb3 import RelayVecEnv
from relay_gym.errors import InputError
from relay_gym.policies.per_agent import VIEW_SIZE, team_actions, views_of


class TrainingBatch(RelayVecEnv):
    """With `per_agent`, each agent is an environment of its own, and earns its team's reward."""

    def __init__(self, worlds: int, per_agent: bool = False, **keywords: Any) -> None:
        super().__init__(worlds, **keywords)
        self._game, self.per_agent = self.batch._game, per_agent
        self.seats = self.batch.scenario.n_agents if per_agent else 1
        if per_agent:
            self.num_envs *= self.seats
            self.observation_space = Box(-WIDE, WIDE, (VIEW_SIZE,), np.float32)
            marks = {k: v for k, v in vars(self.action_space).items() if k.startswith("relay_gym")}
            self.action_space = Box(-1, 1, (2,), np.float32)
            vars(self.action_space).update(marks)
        self._returns, self._length = np.zeros(worlds), 0
        self._nothing: list[dict[str, Any]] = [{}] * self.num_envs

    def _observations(self) -> np.ndarray:
        observations = self._game.observations()
        if self.per_agent:
            observations, self._sides = views_of(observations)
        return observations

    def reset(self) -> np.ndarray:
        self._game.reset(seeds=self._seeds[: self.batch.num_envs])
        self._reset_seeds()
        self._returns[:], self._length = 0, 0
        return self._observations()

    def step_wait(self) -> VecEnvStepReturn:
        game, outcomes = self._game, self._game.simulator.outcomes
        if not np.isfinite(self._actions).all():
            raise InputError("Training has diverged: its actions are NaN. Lower --learning-rate.")
        game.step(team_actions(self._actions, self._sides) if self.per_agent else self._actions)
        rewards = outcomes["agents_reward" if game.evading else "relay_reward"].astype(np.float32)
        self._returns += rewards
        self._length += 1
        # Episodes have one length, so they all end together.
        ended, observations, infos = (
            bool(outcomes["finished"][0]),
            self._observations(),
            self._nothing,
        )
        if ended:
            returns = np.repeat(self._returns, self.seats).tolist()
            infos = [
                {"terminal_observation": last, "TimeLimit.truncated": True, "episode": summary}
                for last, summary in zip(
                    observations, ({"r": r, "l": self._length} for r in returns), strict=True
                )
            ]
            observations = self.reset()
        return observations, np.repeat(rewards, self.seats), np.full(self.num_envs, ended), infos
