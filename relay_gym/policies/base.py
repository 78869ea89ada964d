"""`Policy`, and its wrapper around a user's function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym import roles
from relay_gym.errors import InputError, finite_array, number_array
from relay_gym.scenario import Scenario


class Policy(ABC):
    """A deterministic map from observations to actions, with SB3's `predict`."""

    name: str
    role: str
    observation_size: int
    scenario: Scenario | None = None
    """The scenario that it was made for, where that is known."""

    @abstractmethod
    def act(self, observations: np.ndarray) -> np.ndarray:
        """The actions for a float32 batch of observations, one to a row."""

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """The action for one observation, or the actions for a batch, and no state."""
        name = f"The observation for {self.name!r}"
        given = number_array(name, observation)
        shape = (*given.shape[:-1][:1], self.observation_size)
        batch = np.ascontiguousarray(np.atleast_2d(finite_array(name, given, shape)), np.float32)
        actions = self.act(batch)
        return (actions if given.ndim == 2 else actions[0]), None

    def __call__(self, observation: ArrayLike) -> np.ndarray:
        return self.predict(observation)[0]

    def __repr__(self) -> str:
        return f"<{self.role} policy {self.name!r}>"

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> "Policy":
        """This policy, ready to play one of the `wanted` roles in `scenario`, or an error."""
        if self.role not in wanted:
            side = "drives the agents" if self.role == "evader" else "flies the relay"
            crossed = (self.role == "evader") != ("evader" in wanted)
            raise InputError(
                f"The policy {self.name!r} {side} in the role {self.role!r} "
                f"({roles.ENV_IDS[self.role]}), but here the role must be "
                f"{' or '.join(map(repr, wanted))}."
                + (" Are the policy and the opponent swapped?" if crossed else "")
            )
        needed = len(roles.observation_bounds(self.role, scenario.n_agents))
        if self.observation_size != needed:
            made_for = f"n_agents={self.scenario.n_agents}" if self.scenario else "another team"
            raise InputError(
                f"The policy {self.name!r} was made for {made_for} and takes "
                f"{self.observation_size} observations, but n_agents={scenario.n_agents} "
                f"gives {needed}."
            )
        return self


class FunctionPolicy(Policy):
    """A user's callable. It gets one observation at a time, or the batch if it has an attribute
    `batched` that is true."""

    def __init__(self, function: Callable[[np.ndarray], Any], role: str, n_agents: int) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.role = role
        self.observation_size = len(roles.observation_bounds(role, n_agents))
        self._action_size = roles.action_size(role, n_agents)

    def act(self, observations: np.ndarray) -> np.ndarray:
        name, size = f"The action from {self.name!r}", self._action_size
        if getattr(self.function, "batched", False):
            return finite_array(name, self.function(observations), (len(observations), size))
        actions = np.empty((len(observations), size))
        for row, observation in enumerate(observations):
            actions[row] = finite_array(name, self.function(observation), (size,))
        return actions

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        return Policy.fitted(
            FunctionPolicy(self.function, self.role, scenario.n_agents), scenario, wanted
        )
