"""Whatever turns observations into actions: baselines, networks, SB3 models and functions."""

from relay_gym.policies.base import Policy
from relay_gym.policies.loading import (
    POLICY_NAMES,
    PolicyLike,
    as_policy,
    load_policy,
    seed_folders,
)

__all__ = ["POLICY_NAMES", "Policy", "PolicyLike", "as_policy", "load_policy", "seed_folders"]
