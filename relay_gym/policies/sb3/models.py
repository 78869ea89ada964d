"""From a model, or a function with `wrapper=`, to a policy that acts as it did in training."""

import copy
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.errors import InputError
from relay_gym.policies.base import BuiltInPolicy
from relay_gym.policies.functions import FunctionPolicy
from relay_gym.policies.memory.actors import ALL, Actor, Rows, Stateless
from relay_gym.policies.memory.users_code import resetter
from relay_gym.policies.sb3.spaces import looks_raw, require_spaces, team_of
from relay_gym.policies.sb3.wrapped import WrappedPolicy, bare_env
from relay_gym.policies.sb3.wrappers import (
    Wrapper,
    Wrapping,
    apply_wrapper,
    normalisation_of,
    read_wrappers,
)
from relay_gym.scenario import Scenario, load_scenario


class ModelPolicy(BuiltInPolicy):
    """An SB3 model in its own spaces."""

    def __init__(self, model: Any, role: str, name: str) -> None:
        self.model, self.role, self.name = model, role, name
        self.remembers = hasattr(model.policy, "lstm_actor")

    def act(self, observations: np.ndarray) -> np.ndarray:
        return self.model.predict(observations, deterministic=True)[0]

    def actor(self, count: int, as_it_is: bool = False) -> Actor:
        return _Recurrent(self.model, count) if self.remembers else Stateless(self.act)


class _Recurrent(Actor):
    def __init__(self, model: Any, count: int) -> None:
        layers, _, width = model.policy.lstm_hidden_state_shape
        self._model, self._state = model, np.zeros((2, layers, count, width), np.float32)

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        state, starts = tuple(self._state[:, :, rows]), np.zeros(len(observations), bool)
        actions, self._state[:, :, rows] = self._model.predict(observations, state, starts, True)
        return actions

    def reset(self, rows: Rows) -> None:
        self._state[:, :, rows] = 0

    def copies(self, rows: np.ndarray) -> Actor:
        twin = copy.copy(self)
        twin._state = self._state[:, :, rows]
        return twin


class _Predicting:
    """Anything else with SB3's `predict`, as a controller."""

    batched = True

    def __init__(self, model: Any, name: str) -> None:
        self.model, self.state, self.__name__ = model, None, name
        if resetter(model):
            self.reset = self._reset

    def _reset(self) -> None:
        self.state = None
        self.model.reset()

    def __call__(self, observations: np.ndarray) -> Any:
        memory: dict[str, Any] = {} if self.state is None else {"state": self.state}
        actions, self.state = self.model.predict(observations, deterministic=True, **memory)
        return actions


def _is_sb3(model: Any) -> bool:
    return any(kind.__name__ == "BaseAlgorithm" for kind in type(model).__mro__)


def wrapped_model(
    model: Any, name: str, role: str | None, wrapper: Wrapper | None
) -> WrappedPolicy:
    """`role` counts only where the model does not show its own."""
    env, inner, outer = read_wrappers(model.get_env() if _is_sb3(model) else None)
    normaliser = getattr(model, "relay_gym_normaliser", None)
    if not outer.seeing and normaliser is not None and normaliser.norm_obs:
        outer = Wrapping([normaliser], [normalisation_of(normaliser)])
    n_agents = team_of(model, name, wrapped=bool(env or wrapper))
    learned = env.scenario if env else roles.scenario_marked_on(model.action_space)
    shown = env.role if env else roles.role_marked_on(model.action_space)
    role = shown or ("evader" if n_agents else role)
    if role is None:
        raise InputError(f'Say which role {name} learned: role="residual" or role="direct".')
    place = learned or Scenario(n_agents=n_agents or Scenario.n_agents)
    bare = bare_env(role, place)
    if wrapper is None and inner.remote:
        raise InputError(
            f"{name} learned behind {' and '.join(inner.remote)} in other processes, where that "
            "cannot be read. Pass the same as wrapper=lambda env: ..."
        )
    if wrapper is not None:
        _, given_inner, given_outer = read_wrappers(apply_wrapper(wrapper, bare))
        inner, outer = _preferred(inner, given_inner), _preferred(outer, given_outer)
    if blank := [*inner.blank, *outer.blank] * (getattr(model, "num_timesteps", 1) > 0):
        raise InputError(
            f"The {blank[0]} of {name} has no statistics. Have wrapper= load those of training, "
            "such as lambda env: VecNormalize.load(path, env)."
        )
    require_spaces(model, name, inner.around(bare), outer)
    if not (inner.unknown or looks_raw(model, role, [*inner.seeing, *outer.seeing])):
        raise InputError(
            f"{name} learned on normalised observations (VecNormalize, or the like), whose "
            "statistics are not with it. Pass wrapper=lambda env: VecNormalize.load(path, env), or "
            "save the live model with relay_gym.export_policy."
        )
    core: BuiltInPolicy = (
        ModelPolicy(model, role, name) if _is_sb3(model) else _foreign(model, name, role)
    )
    core.scenario = learned
    policy = WrappedPolicy(core, place, inner, outer)
    if run := getattr(model, "relay_gym_run", None):  # from `train`
        policy.scenario = core.scenario = load_scenario(run.scenario)
        policy.tracks = run.tracks
        policy.keep_authority(run.authority, policy.scenario)
    return policy


def _foreign(model: Any, name: str, role: str) -> FunctionPolicy:
    policy = FunctionPolicy(_Predicting(model, name), role, 1)
    policy.action_shape = model.action_space.shape
    return policy


def _preferred(own: Wrapping, given: Wrapping) -> Wrapping:
    return given if given.layers and not (given.blank and own.layers) else own


def wrapped_function(policy: FunctionPolicy, scenario: Scenario, wrapper: Wrapper) -> WrappedPolicy:
    outermost = apply_wrapper(wrapper, bare_env(policy.role, scenario))
    _, inner, outer = read_wrappers(outermost)
    for blank in (*inner.blank, *outer.blank):
        raise InputError(f"The {blank} of wrapper= has no statistics: load those of training.")
    core = copy.copy(policy)
    core.action_shape = outermost.action_space.shape
    return WrappedPolicy(core, scenario, inner, outer)
