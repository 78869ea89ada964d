"""`LoadedPolicy`: what `load_policy` returns, for a user who steps the environment themselves."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.core.layout import layout_of
from relay_gym.core.observed import packed
from relay_gym.errors import InputError, finite_array, number_array
from relay_gym.policies.acting import actor_for, shapes_in, takes_start_of_summary, trimmed
from relay_gym.policies.base import Policy
from relay_gym.policies.memory.actors import ALL, Actor
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import PRESETS, Scenario


class LoadedPolicy(Policy):
    """A policy's record, together with the scenario that it plays in and its memory of the current
    episode."""

    def __init__(self, record: PolicyRecord, plays_in: Scenario, view: Any = None) -> None:
        self.record, self._plays_in, self._view = record, plays_in, view
        self.name, self.role = record.full_name, record.role
        self.scenario = record.scenario or (plays_in if record.baseline else None)
        self._shapes = shapes_in(self.role, plays_in, record.observed)
        if takes_start_of_summary(record, plays_in):
            self._shapes["summary"] = record.shapes["summary"]
        self._count = view.num_envs if view else 1
        self._actor = self._new_actor(self._count) if view else None

    @property
    def observation_size(self) -> int:
        """How many numbers it observes in one world."""
        return sum(map(math.prod, self._shapes.values()))

    def __repr__(self) -> str:
        return f"<{self.role} policy {self.name!r}>"

    def _new_actor(self, count: int) -> Actor:
        if self.record.shield and not self._plays_in.shield:
            raise InputError(
                f"In a loop of your own, the shield of {self.name!r} is the environment's: make "
                "that with shield=True, and pass it to load_policy."
            )
        actor = actor_for(self.record, self._plays_in, count, use_original=True)
        if self._view:
            actor.bind(self._view)
        return actor

    @property
    def _remembers_by_row(self) -> bool:
        """Whether it has a frame stack or an LSTM, whose memory has a row for each episode."""
        return self.record.pipeline is not None and self.record.remembers

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self._actor is None or (self._remembers_by_row and len(observations) != self._count):
            self._count, self._actor = len(observations), self._new_actor(len(observations))
        return self._actor.act(observations)

    def reset(self) -> None:
        self._actor = self._actor or self._new_actor(self._count)
        self._actor.reset(ALL)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return the actions and a `state`. If the policy has a frame stack or an LSTM, `state`
        holds that memory, as it does for SB3's recurrent models."""
        if not self._remembers_by_row:
            return self(observation), None
        batch, is_single = self._as_batch(observation)
        state = state or self._new_actor(len(batch))
        if episode_start is not None:
            state.reset(np.flatnonzero(episode_start))
        actions = state.act(batch)
        return (actions[0] if is_single else actions), state

    def __call__(self, observation: ArrayLike) -> np.ndarray:
        batch, is_single = self._as_batch(observation)
        actions = self.act(batch)
        return actions[0] if is_single else actions

    def value(self, observation: ArrayLike) -> Any:
        network = self.record.network
        if network is None or not network.critic:
            return super().value(observation)
        batch, is_single = self._as_batch(observation)
        values = network.value(batch)
        return float(values[0]) if is_single else values

    def _as_batch(self, observation: Any) -> tuple[np.ndarray, bool]:
        """Check one observation or a batch. Return a batch, and whether it was a single one."""
        label, observed = f"The observation for {self.name!r}", self.record.observed
        if observed is None:
            if isinstance(observation, Mapping) and "summary" in observation:
                observation = observation["summary"]
            given = self._summary(number_array(label, observation))
            shape = (*given.shape[:-1][:1], *self._shapes["summary"])
            batch = np.atleast_2d(finite_array(label, given, shape))
            return np.ascontiguousarray(batch, np.float32), given.ndim == 1

        if not isinstance(observation, Mapping) or set(observed.keys) - set(observation):
            raise InputError(
                f"{label} must be a dict of the keys that it learned on. {observed.advice}"
            )
        parts = {x: number_array(f"{label}, under {x!r},", observation[x]) for x in observed.keys}
        if "summary" in parts:
            parts["summary"] = self._summary(parts["summary"])
        for key, _ in observed.sizes:
            if parts[key].shape[-3:] != self._shapes[key][-3:]:
                raise InputError(
                    f"{label} has a {key} of shape {parts[key].shape}, and it learned on "
                    f"{self._shapes[key][-3:]}. {observed.advice}"
                )
        first = observed.keys[0]
        is_single = parts[first].ndim == len(self._shapes[first])
        return packed({key: x[None] if is_single else x for key, x in parts.items()}), is_single

    def _summary(self, given: np.ndarray) -> np.ndarray:
        """Drop the entries that a radio adds, for a relay that learned in a town with none."""
        (size,) = self._shapes["summary"]
        if given.ndim and given.shape[-1] > size and self.role != "evader":
            radio = layout_of(PRESETS["uplink"])
            longer, shorter = len(radio.relay_bounds), len((radio.extends or radio).relay_bounds)
            if (given.shape[-1], size) == (longer, shorter):
                return trimmed(size, given)
        return given
