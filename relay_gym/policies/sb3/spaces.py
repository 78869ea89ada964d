"""What a model's spaces and its last observation give away of the wrappers that it had."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym import roles
from relay_gym.core.model.state import RELAY_BOUNDS
from relay_gym.errors import InputError
from relay_gym.policies.network import Normalisation
from relay_gym.policies.sb3.stages import Stack
from relay_gym.policies.sb3.wrappers import Wrapping

_CURE = "Pass the wrappers that it learned behind, as wrapper=lambda env: ..."


def team_of(model: Any, name: str, wrapped: bool) -> int | None:
    """The team that a model drives, if its shapes are an evader's; None if they are a relay's."""
    observations, actions = model.observation_space.shape, model.action_space.shape
    size, n_agents = int(np.prod(observations or 0)), actions[0] // 2 if actions else 0
    for role, verdict in (("direct", None), ("evader", n_agents)):
        frame = len(roles.observation_bounds(role, n_agents))
        if actions == (roles.action_size(role, n_agents),) and size and size % frame == 0:
            return verdict
    if wrapped or roles.role_marked_on(model.action_space):
        return None
    raise InputError(
        f"The model {name} takes observations of shape {observations} and gives actions of shape "
        f"{actions}, which fit no role of this environment. If it had wrappers, pass wrapper=."
    )


def require_spaces(model: Any, name: str, env: Any, outer: Wrapping) -> None:
    """`env` is inside the Gymnasium wrappers that we know of, and `outer` goes around it."""
    own, offered = model.observation_space, env.observation_space
    if not hasattr(own, "low") or not hasattr(offered, "low"):
        raise InputError(f"The model {name} observes a {type(own).__name__}; only a Box can play.")
    low, high = offered.low, offered.high
    for stack in (stage for stage in outer.seeing if isinstance(stage, Stack)):
        low, high = (np.repeat(bound, stack.size, axis=-1) for bound in (low, high))
    if own.shape != low.shape:
        raise InputError(
            f"The model {name} takes observations of shape {own.shape}, but would be given "
            f"{low.shape}. {_CURE}, such as FrameStackObservation or VecFrameStack."
        )
    # Sorted, because SB3 and Gymnasium repeat the bounds of a stack in different orders.
    same = np.allclose(np.sort([own.low, own.high]), np.sort([low, high]))
    if not same and hasattr(model, "policy"):
        raise InputError(
            f"The model {name} learned on observations with other bounds, as behind "
            f"NormalizeObservation. {_CURE}, with their statistics."
        )
    if model.action_space != env.action_space:
        raise InputError(
            f"The model {name} acts in {model.action_space}, not in {env.action_space}. "
            f"{_CURE}, such as RescaleAction."
        )


def looks_raw(model: Any, role: str, stages: Sequence[Any]) -> bool:
    """False if the model's last observation shows a normalisation that is not among `stages`."""
    if any(isinstance(stage, Normalisation) for stage in stages):
        return True
    last = getattr(model, "_last_obs", None)
    if last is None:  # loading it with an environment clears that, but on-policy not this
        on_policy = hasattr(model, "rollout_buffer")
        unexplained = on_policy and model._last_original_obs is not None
        return not unexplained or model.get_vec_normalize_env() is not None
    if role == "evader":  # the last agent's bearing is a unit vector
        cosine, sine = np.reshape(last, (len(last), -1))[:, -6:-4].T
        return np.allclose(np.hypot(cosine, sine), 1, atol=1e-4)
    frame = np.reshape(last, (len(last), -1))[:, -len(RELAY_BOUNDS) :]
    seen = dict(zip(RELAY_BOUNDS, frame.T, strict=True))
    in_reach = np.hypot(seen["nearest_cos"], seen["nearest_sin"])
    return bool(np.all(np.isclose(in_reach, 1, atol=1e-4) | (seen["nearest_range"] == 1)))
