"""A user's function or object as a policy."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.errors import finite_array
from relay_gym.policies.base import BuiltInPolicy, Policy
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.memory.users_code import Code, actor_of, resetter
from relay_gym.scenario import Scenario


class FunctionPolicy(BuiltInPolicy):
    """A callable. It gets one observation at a time, or the batch if it has an attribute
    `batched` that is true."""

    def __init__(self, function: Callable[[np.ndarray], Any], role: str, n_agents: int) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.role = role
        self.observation_size = len(roles.observation_bounds(role, n_agents))
        self.action_shape: tuple[int, ...] = (roles.action_size(role, n_agents),)

    def act(self, observations: np.ndarray) -> np.ndarray:
        return _call(self.name, self.action_shape, self.function, observations)

    def reset(self) -> None:
        if reset := resetter(self.function):
            reset()

    def actor(self, count: int, as_it_is: bool = False) -> Actor:
        call = functools.partial(_call, self.name, self.action_shape)
        batched, resets = getattr(self.function, "batched", False), bool(resetter(self.function))
        code = Code(self.name, self.function, call, batched, resets)
        return actor_of(code, count, as_it_is=as_it_is)

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        return Policy.fitted(
            FunctionPolicy(self.function, self.role, scenario.n_agents), scenario, wanted
        )


def _call(name: str, shape: tuple[int, ...], function: Any, observations: np.ndarray) -> np.ndarray:
    label = f"The action from {name!r}"
    if getattr(function, "batched", False):
        return finite_array(label, function(observations), (len(observations), *shape))
    actions = np.empty((len(observations), *shape))
    for row, observation in enumerate(observations):
        actions[row] = finite_array(label, function(observation), shape)
    return actions
