"""What a model's spaces and its last observation show of the wrappers that it had."""

import itertools
from typing import Any

import numpy as np
from gymnasium.spaces import Dict, flatten_space

from relay_gym import roles
from relay_gym.core.observed import CHANNELS, KEYS, TEAM_CHANNELS, Observed
from relay_gym.errors import InputError
from relay_gym.policies.network import Normalisation
from relay_gym.policies.sb3.stages import EachNormalised, EachStacked, Stack
from relay_gym.policies.sb3.wrapped import WrappedPolicy
from relay_gym.scenario import PRESETS, Scenario

_CURE = "Pass the wrappers that it learned behind, as wrapper=lambda env: ..."


def place_of(model: Any, name: str, wrapped: bool) -> tuple[Scenario, bool]:
    """A scenario that a model's shapes fit, with any frame stack, and whether as an evader's."""
    observations, actions = model.observation_space.shape, model.action_space.shape
    if parts := getattr(model.observation_space, "spaces", None):
        usual = PRESETS["town" if actions == (4,) else "field"]
        team = parts["agents"].shape[0] if "agents" in parts else usual.n_agents
        return usual.replace(n_agents=team), False
    size = int(np.prod(observations or 0))
    frames = [size // k for k in range(1, min(size, 64) + 1) if size % k == 0]
    for role, frame in itertools.product(("direct", "evader"), frames):
        place = roles.observing(role, frame)
        if place and actions == (roles.action_size(role, place),):
            return place, role == "evader"
    if wrapped:
        return Scenario(), False
    raise InputError(
        f"The model {name} takes observations of shape {observations} and gives actions of shape "
        f"{actions}, which fit no role of this environment. If it had wrappers, pass wrapper=."
    )


def observed_in(space: Any) -> Observed | None:
    """What to observe for a Dict whose keys are all ours. SB3 may have put channels first."""
    if not isinstance(space, Dict) or set(space.spaces) - set(KEYS):
        return None
    shapes = {key: space[key].shape or () for key in CHANNELS.keys() & space.spaces.keys()}
    sizes = {key: x[:2] if x[-1] == len(CHANNELS[key]) else x[1:] for key, x in shapes.items()}
    return Observed.of(list(space.spaces), sizes)


def _require_parts(name: str, own: Dict, offered: Any, outer: list[Any]) -> None:
    def shapes(space: Any, stages: list[Any]) -> Any:
        if not isinstance(space, Dict):
            return space.shape
        found = {key: [1, *(part.shape or ())] for key, part in space.items()}
        for stage in stages:
            for key, stack in stage.parts.items() if isinstance(stage, EachStacked) else ():
                found[key][stack.joined or 0] *= stack.size
        return {key: sorted(shape) for key, shape in found.items()}

    if shapes(own, []) != shapes(offered, outer):
        raise InputError(f"The model {name} observes {own}, but would be given {offered}. {_CURE}.")


def require_spaces(model: Any, name: str, env: Any, policy: WrappedPolicy) -> None:
    """Refuse a model that shows a wrapper is missing. `env` is inside Gymnasium's."""
    own, offered = model.observation_space, env.observation_space
    if isinstance(own, Dict) or isinstance(offered, Dict):
        _require_parts(name, own, offered, policy.outer)
    else:
        _require_box(model, name, offered, policy)
    if model.action_space != env.action_space:
        raise InputError(
            f"The model {name} acts in {model.action_space}, not in {env.action_space}. "
            f"{_CURE}, such as RescaleAction."
        )
    normalised = any(
        isinstance(stage, Normalisation | EachNormalised)
        for stage in (*policy.seeing, *policy.outer)
    )
    if not (normalised or policy.inner.custom) and looks_raw(model, env.unwrapped) is False:
        raise InputError(
            f"{name} learned on normalised observations (VecNormalize, or the like), whose "
            "statistics are not with it. Pass wrapper=lambda env: VecNormalize.load(path, env), or "
            "save the live model with relay_gym.export_policy."
        )


def _require_box(model: Any, name: str, offered: Any, policy: WrappedPolicy) -> None:
    own = model.observation_space
    if not hasattr(own, "low") or not hasattr(offered, "low"):
        raise InputError(
            f"The model {name} observes a {type(own).__name__}, and not a Box or a Dict."
        )
    low, high = offered.low, offered.high
    for stack in (stage for stage in policy.outer if isinstance(stage, Stack)):
        low, high = (np.repeat(bound, stack.size, axis=-1) for bound in (low, high))
    if own.dtype == np.uint8 and low.ndim == 3 and own.shape != low.shape:  # with channels first
        low, high = low.transpose(2, 0, 1), high.transpose(2, 0, 1)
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


def looks_raw(model: Any, env: Any) -> bool | None:
    """Whether the model's last observation is one that `env` could give; None if it has none.
    A bearing is a unit vector, or zero beside a range of 1."""
    last, names = getattr(model, "_last_obs", None), env.observation_names
    before = getattr(model, "_last_original_obs", None)  # which SB3 keeps beside a normalised one
    if isinstance(last, dict) and isinstance(before, dict):
        alike = (key for key in last if last[key].shape == before[key].shape)
        if any(not np.array_equal(last[key], before[key]) for key in alike):
            return False
    if isinstance(last, dict) and isinstance(names, dict):
        verdicts = {_is_raw(last[key], names[key]) for key in last.keys() & names.keys()}
        return all(verdicts - {None}) if verdicts - {None} else None
    if isinstance(names, dict):  # it was flattened, so only the bounds of each entry are known
        space: Any = flatten_space(env.observation_space)
        if not isinstance(last, np.ndarray) or last[0].size % space.low.size:
            return None
        newest = last.reshape(len(last), -1)[:, -space.low.size :]
        return bool(((newest >= space.low - 1e-6) & (newest <= space.high + 1e-6)).all())
    return _is_raw(last, names)


def _is_raw(last: Any, names: Any) -> bool | None:
    if names in (*CHANNELS.values(), *TEAM_CHANNELS.values()):
        return bool((last % 1 == 0).all())
    if (
        not isinstance(names, tuple)
        or not isinstance(last, np.ndarray)
        or last[0].size % len(names)
    ):
        return None
    seen = dict(zip(names, last.reshape(len(last), -1)[:, -len(names) :].T, strict=True))
    flags = [
        x for name, x in seen.items() if name.endswith(("in_view", "ranged")) or name == "seen"
    ]
    return all(np.isin(flag, (0, 1)).all() for flag in flags) and all(
        np.all(
            np.isclose(np.hypot(seen[f"{stem}_cos"], seen[f"{stem}_sin"]), 1, atol=1e-4)
            | (seen.get(f"{stem}_range", 0) == 1)
        )
        for stem in (name.removesuffix("_cos") for name in names if name.endswith("_cos"))
    )
