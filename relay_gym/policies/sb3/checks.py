"""Refusing a model that lacks a wrapper, or the statistics, that it learned with."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict

from relay_gym.errors import InputError
from relay_gym.policies.sb3.stages import EachStacked, Stack
from relay_gym.policies.sb3.wrappers import Wrapping

_CURE = "Pass the wrappers that it learned behind, as wrapper=lambda env: ..."
_LOAD_STATISTICS = "wrapper=lambda env: VecNormalize.load(path, env)"


def require_known(name: str, env: Any, inner: Wrapping, outer: Wrapping) -> None:
    """Refuse a model that still holds its environment, if we cannot tell from their classes what
    its wrappers do."""
    if unknown := inner.unknown + outer.unknown:
        layer = unknown[0]
        raise InputError(
            f"{name} learned behind {type(layer).__name__}, and we do not know whether that "
            f"changes observations or actions. If it does: {_CURE} If it does not, pass the "
            "other Gymnasium wrappers, or wrapper=lambda env: env if there are none."
        )
    if hasattr(env, "remotes"):
        raise InputError(
            f"{name} learned in worker processes, whose wrappers cannot be read from here. "
            f"{_CURE} If the workers had none, pass wrapper=lambda env: env."
        )


def require_runnable(name: str, inner: Wrapping, outer: Wrapping, trained: bool) -> None:
    """Refuse one of SB3's wrappers that is not on our list, or a normaliser with no statistics."""
    if outer.custom:
        layer = outer.custom[0]
        raise InputError(
            f"{name} cannot be played behind {type(layer).__name__}, a VecEnv wrapper that we do "
            "not know. If it changes observations or actions, pass the same as a Gymnasium "
            "wrapper. If it does not, leave it out of wrapper=."
        )
    if trained and (blank := inner.without_statistics + outer.without_statistics):
        raise InputError(
            f"The {blank[0]} of {name} has no statistics. Load those of training, as with "
            f"{_LOAD_STATISTICS}."
        )


def require_statistics(model: Any, name: str, offered: Any, wrapper_given: bool) -> None:
    """Refuse a model that was trained with VecNormalize, if it is about to play without that.

    SB3 keeps `_last_original_obs` in an on-policy model only behind VecNormalize, and in an
    off-policy model always. A model that is given a new environment forgets `_last_obs`.
    """
    last, original = model._last_obs, model._last_original_obs
    is_off_policy = hasattr(model, "replay_buffer")
    has_stepped_here = last is not None and model.get_env() is not None
    if is_out_of_bounds(last, offered) or not (
        original is None or is_off_policy or has_stepped_here
    ):
        raise InputError(
            f"{name} learned on normalised observations (VecNormalize), whose statistics are not "
            f"with it. Pass {_LOAD_STATISTICS}, or save the live model with "
            "relay_gym.export_policy."
        )
    if original is not None and last is None and not wrapper_given:
        raise InputError(
            f"{name} was given a new environment, and no longer shows whether it learned behind "
            f"VecNormalize. If it did, pass {_LOAD_STATISTICS}. If not, load it without env=, or "
            "pass wrapper=lambda env: env."
        )


def is_out_of_bounds(last: Any, space: Any) -> bool:
    """Return whether the newest frame of a model's last observations lies outside `space`."""
    if isinstance(last, dict) and isinstance(space, Dict):
        return any(is_out_of_bounds(last.get(key), part) for key, part in space.items())
    if not (isinstance(last, np.ndarray) and isinstance(space, Box)):
        return False
    if space.dtype == np.uint8:
        return bool((last % 1).any())
    newest = last[..., -space.shape[-1] :]
    return bool(((newest < space.low - 1e-6) | (newest > space.high + 1e-6)).any())


def require_spaces(model: Any, name: str, env: Any, outer: list[Any]) -> None:
    """Refuse a model whose spaces show that a wrapper is missing. `env` is the environment with
    Gymnasium's wrappers on, and `outer` has the stages for SB3's wrappers."""
    learned, offered = model.observation_space, env.observation_space
    if isinstance(learned, Dict) or isinstance(offered, Dict):
        if _shapes(learned, []) != _shapes(offered, outer):
            raise InputError(
                f"The model {name} observes {learned}, but would be given {offered}. {_CURE}"
            )
    else:
        _require_box(model, name, offered, outer)
    if model.action_space != env.action_space:
        raise InputError(
            f"The model {name} acts in {model.action_space}, not in {env.action_space}. "
            f"{_CURE}, such as RescaleAction."
        )


def _shapes(space: Any, stages: list[Any]) -> Any:
    """Return the sides of each key's array, after any frame stack. They are sorted, because SB3
    transposes images."""
    if not isinstance(space, Dict):
        return space.shape
    found = {key: [1, *(part.shape or ())] for key, part in space.items()}
    for stage in stages:
        if isinstance(stage, EachStacked):
            for key, stack in stage.parts.items():
                found[key][stack.joined or 0] *= stack.size
    return {key: sorted(shape) for key, shape in found.items()}


def _require_box(model: Any, name: str, offered: Any, outer: list[Any]) -> None:
    learned = model.observation_space
    if not hasattr(learned, "low") or not hasattr(offered, "low"):
        raise InputError(
            f"The model {name} observes a {type(learned).__name__}, and not a Box or a Dict."
        )
    low, high = offered.low, offered.high
    for stage in outer:
        if isinstance(stage, Stack):
            low, high = (np.repeat(bound, stage.size, axis=-1) for bound in (low, high))
    if learned.dtype == np.uint8 and low.ndim == 3 and learned.shape != low.shape:
        low, high = low.transpose(2, 0, 1), high.transpose(2, 0, 1)  # SB3 puts channels first
    if learned.shape != low.shape:
        raise InputError(
            f"The model {name} takes observations of shape {learned.shape}, but would be given "
            f"{low.shape}. Is the scenario the one that it learned in? If it had wrappers, such as "
            "FrameStackObservation or VecFrameStack, pass them as wrapper=lambda env: ..."
        )
    # Sorted, because SB3 and Gymnasium repeat the bounds of a stack in different orders.
    same = np.allclose(np.sort([learned.low, learned.high]), np.sort([low, high]))
    if not same and hasattr(model, "policy"):
        raise InputError(
            f"The model {name} learned on observations with other bounds, as behind "
            f"NormalizeObservation. {_CURE}, with their statistics."
        )
