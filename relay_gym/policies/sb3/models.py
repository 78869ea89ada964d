"""From a model, or a function with `wrapper=`, to a policy that acts as it did in training."""

import copy
import functools
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed, unpacked
from relay_gym.errors import InputError, finite_array
from relay_gym.policies.base import BuiltInPolicy
from relay_gym.policies.functions import ForeignModel, FunctionPolicy
from relay_gym.policies.memory.actors import ALL, Actor, Rows, Stateless
from relay_gym.policies.sb3.evidence import looks_raw, observed_in, place_of, require_spaces
from relay_gym.policies.sb3.stages import own_normalisation
from relay_gym.policies.sb3.wrapped import WrappedPolicy, bare_env
from relay_gym.policies.sb3.wrappers import (
    Wrapper,
    Wrapping,
    apply_wrapper,
    read_wrappers,
    remote_wrappers,
)
from relay_gym.scenario import Scenario
from relay_gym.scenario.loading import learned_in

_UNKNOWN = "so the wrappers that it learned behind are unknown. If it had any, pass wrapper=."


class ModelPolicy(BuiltInPolicy):
    """An SB3 model in its own spaces."""

    def __init__(self, model: Any, role: str, name: str) -> None:
        self.model, self.role, self.name = model, role, name
        self.remembers = hasattr(model.policy, "lstm_actor")

    def act(self, observations: np.ndarray) -> np.ndarray:
        return self.decide(observations)[0]

    def decide(self, observations: np.ndarray, *memory: Any) -> tuple[np.ndarray, Any]:
        actions, state = self.model.predict(unpacked(observations), *memory, deterministic=True)
        return finite_array(f"The action from {self.name!r}", actions, actions.shape), state

    def actor(self, count: int, own: bool = False) -> Actor:
        return _Recurrent(self, count) if self.remembers else Stateless(self.act)


class _Recurrent(Actor):
    def __init__(self, policy: ModelPolicy, count: int) -> None:
        layers, _, width = policy.model.policy.lstm_hidden_state_shape
        self._policy, self._state = policy, np.zeros((2, layers, count, width), np.float32)

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        state = self._state[:, :, rows]
        starts = np.zeros(state.shape[2], bool)
        actions, self._state[:, :, rows] = self._policy.decide(observations, tuple(state), starts)
        return actions

    def reset(self, rows: Rows) -> None:
        self._state[:, :, rows] = 0

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        twin = copy.copy(self)
        twin._state = self._state[:, :, rows]
        return twin


def wrapped_model(
    model: Any,
    name: str,
    role: str | None,
    wrapper: Wrapper | None,
    observed: Observed | None = None,
) -> WrappedPolicy:
    """`role` counts only where the model does not show its own."""
    is_sb3 = any(kind.__name__ == "BaseAlgorithm" for kind in type(model).__mro__)
    _, env, inner, outer = read_wrappers(model.get_env() if is_sb3 else None)
    ours = hasattr(env, "observation_names")
    learned = env.scenario if ours else roles.scenario_marked_on(model.action_space)
    shown = env.role if ours else roles.role_marked_on(model.action_space)
    place, evades = learned, False
    if place is None:  # a model from before its action space was marked, or from behind a wrapper
        place, evades = place_of(model, name, wrapped=bool(wrapper or shown))
    role = shown or ("evader" if evades else role)
    if role is None:
        raise InputError(f'Say which role {name} learned: role="residual" or role="direct".')
    if ours:
        observed = roles.observed_marked_on(getattr(env, "single_action_space", env.action_space))
    elif shown:
        observed = roles.observed_marked_on(model.action_space)
    else:
        observed = observed_in(model.observation_space) or observed
    bare = functools.partial(bare_env, role, place, observed)

    known = _add_stored_normaliser(model, outer, bare()) or wrapper or not is_sb3
    remarks = [] if known else _unknowns(model, name, env)
    if wrapper:  # it takes the place of the model's own, family by family, unless it is blank
        _, _, given, given_outer = read_wrappers(apply_wrapper(wrapper, bare()))
        if given_outer.layers and not (given_outer.blank and outer.layers):
            outer = given_outer
        only_outer = given_outer.layers and not given.layers
        inner, wrapper = (
            (inner, None) if inner.layers and (given.blank or only_outer) else (given, wrapper)
        )
    if not wrapper:
        inner = inner.sifted(bare)
    outer = _staged(outer, inner, bare, name, trained=getattr(model, "num_timesteps", 1) > 0)
    if left_out := ", ".join(outer.left_out + inner.left_out * (not wrapper)):
        remarks.append(f"plays without {left_out}: no observation or action changes there.")

    run = getattr(model, "relay_gym_run", None)
    core: BuiltInPolicy
    if is_sb3:
        core = ModelPolicy(model, role, name)
    else:
        core = FunctionPolicy(ForeignModel(model, name), role, place).in_spaces(model.action_space)
    core.observed = observed
    core.scenario = learned_in(run.scenario) if run else learned
    policy = WrappedPolicy(core, place, inner, outer, wrapper)
    require_spaces(model, name, policy.around(bare()), policy)
    policy.remarks = remarks
    if remarks and _UNKNOWN in remarks[0] and _hides_wrappers(model):
        policy.doubt = f"{name} {remarks[0]}"
    if run:
        policy.tracks = run.tracks
        policy.keep_authority(run.authority, learned_in(run.scenario))
    return policy


