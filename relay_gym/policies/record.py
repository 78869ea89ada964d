"""`PolicyRecord`: all that the rest of the package knows about a policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relay_gym.core.observed import Observed
from relay_gym.policies.memory.actors import Actor
from relay_gym.scenario import Scenario

ActorMaker = Callable[[Scenario, int, bool], Actor]


@dataclass(frozen=True, eq=False, kw_only=True)
class PolicyRecord:
    """Describes one policy of any kind. It holds no state of an episode, so it can be used in any
    scenario that the policy fits."""

    name: str
    """Its name, without `suffixes`."""
    role: str
    make_actor: ActorMaker
    """Takes the arguments of `acting.actor_for`, and returns an actor with no planner on top."""
    suffixes: str = ""
    shield: bool = False
    """Whether the shield must be on wherever this policy plays."""
    mpc_effort: float | None = None
    """The effort of the planner on top of it, if it has one."""

    adds_to_follow: bool = False
    """Whether it is a generalist that plays the role `direct`, by adding `follow`'s action."""

    scenario: Scenario | None = None
    """The scenario that it learned in or was tuned to, where that is known."""
    tracks: dict[str, Any] | None = None
    """The recording that it learned from, as `Tracks.to_dict` gives it."""
    authority: float | None = None
    """The m/s that a residual of 1 adds, if that is not the scenario's `residual_speed`."""

    observed: Observed | None = None
    """The keys of the Dict that it takes, in place of the default vector."""
    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The shape that the policy needs for each key. The default vector counts as the key
    `summary`."""
    any_team_size: bool = False

    batched: bool = True
    """Whether one call may act in several episodes."""
    remembers: bool = False
    """Whether one call may depend on an earlier one."""
    binds: bool = False
    """Whether it is a user's controller that asks for a view of its world, with `bind_env`."""
    may_peek: bool = False
    """Whether the policy is a function whose `wrapper=` may give it direct access to the
    environment."""
    compiled: bool = False
    """Whether the policy runs none of the user's code, and releases the GIL."""

    is_shipped: bool = False
    baseline: Any = None
    """Its `Baseline`, if it is a control law."""
    network: Any = None
    """Its `Network`, if it is an exported one."""
    pipeline: Any = None
    """Its `Pipeline` of wrappers, if it is a model or was given `wrapper=`."""
    notes: tuple[str, ...] = ()
    """What a reader of its score should know. Each is a sentence that follows its name."""
    files: tuple[Path, ...] = ()
    """The files that it was read from."""

    @property
    def full_name(self) -> str:
        return self.name + self.suffixes

    @property
    def is_generalist(self) -> bool:
        return self.adds_to_follow or self.role == "generalist"

    @property
    def true_state_keys(self) -> list[str]:
        """The keys that the policy observes which hold the true state. No real relay could sense
        those."""
        table = self.observed.table if self.observed else {}
        return [key for key, row in table.items() if row.is_truth]

    @property
    def needs_view(self) -> bool:
        """Whether its actor must be handed a view of the world that it plays in."""
        return self.binds or self.mpc_effort is not None

    @property
    def needs_single_envs(self) -> bool:
        """Whether `evaluate` must play the policy in single environments, so that it can run the
        policy's wrappers around them."""
        if self.pipeline is None:
            return False
        inner, given = self.pipeline.inner, self.pipeline.wrapper
        if self.mpc_effort or self.authority:  # which only `actor_for` applies
            return False
        return bool(inner.custom or (given and (inner.left_out or not self.batched)))

    @property
    def learned_shielded(self) -> bool:
        return self.role != "evader" and self.scenario is not None and self.scenario.shield

    @property
    def is_bearing(self) -> bool:
        """Whether the policy is plain `bearing`, which a residual of zero flies exactly."""
        return bool(self.baseline) and self.baseline.kind == "bearing" and not self.mpc_effort
