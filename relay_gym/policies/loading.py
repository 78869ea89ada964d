"""From a name, a path, a model or a function to a `Policy`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from relay_gym import roles
from relay_gym.errors import InputError, choice, refused, unknown
from relay_gym.files import PathLike
from relay_gym.policies.analytic import ANALYTIC_NAMES, AnalyticPolicy
from relay_gym.policies.base import FunctionPolicy, Policy
from relay_gym.policies.models import ModelPolicy, load_model, role_of
from relay_gym.policies.network import load_network, read_archive
from relay_gym.scenario import Scenario, load_scenario


class Model(Protocol):
    def predict(self, observation: Any, /) -> Any: ...


PolicyLike = PathLike | Model | Callable[[np.ndarray], Any]

SHIPPED_NAMES = ("residual", "direct", "robust", "evader")
POLICY_NAMES = (*ANALYTIC_NAMES, *SHIPPED_NAMES)
WEIGHTS = Path(__file__).parent / "weights"
POLICY_FILE = "policy.npz"  # in a run folder


def load_policy(policy: PolicyLike, env: Any = None, *, role: str | None = None) -> Policy:
    """The policy with this name, or in this file or run folder; or a model or function as one.

    Args:
        policy: A name, a path, an SB3 model, or a callable from observation to action.
        env: The environment that it will act in, or a scenario. The analytic baselines take their
            constants from it (by default from `field`), and a policy that does not fit is refused.
        role: The role of a function, or of a model that does not state its own.
    """
    inner = getattr(env, "unwrapped", env)
    role = role and choice("role", role, roles.ROLES)
    if hasattr(inner, "get_attr") and not hasattr(inner, "scenario"):  # SB3's VecEnv over ours
        scenario, env_role = inner.get_attr("scenario")[0], inner.get_attr("role")[0]
    elif hasattr(inner, "scenario"):
        scenario, env_role = inner.scenario, inner.role
    else:
        scenario, env_role = load_scenario("field" if env is None else env), None
    loaded = _resolve(policy, scenario, role or env_role)
    if env is None and loaded.role == (role or loaded.role):
        return loaded
    return loaded.fitted(scenario, [env_role or role or loaded.role])


def as_policy(
    policy: PolicyLike,
    scenario: Scenario,
    wanted: Sequence[str],
    assumed_role: str,
    other_names: Sequence[str] = (),
) -> Policy:
    """`policy`, fitted to one of the `wanted` roles. `other_names` join the spelling hints."""
    return _resolve(policy, scenario, assumed_role, other_names).fitted(scenario, wanted)


def seed_folders(path: PathLike) -> list[Path]:
    """The runs in a folder that `train --seeds` made, in the order of their seeds."""
    found = (folder for folder in Path(path).glob("seed-*") if folder.name[5:].isdecimal())
    return sorted(found, key=lambda folder: int(folder.name[5:]))


def _resolve(
    policy: Any, scenario: Scenario, assumed_role: str | None, other_names: Sequence[str] = ()
) -> Policy:
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, str):
        name = policy.strip().lower()
        if name in ANALYTIC_NAMES:
            return AnalyticPolicy(name, scenario)
        if name in SHIPPED_NAMES:
            return load_network(read_archive(WEIGHTS / f"{name}.npz"), name)
    if isinstance(policy, str | os.PathLike):
        path = _policy_file(policy, other_names)
        archive = read_archive(path)
        if "data" not in archive.namelist():
            return load_network(archive, os.fspath(policy))
        return _from_model(load_model(archive, path), os.fspath(policy), assumed_role)
    if hasattr(policy, "predict") and hasattr(policy, "observation_space"):
        return _from_model(policy, type(policy).__name__, assumed_role)
    if callable(policy):
        role = _settled(getattr(policy, "role", assumed_role), "the function")
        return FunctionPolicy(policy, role, scenario.n_agents)
    raise refused("policy", policy, "a name, a path, an SB3 model or a callable")


def _policy_file(source: PathLike, other_names: Sequence[str]) -> Path:
    path = Path(source)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on an over-long name)
        if seeds := seed_folders(path):
            raise InputError(f"{path} holds {len(seeds)} seeds. Name one, such as {seeds[0]}.")
        if not (path / POLICY_FILE).exists():
            raise InputError(f"{path} holds no {POLICY_FILE}: it is not a run with a checkpoint.")
        return path / POLICY_FILE
    for candidate in (path, Path(f"{path}.zip")):  # model.save("name") writes name.zip
        if os.path.exists(candidate):  # noqa: PTH110
            return candidate
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no policy file or run folder at {path}.")
    raise unknown("policy", os.fspath(source), (*POLICY_NAMES, *other_names))


def _from_model(model: Any, name: str, assumed_role: str | None) -> Policy:
    return ModelPolicy(model, _settled(role_of(model, name) or assumed_role, name), name)


def _settled(role: str | None, name: str) -> str:
    if role is None:
        raise InputError(f"Say which role {name} plays, with role= or an environment.")
    return choice("role", role, roles.ROLES)
