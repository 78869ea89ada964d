"""An exported policy: a small network that runs without torch."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relay_gym import roles
from relay_gym.core.layout import layout_of
from relay_gym.core.observed import Observed, flattened
from relay_gym.errors import InputError, choice, finite_array
from relay_gym.machinery.dense import ACTIVATIONS, UNITS, forward, packed
from relay_gym.machinery.lanes import LANES
from relay_gym.policies.acting import shapes_in
from relay_gym.policies.memory.actors import Actor, Stateless
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import Scenario

WITH_COVER = Observed(("cover", "summary"), (), by_team=True)
NO_CLIP = float(np.finfo(np.float32).max)  # the compiled code assumes that all is finite


class Layer(NamedTuple):
    weights: np.ndarray
    bias: np.ndarray
    activation: str


class Normalisation(NamedTuple):
    mean: np.ndarray
    std: np.ndarray
    clip: np.ndarray

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        scaled = (observations - self.mean) / self.std
        return np.clip(scaled, -self.clip, self.clip).astype(np.float32)


class _Dense:
    """Checked layers from `size` inputs to `outputs` outputs, in the form that the kernel reads.
    `prefix` begins their names in a file."""

    def __init__(self, layers: Sequence[Layer], size: int, outputs: int, prefix: str = "") -> None:
        # The kernel does not check bounds, so every shape is settled here.
        self.layers, widest = [], size
        for k, (weights, bias, activation) in enumerate(layers):
            width = outputs if k == len(layers) - 1 else bias.size
            weights = finite_array(f"{prefix}weights_{k}", np.array(weights, "f4"), (size, width))
            bias = finite_array(f"{prefix}bias_{k}", np.array(bias, "f4"), (width,))
            self.layers.append(Layer(weights, bias, choice("activation", activation, ACTIVATIONS)))
            size, widest = width, max(widest, width)
        if not self.layers:
            raise InputError("The network has no layers.")
        self._numbers = np.concatenate([packed(weights, bias) for weights, bias, _ in self.layers])
        self._plan = np.array([(len(b), ACTIVATIONS.index(kind)) for _, b, kind in self.layers])
        self._tile, self._outputs = (widest + UNITS) * LANES, outputs

    def __call__(self, inputs: np.ndarray, scaling: np.ndarray, limit: float) -> np.ndarray:
        if inputs.shape[1] != (size := scaling.shape[1]):
            raise InputError(f"The network takes {size} numbers a row, and not {inputs.shape[1]}.")
        tiles = np.zeros((2, self._tile), np.float32)
        outputs = np.empty((len(inputs), self._outputs), np.float32)
        forward(inputs, scaling, self._numbers, self._plan, tiles, limit, outputs)
        return outputs


class Network:
    """A network of dense layers. Its input is the default vector, or the `observed` keys joined in
    alphabetical order.

    With `per_agent`, it is an evader that drives one agent at a time, from that agent's own view.
    A generalist may also have the layers of a `critic`, which take the same input.
    """

    def __init__(
        self,
        role: str,
        scenario: Scenario,
        layers: Sequence[Layer],
        normalisation: Normalisation | None = None,
        *,
        observed: Observed | None = None,
        per_agent: bool = False,
        authority: float | None = None,
        tracks: dict[str, Any] | None = None,
        critic: Sequence[Layer] = (),
    ) -> None:
        self.role, self.scenario = choice("role", role, roles.ROLES), scenario
        self.normalisation, self.observed, self.per_agent = normalisation, observed, per_agent
        self.authority, self.tracks = authority, tracks
        size = self._input_size()
        one_agent = layout_of(scenario).agent_actions
        outputs = one_agent if per_agent else roles.action_size(role, scenario)
        self._scaling = np.repeat([[0.0], [1.0], [np.inf]], size, axis=1)
        if normalisation is not None:
            self._scaling[0] = finite_array("mean", normalisation.mean, (size,))
            self._scaling[1] = finite_array("std", normalisation.std, (size,))
            self._scaling[2] = finite_array(
                "clip", normalisation.clip, (size,) if np.ndim(normalisation.clip) else ()
            )
            if not (self._scaling[1:] > 0).all():
                raise InputError("std and clip must be positive.")
        if critic and self.role != "generalist":
            raise InputError("Only a generalist has a critic.")
        self._dense = _Dense(layers, size, outputs)
        self._critic = _Dense(critic, size, 1, "critic_") if critic else None
        self.layers, self.critic = self._dense.layers, self._critic.layers if self._critic else []

    def _input_size(self) -> int:
        if self.observed:
            self.observed.require(self.scenario)
            if self.observed.sizes:
                key = self.observed.sizes[0][0]
                raise InputError(f"A policy file takes only vectors, and {key} is an image.")
        shapes = shapes_in(self.role, self.scenario, self.observed)
        if not self.per_agent:
            return sum(map(math.prod, shapes.values()))
        if self.role != "evader" or self.observed not in (None, WITH_COVER):
            raise InputError("Only an evader can act for each agent, on its view and its cover.")
        return layout_of(self.scenario).view_size + shapes.get("cover", (0,))[-1]

    def record(self, name: str) -> PolicyRecord:
        return PolicyRecord(
            name=name,
            role=self.role,
            make_actor=self._actor,
            scenario=self.scenario,
            tracks=self.tracks,
            authority=self.authority,
            observed=self.observed,
            shapes=shapes_in(self.role, self.scenario, self.observed),
            any_team_size=self.per_agent,
            compiled=True,
            network=self,
        )

    def _actor(self, scenario: Scenario, count: int, use_original: bool) -> Actor:
        return Stateless(self.act)

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self.per_agent:
            layout = layout_of(self.scenario)
            views, side = layout.views(observations)
            return layout.team_actions(self._dense(views, self._scaling, 1.0), side)
        inputs = np.ascontiguousarray(flattened(observations), np.float32)
        return self._dense(inputs, self._scaling, 1.0)

    def value(self, observations: np.ndarray) -> np.ndarray:
        """Return the critic's estimate of the discounted return from each row. A packed Dict must
        have the key `generalist`."""
        assert self._critic is not None
        rows = observations["generalist"] if observations.dtype.names else observations
        return self._critic(np.ascontiguousarray(rows, np.float32), self._scaling, NO_CLIP)[:, 0]
