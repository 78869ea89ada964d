"""A user's function or object as a policy."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed
from relay_gym.policies.base import BuiltInPolicy, Policy, calling_of
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.memory.cloning import owner_of
from relay_gym.policies.memory.controllers import Calling, belongings, has_bind_env, resetter
from relay_gym.scenario import Scenario


class FunctionPolicy(BuiltInPolicy):
    """A callable. It gets one observation at a time, or the batch if it has an attribute
    `batched` that is true."""

    def __init__(
        self,
        function: Callable[[np.ndarray], Any],
        role: str,
        place: Scenario,
        observed: Observed | None = None,
    ) -> None:
        self.function, self.role, self.observed = function, role, observed
        self.binds = has_bind_env(function)
        self.name = getattr(function, "__name__", type(function).__name__)
        self.observation_size = len(roles.observation_bounds(role, place))
        self.batched = bool(getattr(function, "batched", False))
        self.action_shape, resets = (roles.action_size(role, place),), bool(resetter(function))
        self.calling = Calling(self.name, self.action_shape, self.batched, self.batched, resets)
        self.remembers = resets or hasattr(owner_of(function), "clone")

    def in_spaces(self, action_space: Any) -> "FunctionPolicy":
        self.calling = dataclasses.replace(self.calling, shape=action_space.shape)
        return self

    def act(self, observations: np.ndarray) -> np.ndarray:
        return self.calling(self.function, observations)

    def reset(self) -> None:
        if self.calling.resets:
            owner_of(self.function).reset()

    def bind_env(self, env: Any) -> None:
        owner_of(self.function).bind_env(env)

    def actor(self, count: int, own: bool = False) -> Actor:
        return self.calling.actor(self.function, count, own)

    def notes(self, name: str) -> Iterator[str]:
        return _notes(self.function, self.calling, name)

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        fitted = FunctionPolicy(self.function, self.role, scenario, self.observed)
        return Policy.fitted(fitted, scenario, wanted)


class ForeignModel:
    """Anything but SB3's own models that has their `predict`, as a controller."""

    def __init__(self, model: Any, name: str) -> None:
        self.model, self.state, self.__name__ = model, None, name
        self.batched = getattr(model, "batched", False)
        if hasattr(model, "clone"):
            self.clone = self._clone

    def reset(self) -> None:
        self.state = None
        if reset := resetter(self.model):
            reset()

    def _clone(self) -> "ForeignModel":
        twin = ForeignModel(self.model.clone(), self.__name__)
        twin.state = self.state
        return twin

    def __call__(self, observations: np.ndarray) -> Any:
        memory: dict[str, Any] = {} if self.state is None else {"state": self.state}
        batch = observations if self.batched else _with_row(observations)
        actions, self.state = self.model.predict(batch, deterministic=True, **memory)
        return actions if self.batched else actions[0]


def _with_row(seen: Any) -> Any:
    return {key: part[None] for key, part in seen.items()} if isinstance(seen, dict) else seen[None]


def notes_on(policy: Policy, name: str) -> Iterator[str]:
    """What a reader of its score should know of how it was played."""
    if isinstance(policy, BuiltInPolicy):
        return policy.notes(name)
    return _notes(policy.act, calling_of(policy), name)


def _notes(controller: Any, calling: Calling, name: str) -> Iterator[str]:
    resets = calling.resets
    if isinstance(controller, ForeignModel):
        controller, resets = controller.model, bool(resetter(controller.model))
    held = list(belongings(controller))
    if held and not resets:
        yield f"{name} has no reset(), so whatever it remembers carries on into its next episode."
    if has_bind_env(controller):
        yield f"{name} was handed the environment (bind_env), and so could read its true state."
    elif any(isinstance(part, gym.Env | gym.vector.VectorEnv) for part in held):
        yield f"{name} holds an environment. Only one from bind_env or wrapper= is played here."
