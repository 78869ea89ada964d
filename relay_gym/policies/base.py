"""`Policy`, and how any of them becomes an actor."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym import roles
from relay_gym.core.layout import layout_of
from relay_gym.core.observed import Observed, packed, unpacked
from relay_gym.errors import InputError, finite_array, number_array, warn_of
from relay_gym.policies.memory.actors import Actor, Chain, Stateless
from relay_gym.policies.memory.controllers import Calling, has_bind_env, resetter
from relay_gym.policies.traits import Traits
from relay_gym.scenario import Scenario
from relay_gym.scenario.flags import describe

_CROSSED = (
    " Are the policy and the opponent swapped? To compare the agents' policies, give evaluate the"
    " role 'evader'."
)


class Policy(ABC):
    """A map from observations to actions, with SB3's `predict`. A subclass is played as any
    controller is, and so acts on batches of one unless it sets `batched = True`."""

    name: str
    role: str
    observation_size: int
    scenario: Scenario | None = None
    """The scenario that it was made for, where that is known."""

    @abstractmethod
    def act(self, observations: np.ndarray) -> np.ndarray:
        """The actions for a float32 batch of observations, one to a row."""

    def reset(self) -> None:  # noqa: B027
        """Forget the episode so far."""

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """The action for one observation, or the actions for a batch, and no state."""
        batch, is_single = as_batch(self, observation)
        ours = isinstance(self, BuiltInPolicy)
        actions = self.act(batch) if ours else calling_of(self)(self.act, batch)
        return (actions[0] if is_single else actions), None

    def __call__(self, observation: ArrayLike) -> np.ndarray:
        return self.predict(observation)[0]

    def __repr__(self) -> str:
        return f"<{self.role} policy {self.name!r}>"

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> "Policy":
        """This policy, ready to play one of the `wanted` roles in `scenario`, or an error."""
        if isinstance(self.scenario, Scenario) and not _alike(self.role, self.scenario, scenario):
            raise elsewhere(self, scenario)
        if self.role not in wanted:
            side = "drives the agents" if self.role == "evader" else "flies the relay"
            crossed = (self.role == "evader") != ("evader" in wanted)
            raise InputError(
                f"The policy {self.name!r} {side} in the role {self.role!r} "
                f"({layout_of(scenario).ids[self.role]}), but here the role must be "
                f"{' or '.join(map(repr, wanted))}." + _CROSSED * crossed
            )
        needed = len(roles.observation_bounds(self.role, scenario))
        if self.observation_size not in (needed, _shorter(self.role, scenario)):
            made_for = f"n_agents={self.scenario.n_agents}" if self.scenario else "another team"
            raise InputError(
                f"The policy {self.name!r} was made for {made_for} and takes "
                f"{self.observation_size} observations, but n_agents={scenario.n_agents} "
                f"gives {needed}."
            )
        return self


class BuiltInPolicy(Policy, Traits):
    """One of ours."""

    _share = 1.0  # of the environment's `residual_speed`

    def keep_authority(self, authority: float | None, scenario: Scenario) -> None:
        """Scale its actions, so that it flies with `authority` where `scenario` gives more."""
        self.authority = authority
        self._share = authority / max(scenario.residual_speed, authority) if authority else 1.0

    def actor(self, count: int, own: bool = False) -> Actor:
        return Stateless(self.act)

    def notes(self, name: str) -> Iterator[str]:
        return iter(())


class RememberingPolicy(BuiltInPolicy):
    """One whose `actor` may hold a memory. Called, it keeps that until `reset`; `predict` hands it
    to the caller as `state`, as SB3's recurrent models do."""

    remembers = True
    _playing: tuple[int, Actor] | None = None

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self._playing is None or self._playing[0] != len(observations):
            self._playing = len(observations), self.actor(len(observations), own=True)
        return self._playing[1].act(observations)

    def reset(self) -> None:
        self._playing = None

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        batch, is_single = as_batch(self, observation)
        state = state or self.actor(len(batch), own=True)
        if episode_start is not None:
            state.reset(np.flatnonzero(episode_start))
        actions = state.act(batch)
        return (actions[0] if is_single else actions), (state if self.remembers else None)

    def __call__(self, observation: ArrayLike) -> np.ndarray:
        return Policy.predict(self, observation)[0]


def _alike(role: str, one: Scenario, other: Scenario) -> bool:
    """Whether `role` observes the same things in both."""
    bounds = "agent_bounds" if role == "evader" else "relay_bounds"
    here = layout_of(other)
    return getattr(layout_of(one), bounds) in (
        getattr(x, bounds) for x in (here, here.extends) if x
    )


