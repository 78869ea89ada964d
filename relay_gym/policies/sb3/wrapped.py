"""`WrappedPolicy`: a model or a function behind its wrappers."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from relay_gym import roles
from relay_gym.errors import InputError
from relay_gym.policies.base import BuiltInPolicy, Policy, RememberingPolicy
from relay_gym.policies.memory.actors import Actor, Chain
from relay_gym.policies.sb3.stages import Stack, stage_actor
from relay_gym.policies.sb3.wrappers import Wrapping
from relay_gym.scenario import Scenario

_PROBE_EPISODES, _PROBE_STEPS = 3, 300


def bare_env(role: str, scenario: Scenario) -> Any:
    return gym.make(roles.ENV_IDS[role], scenario=scenario).unwrapped


class WrappedPolicy(RememberingPolicy):
    """`core` acts in the wrappers' spaces. `place` is a scenario that they fit."""

    def __init__(
        self, core: BuiltInPolicy, place: Scenario, inner: Wrapping, outer: Wrapping
    ) -> None:
        self.core, self.place, self.inner, self.outer = core, place, inner, outer
        self.name, self.role, self.scenario = core.name, core.role, core.scenario
        self.observation_size = len(roles.observation_bounds(self.role, place.n_agents))
        stacks = any(isinstance(stage, Stack) for stage in (*inner.seeing, *outer.seeing))
        self.remembers = stacks or getattr(core, "remembers", False)
        self._probed = not inner.unknown

    def actor(self, count: int, as_it_is: bool = False) -> Actor:
        self.require_known()
        seeing = [stage_actor(stage, count) for stage in self.inner.seeing]
        doing = [stage_actor(stage, count) for stage in self.inner.doing]
        scaling = [] if self._share == 1 else [stage_actor(self._scaled, count)]
        return Chain([*seeing, self.outer_actor(count, as_it_is), *doing, *scaling])

    def outer_actor(self, count: int, as_it_is: bool = False) -> Actor:
        """What acts on an environment that is inside the Gymnasium wrappers already."""
        seeing = [stage_actor(stage, count) for stage in self.outer.seeing]
        return Chain([*seeing, self.core.actor(count, as_it_is)])

    def _scaled(self, actions: np.ndarray) -> np.ndarray:
        return np.clip(actions, -1, 1) * np.float32(self._share)

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        fitted = WrappedPolicy(self.core, self.place, self.inner, self.outer)
        fitted.tracks, fitted._probed = self.tracks, self._probed
        fitted.keep_authority(self.authority, scenario)
        return Policy.fitted(fitted, scenario, wanted)

    def require_known(self) -> None:
        """Outside `evaluate`, which runs the wrappers themselves, unknown ones must do nothing."""
        if not self._probed and not self._known_stages_suffice():
            raise InputError(
                f"The policy {self.name!r} acts behind {' and '.join(self.inner.unknown)}, which "
                "changes observations or actions. `evaluate` runs it as it is, but not against a "
                "planner. For other uses, do its work in a controller that calls the model."
            )
        self._probed = True

    def _known_stages_suffice(self) -> bool:
        plain = bare_env(self.role, self.place)
        wrapped = self.inner.around(bare_env(self.role, self.place))
        wrapped.action_space.seed(0)
        doing = Chain([stage_actor(stage, 1) for stage in self.inner.doing])
        try:
            for seed in range(_PROBE_EPISODES):
                seeing = Chain([stage_actor(stage, 1) for stage in self.inner.seeing])
                shown, seen = wrapped.reset(seed=seed)[0], plain.reset(seed=seed)[0]
                for _ in range(_PROBE_STEPS):
                    np.testing.assert_allclose(seeing.act(seen[None])[0], shown, atol=1e-3)
                    action = wrapped.action_space.sample()
                    shown, seen = wrapped.step(action)[0], plain.step(doing.act(action[None])[0])[0]
        except (AssertionError, TypeError, ValueError):
            return False
        return True
