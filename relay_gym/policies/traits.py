"""`Traits`: all that the rest of the package asks about a policy."""

from typing import Any

from relay_gym.core.observed import Observed
from relay_gym.scenario import Scenario


class Traits:
    """Each policy of ours states its own when it is loaded. They are kept off `Policy`, where they
    could clash with the names of a user's subclass."""

    authority: float | None = None  # the `residual_speed` that it brings with it
    tracks: dict[str, Any] | None = None  # the recording that it was trained on
    tuned_for: Scenario | None = None  # where `tune` fitted its constants
    kind = ""  # which analytic baseline it is
    observed: Observed | None = None  # the Dict that it takes, in place of the usual vector
    per_agent = False  # whether it drives any number of agents
    batched = True  # whether one call may act in several episodes
    binds = False  # whether it must be handed the environment that it plays in
    remembers = False  # whether one call may depend on another
    compiled = False  # whether it runs no code of a user's, and lets go of the GIL
    shielded = False
    trials = 0  # the worlds that it imagines for each plan
    doubt: str | None = None  # a warning, where a missing wrapper would not have shown
    rewards_changed = False  # by its wrappers, in any episode that was scored

    @property
    def needs_env(self) -> bool:
        """Whether `evaluate` must run its wrappers themselves."""
        return False

    @property
    def may_peek(self) -> bool:
        """Whether a wrapper may be there to show it the world."""
        return False
