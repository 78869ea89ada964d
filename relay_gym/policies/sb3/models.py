"""The record of a model, or of a function with `wrapper=`. docs/policies.md states the contract."""

import copy
import dataclasses
import functools
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict

from relay_gym import roles
from relay_gym.core.observation_keys import RELAY_KEYS
from relay_gym.core.observed import Observed, unpacked
from relay_gym.errors import InputError, finite_array
from relay_gym.migrations import migrated_model_notes
from relay_gym.policies.acting import shapes_in
from relay_gym.policies.functions import ForeignModel, controller_of, notes_on
from relay_gym.policies.memory.actors import ALL, Actor, Rows
from relay_gym.policies.memory.controllers import has_method
from relay_gym.policies.record import PolicyRecord
from relay_gym.policies.sb3 import checks
from relay_gym.policies.sb3.pipeline import Pipeline, unwrapped_env
from relay_gym.policies.sb3.stages import embedded_normalisation
from relay_gym.policies.sb3.wrappers import Wrapper, Wrapping, apply_wrapper, read_wrappers
from relay_gym.scenario import Scenario
from relay_gym.scenario.loading import learned_in

_RELOADED = (
    "was reloaded, so the wrappers that it learned behind are unknown. If it had any, pass "
    "wrapper=."
)


def _is_a(model: Any, class_name: str) -> bool:
    return any(kind.__name__ == class_name for kind in type(model).__mro__)


def sb3_policy_of(model: Any) -> Any:
    """Return the torch policy of an SB3 algorithm, a bare policy itself, or else None."""
    if _is_a(model, "BaseAlgorithm"):
        return model.policy
    return model if _is_a(model, "BasePolicy") else None


def training_notes(model: Any) -> dict[str, Any] | None:
    """Return what `train` noted in a run's model.zip, or None for any other model."""
    notes = getattr(model, "relay_gym_run", None)
    return notes and migrated_model_notes(vars(notes))


def _wrappers_of(model: Any) -> tuple[Any, Wrapping, Wrapping]:
    return read_wrappers(model.get_env() if _is_a(model, "BaseAlgorithm") else None)[1:]


def _marked_space(model: Any, env: Any) -> Any:
    """Return the action space that is marked with where the model was trained. A wrapper may have
    replaced the model's action space with an unmarked one."""
    if hasattr(env, "observation_names"):
        return getattr(env, "single_action_space", env.action_space)
    return model.action_space


def scenario_of_model(model: Any) -> Scenario | None:
    if notes := training_notes(model):
        return learned_in(notes["scenario"])
    env = _wrappers_of(model)[0]
    if hasattr(env, "observation_names"):
        return env.scenario
    return roles.scenario_marked_on(model.action_space)


def model_record(
    model: Any,
    name: str,
    scenario: Scenario,
    role: str | None,
    wrapper: Wrapper | None,
    observed: Observed | None = None,
) -> PolicyRecord:
    """Describe an SB3 model as a policy. `scenario`, `role` and `observed` are used only if the
    model does not show them itself."""
    env, inner, outer = _wrappers_of(model)
    marks, learned = _marked_space(model, env), scenario_of_model(model)
    if shown := roles.role_marked_on(marks):
        role, observed = shown, roles.observed_marked_on(marks)
    else:
        role, observed = getattr(model, "role", role), _keys_in(model.observation_space) or observed
    if role is None:
        raise InputError(f'Say which role {name} learned: role="residual", "direct" or "evader".')
    make_env = functools.partial(unwrapped_env, role, learned or scenario, observed)

    space, is_algorithm = make_env().observation_space, _is_a(model, "BaseAlgorithm")
    from_train = is_algorithm and _add_stored_normaliser(model, outer, space)
    wrapper_given = wrapper is not None
    if wrapper:
        inner, outer, wrapper = _with_given(wrapper, make_env(), inner, outer)
    else:
        checks.require_known(name, env, inner, outer)
    checks.require_runnable(name, inner, outer, trained=getattr(model, "num_timesteps", 1) > 0)

    policy = sb3_policy_of(model)
    stating = model, policy, getattr(policy, "features_extractor_class", None)
    any_team_size = any(getattr(part, "any_team_size", False) for part in stating)
    if policy is None:
        controller = controller_of(ForeignModel(model, name), name)
        core: Any = functools.partial(controller.actor, model.action_space.shape)
        batched, remarks = controller.batched, list(notes_on(model, has_method(model, "reset")))
    else:
        core = functools.partial(_ModelActor, model, name, any_team_size)
        batched, remarks = True, []
    pipeline = Pipeline(name, core, space, inner, outer, wrapper)
    wrapped = pipeline.around(make_env())
    checks.require_spaces(model, name, wrapped, pipeline.outer)
    if is_algorithm and not (from_train or pipeline.normalises or "VecNormalize" in outer.left_out):
        offered = None if inner.custom else wrapped.observation_space
        checks.require_statistics(model, name, offered, wrapper_given)

    if is_algorithm and not (from_train or wrapper_given) and _was_reloaded(model):
        remarks.append(_RELOADED)
    if left_out := outer.left_out + ([] if wrapper else inner.left_out):
        remarks.append(
            f"plays without {', '.join(left_out)}: no observation or action changes there."
        )
    notes = training_notes(model) or {"tracks": roles.tracks_marked_on(marks), "authority": None}
    return PolicyRecord(
        name=name,
        role=role,
        make_actor=pipeline.make_actor,
        pipeline=pipeline,
        batched=batched,
        any_team_size=any_team_size,
        scenario=learned,
        tracks=notes["tracks"],
        authority=notes["authority"],
        observed=observed,
        shapes=shapes_in(role, learned or scenario, observed),
        remembers=policy is None or hasattr(policy, "lstm_actor") or pipeline.stacks,
        notes=tuple(remarks),
    )


