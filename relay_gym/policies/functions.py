"""The record of a user's function, object, `Policy` subclass or torch module."""

import dataclasses
import functools
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed, flattened, packed
from relay_gym.errors import InputError, choice
from relay_gym.policies.base import Policy
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.memory.cloning import owner_of
from relay_gym.policies.memory.controllers import Controller, has_method, possible_memories
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import Scenario


def function_record(
    function: Any, name: str, role: str | None, observed: Observed | None
) -> PolicyRecord:
    """Describe a callable as a policy. `role` is used only if the callable does not state its
    own."""
    role = getattr(function, "role", getattr(owner_of(function), "role", None)) or role
    return _record(controller_of(function, name), role, observed)


def controller_of(function: Any, name: str) -> Controller:
    """Wrap a callable as a `Controller`, which calls it on one observation, or on a batch if it is
    `batched`."""
    if is_sequential(function):
        return Controller(SequentialCaller(function), name, True, batched=True, resets=False)
    batched = bool(getattr(function, "batched", False))
    return Controller(function, name, batched, batched, has_method(function, "reset"))


def subclass_record(policy: Policy, role: str | None) -> PolicyRecord:
    name, batched = (
        getattr(policy, "name", type(policy).__name__),
        getattr(policy, "batched", False),
    )
    resets = type(policy).reset is not Policy.reset
    controller = Controller(policy.act, name, True, bool(batched), resets)
    size = getattr(policy, "observation_size", None)
    return dataclasses.replace(
        _record(controller, getattr(policy, "role", role), None),
        scenario=policy.scenario if isinstance(policy.scenario, Scenario) else None,
        shapes={"summary": (size,)} if size else {},
    )


def _record(controller: Controller, role: str | None, observed: Observed | None) -> PolicyRecord:
    if role is None:
        raise InputError("Say which role the function plays, with role= or an environment.")
    role = choice("role", role, roles.ROLES)
    return PolicyRecord(
        name=controller.name,
        role=role,
        make_actor=functools.partial(_actor, controller, role),
        observed=observed,
        batched=controller.batched,
        remembers=controller.remembers,
        binds=has_method(controller.function, "bind_env"),
        notes=tuple(notes_on(controller.function, controller.resets)),
    )


def _actor(
    controller: Controller, role: str, scenario: Scenario, count: int, use_original: bool
) -> Actor:
    return controller.actor((roles.action_size(role, scenario),), count, use_original)


def notes_on(function: Any, resets: bool) -> Iterator[str]:
    """Yield the notes that a reader of a controller's score needs about how it was played."""
    held = [] if isinstance(function, SequentialCaller) else list(possible_memories(function))
    if held and not resets:
        yield "has no reset(), so whatever it remembers carries on into its next episode."
    if has_method(function, "bind_env"):
        yield "was handed the environment (bind_env), and so could read its true state."
    elif any(isinstance(part, gym.Env | gym.vector.VectorEnv) for part in held):
        yield "holds an environment. Only one from bind_env or wrapper= is played here."


def is_sequential(module: Any) -> bool:
    """Return whether `module` is a torch Sequential whose `forward` has not been overridden."""
    torch = sys.modules.get("torch")
    forward = getattr(type(module), "forward", None)
    return torch is not None and forward is torch.nn.Sequential.forward


class SequentialCaller:
    """Calls a torch Sequential on a batch. The keys of a Dict are joined in alphabetical order."""

    def __init__(self, module: Any) -> None:
        self.module = module

    def __call__(self, observations: Any) -> np.ndarray:
        import torch

        inputs = torch.as_tensor(flattened(packed(observations)), dtype=torch.float32)
        modes = {part: part.training for part in self.module.modules()}
        try:
            with torch.no_grad():
                outputs = self.module.eval()(inputs.to(next(self.module.parameters(), inputs)))
            return outputs.cpu().numpy()
        except (RuntimeError, TypeError, AttributeError) as error:
            raise InputError(
                f"The Sequential fails on a batch of shape {tuple(inputs.shape)}, which is what "
                f"this scenario gives it to observe: {error}"
            ) from error
        finally:
            for part, training in modes.items():
                part.training = training


class ForeignModel:
    """Makes a controller from an object that has SB3's `predict`, but is not an SB3 model."""

    def __init__(self, model: Any, name: str) -> None:
        self.model, self.state, self.__name__ = model, None, name
        self.batched = getattr(model, "batched", False)
        if hasattr(model, "clone"):
            self.clone = self._clone

    def reset(self) -> None:
        self.state = None
        if has_method(self.model, "reset"):
            self.model.reset()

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
