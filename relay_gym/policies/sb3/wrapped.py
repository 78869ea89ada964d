"""`WrappedPolicy`: a model or a function behind its wrappers."""

import copy
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import gymnasium as gym

from relay_gym import roles
from relay_gym.core.layout import layout_of
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError
from relay_gym.policies.base import BuiltInPolicy, Policy, RememberingPolicy, is_trimmed, trimmed
from relay_gym.policies.functions import FunctionPolicy
from relay_gym.policies.memory.actors import Actor, Chain
from relay_gym.policies.sb3.stages import EachStacked, Rescale, Stack, stage_actor, stage_of
from relay_gym.policies.sb3.wrappers import Wrapper, Wrapping, apply_wrapper, frozen, read_wrappers
from relay_gym.scenario import Scenario


def bare_env(role: str, scenario: Scenario, observed: Observed | None = None) -> Any:
    keywords = observed.keywords if observed else {}
    return gym.make(layout_of(scenario).ids[role], scenario=scenario, **keywords).unwrapped


class WrappedPolicy(RememberingPolicy):
    """`core` acts in the wrappers' spaces, and `place` is a scenario that they fit. `inner` are
    Gymnasium's, made by `wrapper` if there is one, and `outer` are SB3's."""

    def __init__(
        self,
        core: BuiltInPolicy,
        place: Scenario,
        inner: Wrapping,
        outer: Wrapping,
        wrapper: Wrapper | None,
    ) -> None:
        self.core, self.place, self.inner, self.wrapper = core, place, inner, wrapper
        self.name, self.role, self.scenario = core.name, core.role, core.scenario
        self.observed, self.binds = core.observed, core.binds
        self.batched, self.remarks = core.batched, list[str]()
        self.observation_size = len(roles.observation_bounds(self.role, place))
        stages = [stage for stage in map(stage_of, inner.layers) if stage is not None]
        self.seeing = [stage for stage in stages if not isinstance(stage, Rescale)]
        self.doing = [stage for stage in stages if isinstance(stage, Rescale)][::-1]
        self.outer = [stage_of(layer) for layer in outer.layers]
        stacks = any(
            isinstance(stage, Stack | EachStacked) for stage in (*self.seeing, *self.outer)
        )
        self.remembers = stacks or core.remembers

    @property
    def model(self) -> Any:
        """The SB3 model, where it is one."""
        return vars(self.core).get("model") or self.core.function.model  # type: ignore[attr-defined]

    @property
    def needs_env(self) -> bool:
        watching = self.wrapper and (self.inner.left_out or not self.core.batched)
        return bool(self.inner.custom or watching)

    @property
    def may_peek(self) -> bool:
        staged = (self.inner.layers or self.outer) and not (
            self.inner.custom or self.inner.left_out
        )
        return bool(self.wrapper) and isinstance(self.core, FunctionPolicy) and not staged

    def as_it_learned(self, env: Any) -> Any:
        """`env`, without the entries that a radio adds if it learned with none."""
        if not is_trimmed(self, env.scenario):
            return env
        space = roles.observation_space(self.role, self.place, self.observed)
        shorten = functools.partial(trimmed, self.observation_size)
        return gym.wrappers.TransformObservation(env, shorten, space)

    def around(self, env: gym.Env[Any, Any]) -> Any:
        """`env`, inside Gymnasium's wrappers. `outer_actor` acts on that."""
        if self.wrapper is None:
            return self.inner.around(env)
        return frozen(read_wrappers(apply_wrapper(self.wrapper, env))[0])

    def outer_actor(self, count: int, own: bool = False) -> Actor:
        return Chain([*(stage_actor(s, count) for s in self.outer), self.core.actor(count, own)])

    def actor(self, count: int, own: bool = False) -> Actor:
        self.require_stages()
        seeing, doing = ([stage_actor(s, count) for s in x] for x in (self.seeing, self.doing))
        scaling = [] if self._share == 1 else [stage_actor(Rescale(-1, 1, self._share), count)]
        return Chain([*seeing, self.outer_actor(count, own), *doing, *scaling])

    def bind_env(self, env: Any) -> None:
        self.core.actor(1, own=True).bind(env)

    def require_stages(self) -> None:
        if self.wrapper and self.inner.custom:
            self.inner = self.inner.sifted(
                functools.partial(bare_env, self.role, self.place, self.observed)
            )
        for layer in self.inner.custom:
            raise InputError(
                f"The policy {self.name!r} acts behind {type(layer).__name__}, which changes "
                "observations or actions. `evaluate` runs it as it is, but not against a planner. "
                "For other uses, do its work in a controller that calls the model."
            )

    require_known = require_stages  # as an earlier release named it

    def notes(self, name: str) -> Iterator[str]:
        yield from self.core.notes(name)
        yield from (f"{name} {remark}" for remark in dict.fromkeys(self.remarks))

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        fitted = copy.copy(self)
        fitted.reset()
        if self.observed:
            self.observed.require(self.role, scenario)
            for_each = {"agents", "state"} & set(self.observed.keys) or self.observed.by_team
            if for_each and self.place.n_agents != scenario.n_agents:
                raise InputError(
                    f"The policy {self.name!r} observes each of n_agents={self.place.n_agents}, "
                    f"and cannot play with n_agents={scenario.n_agents}."
                )
        fitted.keep_authority(self.authority, scenario)
        return Policy.fitted(fitted, scenario, wanted)
