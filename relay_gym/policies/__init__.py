"""Whatever turns observations into actions: baselines, networks, SB3 models and functions."""

from relay_gym.policies.base import Policy, actor_for
from relay_gym.policies.loading import (
    POLICY_NAMES,
    Hints,
    PolicyLike,
    as_policy,
    load_policy,
    seed_folders,
)

__all__ = [
    "POLICY_NAMES",
    "Hints",
    "Policy",
    "PolicyLike",
    "actor_for",
    "as_policy",
    "load_policy",
    "seed_folders",
]