def _shorter(role: str, scenario: Scenario | None) -> int | None:
    """The size of the beginning of the observation, on which a town's relay flies with a radio."""
    older = layout_of(scenario).extends if scenario and role != "evader" else None
    return len(older.relay_bounds) if older else None


def is_trimmed(policy: Policy, scenario: Scenario | None) -> bool:
    return policy.observation_size == _shorter(policy.role, scenario)


def trimmed(size: int, observations: Any) -> Any:
    """An array, a Dict or a packed one, with only the first entries of its summary."""
    parts = observations if isinstance(observations, dict) else unpacked(observations)
    if not isinstance(parts, dict):
        return parts[..., :size]
    parts = {key: x[..., :size] if key == "summary" else x for key, x in parts.items()}
    return parts if isinstance(observations, dict) else packed(parts)


def elsewhere(policy: Policy, scenario: Scenario) -> InputError:
    assert policy.scenario is not None
    made_for, here = layout_of(policy.scenario), layout_of(scenario)
    return InputError(
        f"The policy {policy.name!r} was made for {made_for.place}, but the scenario "
        f"{describe(scenario)} is in {here.place}. Change the scenario, or take one of "
        f"{', '.join(here.attackers if policy.role == 'evader' else here.lineup) or 'your own'}."
    )


def as_batch(policy: Policy, observation: ArrayLike) -> tuple[np.ndarray, bool]:
    name = f"The observation for {policy.name!r}"
    if observed := traits_of(policy).observed:
        batch, is_single = _as_dict_batch(name, observed, observation)
        return (batch if observed.by_team else trimmed(policy.observation_size, batch)), is_single
    if isinstance(observation, Mapping) and "summary" in observation:
        observation = observation["summary"]
    given = number_array(name, observation)
    if given.ndim and given.shape[-1] > policy.observation_size:
        longer = is_trimmed(policy, roles.observing(policy.role, given.shape[-1]))
        given = trimmed(policy.observation_size, given) if longer else given
    shape = (*given.shape[:-1][:1], policy.observation_size)
    batch = np.atleast_2d(finite_array(name, given, shape))
    return np.ascontiguousarray(batch, np.float32), given.ndim == 1


def _as_dict_batch(name: str, observed: Observed, given: Any) -> tuple[np.ndarray, bool]:
    if not isinstance(given, Mapping) or set(observed.keys) - set(given):
        raise InputError(f"{name} must be a dict of the keys that it learned on. {observed.advice}")
    parts = {key: number_array(f"{name}, under {key!r},", given[key]) for key in observed.keys}
    for key, shape in observed.image_shapes.items():
        if parts[key].shape[-3:] != shape:
            raise InputError(
                f"{name} has a {key} of shape {parts[key].shape}, and it learned on {shape}. "
                + observed.advice
            )
    first = observed.keys[0]
    for_each = first == "agents" or (observed.by_team and first != "summary")
    is_single = parts[first].ndim == (3 if first in observed.image_shapes else 1) + for_each
    return packed({key: x[None] if is_single else x for key, x in parts.items()}), is_single


def calling_of(policy: Policy, scenario: Scenario | None = None) -> Calling:
    """For a user's subclass. Only where nothing states its world is that told from its size."""
    stated = scenario or (policy.scenario if isinstance(policy.scenario, Scenario) else None)
    size = roles.action_size(
        policy.role, stated or roles.observing(policy.role, policy.observation_size) or 1
    )
    return Calling(policy.name, (size,), True, traits_of(policy).batched, _resets(policy))


def _resets(policy: Policy) -> bool:
    return type(policy).reset is not Policy.reset and bool(resetter(policy))


def traits_of(policy: Policy) -> Traits:
    """Those of a user's subclass are what it says of itself."""
    if isinstance(policy, BuiltInPolicy):
        return policy
    traits = Traits()
    traits.batched, traits.binds = bool(getattr(policy, "batched", False)), has_bind_env(policy)
    traits.remembers = _resets(policy) or hasattr(policy, "clone")
    return traits


def actor_for(policy: Policy, scenario: Scenario | None, count: int, *, own: bool = False) -> Actor:
    """`policy` in `count` episodes. With `own`, a user's object plays itself and not its clones:
    the episodes then begin together, and are one unless it is batched."""
    if count > 1 and not own and not hasattr(policy, "batched"):
        warn_of(
            f"{policy.name!r} does not state `batched`, so each world plays a copy of it, whose "
            "`act` gets one row. Set batched = True to get all rows in one call, or False."
        )
    if isinstance(policy, BuiltInPolicy):
        actor = policy.actor(count, own)
    else:
        actor = calling_of(policy, scenario).actor(policy.act, count, own)
    if is_trimmed(policy, scenario):
        return Chain([Stateless(functools.partial(trimmed, policy.observation_size)), actor])
    return actor
