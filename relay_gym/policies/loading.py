"""Turning a name, a path, a model or a function into a `PolicyRecord`."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from relay_gym import roles
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, choice, refused, warn_of
from relay_gym.files import PathLike
from relay_gym.policies.acting import (
    in_direct_role,
    in_generalist_role,
    require_authority,
    require_fit,
    with_its_shield,
)
from relay_gym.policies.base import Policy
from relay_gym.policies.functions import function_record, subclass_record
from relay_gym.policies.loaded import LoadedPolicy
from relay_gym.policies.mismatch import mismatch_note
from relay_gym.policies.names import MPC, SHIELD
from relay_gym.policies.planning import with_planner
from relay_gym.policies.record import PolicyRecord
from relay_gym.policies.sb3.export import per_agent_network
from relay_gym.policies.sb3.models import behind_wrapper, model_record
from relay_gym.policies.sb3.wrappers import Wrapper
from relay_gym.policies.sources import Source, is_model, open_policy
from relay_gym.scenario import Scenario, load_scenario


class Model(Protocol):
    def predict(self, observation: Any, /) -> Any: ...


PolicyLike = PathLike | Model | Callable[[np.ndarray], Any] | PolicyRecord


def load_policy(
    policy: PolicyLike,
    env: Any = None,
    *,
    role: str | None = None,
    wrapper: Wrapper | None = None,
    mpc: bool = False,
    mpc_effort: float = 1.0,
) -> Policy:
    """Load the policy with this name, or in this file or run folder; or adapt a model or function.

    Args:
        policy: A name, a path, an SB3 model or policy, a torch Sequential, or a callable from
            observation to action.
        env: The environment that it will act in, or a scenario. The analytic baselines take their
            constants from it, and a policy that does not fit is refused. If the policy learned
            behind the shield, the environment's shield is turned on, unless it was made with
            `shield=False`.
        role: The role of a function, or of a model that does not state its own.
        wrapper: Wraps an environment as the model or function expects. The policy that is returned
            takes the observations of the unwrapped environment.
        mpc: Whether to plan on top of it, as a name that ends in `+mpc` does.
        mpc_effort: Multiplies the number of the planner's trials, and so its time.
    """
    role, source = role and choice("role", role, roles.ROLES), open_policy(policy)
    if mpc:
        source = source._replace(suffixes=MPC + source.suffixes.removeprefix(MPC))
    world = _world_of(env)
    if world is None:
        return _without_environment(source, env, role, wrapper, mpc_effort)

    record = record_for(
        source, world.scenario, [world.role], role=role or world.role, wrapper=wrapper,
        observed=world._observed, mpc_effort=mpc_effort, shield_by_default=world._shield_by_default,
    )  # fmt: skip
    require_authority(record, world.scenario)
    view = world._view(record.full_name) if record.needs_view else None
    if record.shield and not world.scenario.shield:
        if not world._shield_by_default:
            raise InputError(
                f"In a loop of your own, the shield of {record.full_name!r} is the environment's: "
                "make that with shield=True."
            )
        world._turn_shield_on()
        warn_of(
            f"{record.full_name} flies behind the shield, so this environment's shield is now on. "
            "Make it with shield=True to say so, or with shield=False to fly without."
        )
    warn_of(mismatch_note(record, world.scenario))
    return LoadedPolicy(record, world.scenario, view)


def _without_environment(
    source: Source, given: Any, role: str | None, wrapper: Wrapper | None, mpc_effort: float
) -> Policy:
    """Load a policy for the `given` scenario, or else for the scenario that it was made for."""
    baseline = getattr(source.content, "baseline", None)
    if given is not None:
        scenario = load_scenario(given)
    else:
        scenario = source.scenario or (baseline.home if baseline else Scenario())
    record = _adapted(source, scenario, role, None, wrapper, None, mpc_effort)
    require_fit(record, scenario, [role or record.role])
    if given is not None:
        require_authority(record, scenario)
        warn_of(mismatch_note(record, scenario))
    elif (record.authority or 0) > scenario.residual_speed:
        warn_of(f"{record.name} needs an environment with residual_speed={record.authority:g}.")
    return LoadedPolicy(record, scenario)


class _Workers:
    """Reads an SB3 batch of single environments, whose attributes can be reached only by name."""

    def __init__(self, envs: Any) -> None:
        self._envs = envs

    def __getattr__(self, name: str) -> Any:
        return self._envs.get_attr(name)[0]

    def _turn_shield_on(self) -> None:
        self._envs.env_method("_turn_shield_on")

    def _view(self, name: str) -> Any:
        raise InputError(
            f"{name!r} needs gym.make's environment, gym.make_vec's or a RelayVecEnv, and not "
            "another VecEnv."
        )


def _world_of(env: Any) -> Any:
    """Return our environment inside `env`, or None if `env` is a scenario."""
    inner = getattr(env, "unwrapped", env)
    inner = inner if hasattr(inner, "scenario") else getattr(inner, "batch", inner)
    if hasattr(inner, "scenario"):
        return inner
    return _Workers(inner) if hasattr(inner, "get_attr") else None


def record_for(
    policy: PolicyLike | Source,
    scenario: Scenario,
    wanted: Sequence[str],
    *,
    role: str | None = None,
    default_role: str | None = None,
    wrapper: Wrapper | None = None,
    observed: Observed | None = None,
    mpc_effort: float = 1.0,
    shield_by_default: bool = True,
) -> PolicyRecord:
    """Return the record of a policy that can play one of the `wanted` roles in `scenario`.

    `role` applies to a function or a model that does not state a role. `default_role` applies only
    to such a function. `observed` gives the keys for a policy that does not show which keys it
    takes.
    """
    source = open_policy(policy)
    record = _adapted(source, scenario, role, default_role, wrapper, observed, mpc_effort)
    if "generalist" in wanted:
        record = in_generalist_role(record)
    elif record.role == "generalist" and "direct" in wanted:
        record = in_direct_role(record)
    require_fit(record, scenario, wanted)
    return with_its_shield(record, scenario) if shield_by_default else record


def _adapted(
    source: Source,
    scenario: Scenario,
    role: str | None,
    default_role: str | None,
    wrapper: Wrapper | None,
    observed: Observed | None,
    mpc_effort: float,
) -> PolicyRecord:
    given, name = source.content, source.name
    if isinstance(given, PolicyRecord):
        record = given
    elif isinstance(given, Policy):
        if wrapper:
            raise InputError(f"wrapper= is for models and functions, and {name!r} is a Policy.")
        record = subclass_record(given, role or default_role)
    elif is_model(given):
        network = per_agent_network(given)
        record = (
            network.record(name)
            if network
            else model_record(given, name, scenario, role, wrapper, observed)
        )
    elif callable(given):
        record = function_record(given, name, role or default_role, observed)
        record = behind_wrapper(record, given, scenario, wrapper) if wrapper else record
    else:
        allowed = "a name, a path, an SB3 model or policy, a torch Sequential or a callable"
        raise refused("policy", given, allowed)

    record = dataclasses.replace(record, files=source.files)
    if MPC in source.suffixes:
        record = with_planner(record, mpc_effort)
    if SHIELD in source.suffixes:
        if record.role == "evader":
            raise InputError(f"The shield guards the relay, but {name!r} drives the agents.")
        record = dataclasses.replace(record, shield=True, suffixes=record.suffixes + SHIELD)
    return record