def _was_reloaded(model: Any) -> bool:
    return model.get_env() is None or (model._last_obs is None and model.num_timesteps > 0)


def _keys_in(space: Any) -> Observed | None:
    """Return the keys and image sizes of a Dict space, or None unless all its keys are ours. SB3
    may have put an image's channels first."""
    if not isinstance(space, Dict) or space.spaces.keys() - RELAY_KEYS.keys():
        return None
    sizes = {}
    for key, part in space.items():
        if RELAY_KEYS[key].image_size and (shape := part.shape):
            channels = len(RELAY_KEYS[key].entries(Scenario()))
            sizes[key] = shape[:2] if shape[-1] == channels else shape[1:]
    return Observed.of(list(space.spaces), sizes)


def _add_stored_normaliser(model: Any, outer: Wrapping, space: Any) -> bool:
    """Return whether the model is unchanged since `train` saved it. If so, and its observation
    statistics are stored outside its network, add them to `outer`."""
    stored, notes = getattr(model, "relay_gym_normaliser", None), training_notes(model)
    if stored is None or (notes and notes["steps"] not in (None, model.num_timesteps)):
        return False
    if embedded_normalisation(model) or not stored.norm_obs:
        return True
    if model._last_obs is not None and not checks.is_out_of_bounds(model._last_obs, space):
        return False  # it does not state its steps, but has learned on from plain observations
    if not outer.layers:
        outer.add(stored)
    return True


def _with_given(
    wrapper: Wrapper, env: Any, inner: Wrapping, outer: Wrapping
) -> tuple[Wrapping, Wrapping, Wrapper | None]:
    """Replace the model's wrappers with those that `wrapper` makes, separately for Gymnasium's and
    for SB3's. The model keeps its wrappers if those given are from the other library, or have no
    statistics."""
    _, _, given_inner, given_outer = read_wrappers(apply_wrapper(wrapper, env))
    outer = outer.without_unknown()
    if given_outer.layers and not (given_outer.without_statistics and outer.layers):
        outer = given_outer
    else:
        outer.left_out = list(dict.fromkeys(outer.left_out + given_outer.left_out))
    only_outer = given_outer.layers and not given_inner.layers
    if inner.layers and (given_inner.without_statistics or only_outer):
        return inner, outer, None
    return given_inner, outer, wrapper


class _ModelActor(Actor):
    """Plays an SB3 model in the spaces that it was trained in, and keeps its LSTM's state if it has
    one."""

    def __init__(self, model: Any, name: str, any_team_size: bool, count: int, _: bool) -> None:
        self._model, self._name, self._any_team_size = model, name, any_team_size
        policy = sb3_policy_of(model)
        self._scale = getattr(policy, "residual_scale", 1.0)  # which `actor_for` applies for us
        self._state: np.ndarray | None = None
        if hasattr(policy, "lstm_actor"):
            layers, _, width = policy.lstm_hidden_state_shape
            self._state = np.zeros((2, layers, count, width), np.float32)

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        seen = unpacked(observations)
        model = _resized(self._model, seen) if self._any_team_size else self._model
        if self._state is None:
            actions = model.predict(seen, deterministic=True)[0]
        else:
            state, starts = tuple(self._state[:, :, rows]), np.zeros(len(observations), bool)
            actions, self._state[:, :, rows] = model.predict(seen, state, starts, True)
        return finite_array(f"The action from {self._name!r}", actions) / np.float32(self._scale)

    def reset(self, rows: Rows) -> None:
        if self._state is not None:
            self._state[:, :, rows] = 0

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        twin = copy.copy(self)
        twin._state = None if self._state is None else self._state[:, :, rows]
        return twin


def _resized(model: Any, seen: Any) -> Any:
    """Return a copy of the model's policy whose `predict` accepts the observations of this team
    size."""
    twin = copy.copy(sb3_policy_of(model))

    def space_for(learned: Any, batch: np.ndarray) -> Any:
        return learned if learned.dtype == np.uint8 else Box(-np.inf, np.inf, batch.shape[1:])

    space = twin.observation_space
    if isinstance(seen, dict):
        twin.observation_space = Dict({key: space_for(space[key], x) for key, x in seen.items()})
    else:
        twin.observation_space = space_for(space, seen)
    return twin


def behind_wrapper(
    record: PolicyRecord, function: Any, scenario: Scenario, wrapper: Wrapper
) -> PolicyRecord:
    """Return the `record` of a `function`, changed so that it acts through the wrappers that
    `wrapper` makes."""
    unwrapped = unwrapped_env(record.role, scenario, record.observed)
    inside, _, inner, outer = read_wrappers(apply_wrapper(wrapper, unwrapped))
    checks.require_runnable(record.name, inner, outer, trained=True)
    actions = getattr(inside, "single_action_space", inside.action_space)
    core = functools.partial(controller_of(function, record.name).actor, actions.shape)
    pipeline = Pipeline(record.name, core, unwrapped.observation_space, inner, outer, wrapper)
    return dataclasses.replace(
        record,
        make_actor=pipeline.make_actor,
        pipeline=pipeline,
        shapes=shapes_in(record.role, scenario, record.observed),
        remembers=record.remembers or pipeline.stacks,
        may_peek=not pipeline.is_all_stages,
    )
