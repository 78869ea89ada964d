"""`Pipeline`: the wrappers between an environment and a model or a function."""

import functools
import math
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from relay_gym.core.layout import layout_of
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError
from relay_gym.policies.acting import trimmed
from relay_gym.policies.memory.actors import Actor, Chain
from relay_gym.policies.network import Normalisation
from relay_gym.policies.sb3.stages import (
    EachNormalised,
    EachStacked,
    Rescale,
    Stack,
    stage_actor,
    stage_of,
)
from relay_gym.policies.sb3.wrappers import Wrapper, Wrapping, apply_wrapper, frozen, read_wrappers
from relay_gym.scenario import Scenario


def unwrapped_env(role: str, scenario: Scenario, observed: Observed | None = None) -> Any:
    """Make an environment to read spaces from. It needs no map's file, and calls no metric."""
    scenario = scenario.replace(metrics=(), randomize={})
    if scenario.terrain:
        scenario = scenario.replace(terrain="flat", ceiling=math.inf, station_position=None)
    keywords = observed.keywords if observed else {}
    return gym.make(
        layout_of(scenario).ids[role], role=role, scenario=scenario, **keywords
    ).unwrapped


class Pipeline:
    """The wrappers between an environment and a policy. Those that we know become stages, which
    work on a whole batch. Any others must be run as they are, around single environments.

    `core` makes the actor that acts in the wrappers' spaces, from a count and `use_original`.
    `inner` has Gymnasium's wrappers, which come from `wrapper` if there is one. `outer` has SB3's.
    `space` is the observation space of the environment that they were made for.
    """

    def __init__(
        self,
        name: str,
        core: Callable[[int, bool], Actor],
        space: Any,
        inner: Wrapping,
        outer: Wrapping,
        wrapper: Wrapper | None,
    ) -> None:
        self.name, self._core, self._space = name, core, space
        self.inner, self.wrapper = inner, wrapper
        stages = [stage for stage in map(stage_of, inner.layers) if stage is not None]
        self.observation_stages = [stage for stage in stages if not isinstance(stage, Rescale)]
        self.action_stages = [stage for stage in stages if isinstance(stage, Rescale)][::-1]
        self.outer = [stage_of(layer) for layer in outer.layers]

    def _has(self, kind: Any) -> bool:
        return any(isinstance(stage, kind) for stage in (*self.observation_stages, *self.outer))

    @property
    def stacks(self) -> bool:
        return self._has(Stack | EachStacked)

    @property
    def normalises(self) -> bool:
        return self._has(Normalisation | EachNormalised)

    @property
    def is_all_stages(self) -> bool:
        """Whether there are some wrappers, and we know all of them."""
        others = self.inner.custom or self.inner.left_out
        return bool(self.inner.layers or self.outer) and not others

    def make_actor(self, scenario: Scenario, count: int, use_original: bool) -> Actor:
        self.require_stages()
        seeing = [stage_actor(stage, count) for stage in self.observation_stages]
        doing = [stage_actor(stage, count) for stage in self.action_stages]
        return Chain([*seeing, self.outer_actor(count, use_original), *doing])

    def require_stages(self) -> None:
        if self.inner.custom:
            layer = self.inner.custom[0]
            raise InputError(
                f"The policy {self.name!r} acts behind {type(layer).__name__}, which may change "
                "observations or actions. `evaluate` runs it as it is, but not against a planner. "
                "For other uses, leave it out of wrapper= if it changes neither, or do its work in "
                "a controller that calls the model."
            )

    def around(self, env: Any, shortened: bool = False) -> Any:
        """Put Gymnasium's wrappers around `env`, for `outer_actor` to act on. If `shortened`, the
        entries that a radio adds are removed before the wrappers see them."""
        if shortened:
            summary = self._space["summary"] if hasattr(self._space, "spaces") else self._space
            shorten = functools.partial(trimmed, summary.shape[0])
            env = gym.wrappers.TransformObservation(env, shorten, self._space)
        if self.wrapper is None:
            return self.inner.around(env)
        return frozen(read_wrappers(apply_wrapper(self.wrapper, env))[0])

    def outer_actor(self, count: int, use_original: bool) -> Actor:
        stages = [stage_actor(stage, count) for stage in self.outer]
        return Chain([*stages, self._core(count, use_original)])