def _add_stored_normaliser(model: Any, outer: Wrapping, env: Any) -> bool:
    """Whether the model is as `train` saved it, with its statistics, and has not learned on."""
    stored, run = (getattr(model, f"relay_gym_{x}", None) for x in ("normaliser", "run"))
    if stored is None or getattr(run, "steps", model.num_timesteps) != model.num_timesteps:
        return False
    if own_normalisation(model):
        return True
    if stored.norm_obs and looks_raw(model, env):  # older files do not state their steps
        return False
    if stored.norm_obs and not outer.layers:
        outer.add(stored)
    return True


def _unknowns(model: Any, name: str, env: Any) -> list[str]:
    """A remark on each thing that cannot be known of a model's wrappers."""
    if env is None or (model._last_obs is None and model.num_timesteps > 0):
        return [f"was reloaded, {_UNKNOWN}"]
    if not hasattr(env, "remotes"):
        return []
    if env.closed:
        return [f"has closed its workers, {_UNKNOWN}"]
    remarks = []
    for layer, kind in remote_wrappers(env):
        changing = kind is not None and (
            issubclass(kind, gym.ObservationWrapper | gym.ActionWrapper)
            or kind.__module__.startswith("gymnasium.")
        )
        if changing:
            raise InputError(
                f"{name} learned behind {layer} in other processes, where that cannot be read. "
                "Pass the same as wrapper=lambda env: ..."
            )
        remarks.append(
            f"plays without its workers' {layer}. "
            "If that changes observations or actions, pass it as wrapper=."
        )
    return remarks


def _hides_wrappers(model: Any) -> bool:
    """Whether it shows signs of wrappers that it no longer holds."""
    was_normalised = model._last_obs is None and model._last_original_obs is not None
    return was_normalised or (model._last_obs is not None and model.get_env() is not None)


def _staged(outer: Wrapping, inner: Wrapping, bare: Any, name: str, trained: bool) -> Wrapping:
    """SB3's wrappers, which must all be ones that we have a stage for."""
    outer = outer.sifted(lambda: inner.around(bare()))
    for layer in outer.custom:
        raise InputError(
            f"SB3's wrapper {type(layer).__name__} changes the observations or actions of {name}. "
            "Pass the same as a Gymnasium wrapper, with a model that has no environment attached."
        )
    for blank in [*inner.blank, *outer.blank] * trained:
        raise InputError(
            f"The {blank} of {name} has no statistics. Have wrapper= load those of training, "
            "such as lambda env: VecNormalize.load(path, env)."
        )
    return outer


def wrapped_function(policy: FunctionPolicy, scenario: Scenario, wrapper: Wrapper) -> WrappedPolicy:
    bare = functools.partial(bare_env, policy.role, scenario, policy.observed)
    inside, _, inner, outer = read_wrappers(apply_wrapper(wrapper, bare()))
    outer = _staged(outer, inner, bare, policy.name, trained=True)
    return WrappedPolicy(policy.in_spaces(inside.action_space), scenario, inner, outer, wrapper)
