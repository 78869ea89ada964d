"""A relay policy behind the shield, and the other settings that a policy brings with it."""

from collections.abc import Sequence

import numpy as np

from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, warn_of
from relay_gym.policies.base import BuiltInPolicy, Policy, actor_for, traits_of
from relay_gym.policies.memory.actors import Actor
from relay_gym.policies.planning import PlanningPolicy
from relay_gym.scenario import Scenario

SUFFIX = "+shield"


class ShieldedPolicy(BuiltInPolicy):
    """Whatever plays it must switch the shield on, since that needs more than the observation."""

    def __init__(self, inner: Policy, place: Scenario | None = None) -> None:
        if inner.role == "evader":
            raise InputError(f"The shield guards the relay, but {inner.name!r} drives the agents.")
        self.inner, self.name, self.role = inner, inner.name + SUFFIX, inner.role
        self.observation_size, self.scenario = inner.observation_size, inner.scenario
        own, self._place, self.shielded = traits_of(inner), place, True
        self.batched, self.binds, self.trials = own.batched, own.binds, own.trials
        self.authority, self.observed = own.authority, own.observed

    def act(self, observations: np.ndarray) -> np.ndarray:
        raise needs_shield(self)

    def actor(self, count: int, own: bool = False) -> Actor:
        return actor_for(self.inner, self._place, count, own=own)

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        return ShieldedPolicy(self.inner.fitted(scenario, wanted), scenario)


def needs_shield(policy: Policy) -> InputError:
    return InputError(
        f"In a loop of your own, the shield of {policy.name!r} is the environment's: make that "
        "with shield=True, and pass it to load_policy."
    )


def unshielded(policy: Policy) -> Policy:
    return policy.inner if isinstance(policy, ShieldedPolicy) else policy


def is_planning(policy: Policy) -> bool:
    return traits_of(policy).trials > 0


def is_bearing(policy: Policy) -> bool:
    """Whether a zero residual can stand in for `policy`."""
    return traits_of(unshielded(policy)).kind == "bearing"


def base_of(policy: Policy) -> Policy:
    """Without its `+shield` and its `+mpc`."""
    inner = unshielded(policy)
    return inner.base if isinstance(inner, PlanningPolicy) else inner


def flown_in(policy: Policy, scenario: Scenario) -> Scenario:
    """`scenario`, with the shield and as much of a residual as `policy` needs."""
    traits = traits_of(policy)
    if not traits.shielded and traits.authority is None:
        return scenario
    return scenario.replace(
        shield=scenario.shield or traits.shielded,
        residual_speed=max(scenario.residual_speed, traits.authority or 0.0),
    )


def lacking_authority(policy: Policy, scenario: Scenario) -> str | None:
    needed = flown_in(policy, scenario).residual_speed
    if needed <= scenario.residual_speed:
        return None
    return (
        f"The policy {policy.name!r} corrects the law by up to {needed:g} m/s: make the "
        f"environment with residual_speed={needed:g}."
    )


def require_authority(policy: Policy, scenario: Scenario) -> None:
    """For an environment that is already made."""
    if reason := lacking_authority(policy, scenario):
        raise InputError(reason)


def observed_by(policy: Policy) -> Observed | None:
    return traits_of(policy).observed


def require_plain(policy: Policy, use: str, plans: bool = False) -> None:
    """For a use that has only the usual vector to give."""
    if is_planning(policy) and not plans:
        raise InputError(f"The policy {policy.name!r} needs an environment, which {use} lacks.")
    if traits_of(base_of(policy)).binds:
        warn_of(f"The bind_env of {policy.name!r} is not called, since {use} has no environment.")
    if observed := observed_by(policy):
        raise InputError(
            f"The policy {policy.name!r} observes {', '.join(observed.keys)}, and {use} "
            "gets only the usual vector."
        )
