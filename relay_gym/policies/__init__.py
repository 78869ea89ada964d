"""Whatever turns observations into actions: baselines, networks, SB3 models and functions.

`loading` adapts any of them into one `PolicyRecord`, and `acting` makes an actor from that.
"""

from relay_gym.policies.base import Policy
from relay_gym.policies.loading import PolicyLike, load_policy
from relay_gym.policies.record import PolicyRecord

__all__ = ["Policy", "PolicyLike", "PolicyRecord", "load_policy"]
