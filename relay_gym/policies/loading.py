"""From a name, a path, a model or a function to a `Policy`."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, choice, refused, unknown, warn_of
from relay_gym.files import PathLike, read_limited
from relay_gym.policies.analytic import (
    ANALYTIC_HOMES,
    WEIGHTS,
    AnalyticPolicy,
    load_tuning,
    playing_in,
)
from relay_gym.policies.base import BuiltInPolicy, Policy, traits_of
from relay_gym.policies.functions import FunctionPolicy
from relay_gym.policies.misfit import doubts
from relay_gym.policies.network_file import MAX_FILE_BYTES, load_network, read_archive
from relay_gym.policies.planning import SUFFIX as MPC
from relay_gym.policies.planning import PlanningPolicy
from relay_gym.policies.sb3.archives import load_model
from relay_gym.policies.sb3.export import is_per_agent, per_agent_network
from relay_gym.policies.sb3.models import wrapped_function, wrapped_model
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.policies.shielded import (
    SUFFIX,
    ShieldedPolicy,
    lacking_authority,
    needs_shield,
    require_authority,
    unshielded,
)
from relay_gym.scenario import Scenario, load_scenario


class Model(Protocol):
    def predict(self, observation: Any, /) -> Any: ...


PolicyLike = PathLike | Model | Callable[[np.ndarray], Any]

SHIPPED_NAMES = (
    "residual",
    "direct",
    "robust",
    "drone",
    "outdoor",
    "town",
    "evader",
    "hunter",
    "hider",
    "uplink",
    "escaper",
)
POLICY_NAMES = (*ANALYTIC_HOMES, *SHIPPED_NAMES)
# Users could give a run these names before they were ours, so such a run comes first.
_FIRST_NAMES = ("bearing", "margin", "tuned", "retreat", "residual", "direct", "robust", "evader")
_YIELDING_NAMES = tuple(name for name in POLICY_NAMES if name not in _FIRST_NAMES)
POLICY_FILE = "policy.npz"  # in a run folder


@dataclass(frozen=True)
class Hints:
    """What the caller knows, for a policy that does not say it itself."""

    function_role: str | None = None
    model_role: str | None = None
    wrapper: Wrapper | None = None
    other_names: Sequence[str] = ()  # they join the spelling hints
    observed: Observed | None = None
    mpc_effort: float = 1.0


def load_policy(
    policy: PolicyLike,
    env: Any = None,
    *,
    role: str | None = None,
    wrapper: Wrapper | None = None,
    mpc: bool = False,
    mpc_effort: float = 1.0,
) -> Policy:
    """The policy with this name, or in this file or run folder; or a model or function as one.

    Args:
        policy: A name, a path, an SB3 model, or a callable from observation to action.
        env: The environment that it will act in, or a scenario. The analytic baselines take their
            constants from it (by default from `field`), and a policy that does not fit is refused.
        role: The role of a function, or of a model that does not state its own.
        wrapper: Wraps an environment as the model or function expects. The result acts on the
            unwrapped one.
        mpc: Whether to plan on top of it, as a name that ends in `+mpc` does.
        mpc_effort: Scales how much that planner tries, and so its time.
    """
    inner = getattr(env, "unwrapped", env)
    inner = inner if hasattr(inner, "scenario") else getattr(inner, "batch", inner)
    role = role and choice("role", role, roles.ROLES)
    if hasattr(inner, "get_attr") and not hasattr(inner, "scenario"):  # SB3's VecEnv over ours
        scenario, env_role = inner.get_attr("scenario")[0], inner.get_attr("role")[0]
    elif hasattr(inner, "scenario"):
        scenario, env_role = inner.scenario, inner.role
    else:
        scenario, env_role = load_scenario("field" if env is None else env), None
    actions = getattr(inner, "single_action_space", getattr(inner, "action_space", None))
    observed = roles.observed_marked_on(actions)
    hints = Hints(role or env_role, role or env_role, wrapper, (), observed, mpc_effort)
    loaded = _resolve(policy, scenario, hints)
    if mpc:
        planning = PlanningPolicy(unshielded(loaded), mpc_effort)
        loaded = ShieldedPolicy(planning) if traits_of(loaded).shielded else planning
    if env is None and loaded.role == (role or loaded.role):
        warn_of(lacking_authority(loaded, loaded.scenario or scenario), traits_of(loaded).doubt)
        return loaded
    loaded = loaded.fitted(scenario, [env_role or role or loaded.role])
    if env_role and traits_of(loaded).shielded and not scenario.shield:
        raise needs_shield(loaded)
    require_authority(loaded, scenario)
    warn_of(*doubts(loaded, scenario))
    if not env_role:
        return loaded
    ready: Any = unshielded(loaded)
    if traits_of(ready).binds:
        if "last_observation" not in dir(inner):
            raise InputError(
                f"{ready.name!r} needs gym.make's environment, gym.make_vec's or a RelayVecEnv, "
                "and not PettingZoo's or another VecEnv."
            )
        ready.bind_env(inner)
    return ready


def as_policy(
    policy: PolicyLike, scenario: Scenario, wanted: Sequence[str], hints: Hints
) -> Policy:
    """`policy`, fitted to one of the `wanted` roles."""
    return _resolve(policy, scenario, hints).fitted(scenario, wanted)


def is_name(source: str) -> bool:
    """Whether `source` means a policy of ours rather than a path."""
    name = source.strip().lower()
    if name in _YIELDING_NAMES:
        own = (Path(source, POLICY_FILE), Path(f"{source}.zip"))
        return not (any(path.is_file() for path in own) or seed_folders(source))
    return name in POLICY_NAMES


def split_suffixes(source: str) -> tuple[str, str]:
    """A name or path, and its `+mpc` and its `+shield` if it has them. A user's own file or run
    may end in either."""
    found = re.search(r"(?i)(\s*\+(mpc|shield))+\s*$", source)
    if not found or os.path.exists(source):  # noqa: PTH110
        return source, ""
    stem, own = source[: found.start()].strip(), source.strip().removesuffix(SUFFIX)
    if own != stem and _saved_as(own):
        return own, source.strip().removeprefix(own)
    if _saved_as(source) and not (is_name(stem) or _saved_as(stem)):
        return source, ""
    return stem, "".join(x for x in (MPC, SUFFIX) if x in found[0].lower())


def _saved_as(source: PathLike) -> Path | None:
    """`model.save("name")` writes name.zip. `Path.exists` would raise on an over-long name."""
    return next(filter(os.path.exists, (Path(source), Path(f"{source}.zip"))), None)


def seed_folders(path: PathLike) -> list[Path]:
    """The runs in a folder that `train --seeds` made, in the order of their seeds."""
    found = (folder for folder in Path(path).glob("seed-*") if folder.name[5:].isdecimal())
    return sorted(found, key=lambda folder: int(folder.name[5:]))


def _resolve(policy: Any, scenario: Scenario, hints: Hints) -> Policy:
    if isinstance(policy, Policy):
        if hints.wrapper and not isinstance(policy, BuiltInPolicy):
            raise InputError(
                f"wrapper= is for models and functions, and {policy.name!r} is a Policy."
            )
        return policy
    if isinstance(policy, str | os.PathLike):
        source, suffix = split_suffixes(os.fspath(policy))
        named = _named(source, scenario) if isinstance(policy, str) else None
        loaded = named or _stored(source, scenario, hints)
        loaded = PlanningPolicy(loaded, hints.mpc_effort) if MPC in suffix else loaded
        return ShieldedPolicy(loaded) if SUFFIX in suffix else loaded
    if hasattr(policy, "predict") and hasattr(policy, "observation_space"):
        return _from_model(policy, type(policy).__name__, hints)
    if not callable(policy):
        raise refused("policy", policy, "a name, a path, an SB3 model or a callable")
    role = getattr(policy, "role", getattr(getattr(policy, "__self__", None), "role", None))
    if (role := role or hints.function_role) is None:
        raise InputError("Say which role the function plays, with role= or an environment.")
    function = FunctionPolicy(policy, choice("role", role, roles.ROLES), scenario, hints.observed)
    return wrapped_function(function, scenario, hints.wrapper) if hints.wrapper else function


def _named(source: str, scenario: Scenario) -> Policy | None:
    name = source.strip().lower()
    if not is_name(source):
        return None
    if name in ANALYTIC_HOMES:
        return AnalyticPolicy(name, playing_in(name, scenario))
    path = WEIGHTS / f"{name}.npz"
    return load_network(read_archive(path.read_bytes(), path), name)


def _stored(source: str, scenario: Scenario, hints: Hints) -> Policy:
    path = _policy_file(source, hints.other_names)
    raw = read_limited(path, "policy", MAX_FILE_BYTES)
    if path.suffix.lower() == ".json" or raw.startswith(b"{"):
        return load_tuning(path, scenario)
    archive = read_archive(raw, path)
    if "data" not in archive.namelist():
        return load_network(archive, source)
    return _from_model(load_model(archive, path), source, hints)


def _from_model(model: Any, name: str, hints: Hints) -> Policy:
    if is_per_agent(model):
        return per_agent_network(model, name)
    return wrapped_model(
        model, name, getattr(model, "role", hints.model_role), hints.wrapper, hints.observed
    )


def _policy_file(source: PathLike, other_names: Sequence[str]) -> Path:
    path = Path(source)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on an over-long name)
        if seeds := seed_folders(path):
            raise InputError(f"{path} holds {len(seeds)} seeds. Name one, such as {seeds[0]}.")
        if not (path / POLICY_FILE).exists():
            raise InputError(f"{path} holds no {POLICY_FILE}: it is not a run with a checkpoint.")
        return path / POLICY_FILE
    if saved := _saved_as(path):
        return saved
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no policy file or run folder at {path}.")
    raise unknown("policy", os.fspath(source), (*POLICY_NAMES, *other_names))
