"""An exported policy: a small network that runs without torch."""

import copy
import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relay_gym import roles
from relay_gym.core.layout import layout_of
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, choice, finite_array
from relay_gym.files import PathLike, atomic
from relay_gym.machinery.dense import ACTIVATIONS, UNITS, forward, packed
from relay_gym.machinery.lanes import LANES
from relay_gym.policies.base import BuiltInPolicy, Policy
from relay_gym.scenario import Scenario

FORMAT = 5
WITH_COVER = Observed(("cover", "summary"), (), by_team=True)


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


class NetworkPolicy(BuiltInPolicy):
    """With `per_agent`, it is an evader whose network drives one agent at a time, and with
    `cover` it observes that key too."""

    scenario: Scenario
    compiled = True

    def __init__(
        self,
        name: str,
        role: str,
        scenario: Scenario,
        layers: Sequence[Layer],
        normalisation: Normalisation | None = None,
        per_agent: bool = False,
        cover: bool = False,
    ) -> None:
        self.name, self.role, self.scenario = name, choice("role", role, roles.ROLES), scenario
        self.observation_size = len(roles.observation_bounds(role, scenario))
        self.normalisation, self.per_agent = normalisation, per_agent
        if per_agent and role != "evader":
            raise InputError("Only an evader's network can act for each agent.")
        layout = layout_of(scenario)
        size = layout.view_size if per_agent else self.observation_size
        if cover:
            if not per_agent:
                raise InputError("Only a network that acts for each agent can observe cover.")
            self.observed = WITH_COVER
            WITH_COVER.require(role, scenario)
            size += len(WITH_COVER.vectors(scenario)["cover"])
        self._outputs = layout.agent_actions if per_agent else roles.action_size(role, scenario)
        self._scaling = np.repeat([[0.0], [1.0], [np.inf]], size, axis=1)
        if normalisation is not None:
            self._scaling[0] = finite_array("mean", normalisation.mean, (size,))
            self._scaling[1] = finite_array("std", normalisation.std, (size,))
            self._scaling[2] = finite_array("clip", normalisation.clip, ())
            if not (self._scaling[1:] > 0).all():
                raise InputError("std and clip must be positive.")
        # The kernel does not check bounds, so every shape is settled here.
        self.layers, widest = [], size
        for k, (weights, bias, activation) in enumerate(layers):
            width = self._outputs if k == len(layers) - 1 else bias.size
            weights = finite_array(f"weights_{k}", np.array(weights, "f4"), (size, width))
            bias = finite_array(f"bias_{k}", np.array(bias, "f4"), (width,))
            self.layers.append(Layer(weights, bias, choice("activation", activation, ACTIVATIONS)))
            size, widest = width, max(widest, width)
        if not self.layers:
            raise InputError("The network has no layers.")
        self._numbers = np.concatenate([packed(weights, bias) for weights, bias, _ in self.layers])
        self._plan = np.array([(len(b), ACTIVATIONS.index(kind)) for _, b, kind in self.layers])
        self._tile = (widest + UNITS) * LANES

    def act(self, observations: np.ndarray) -> np.ndarray:
        if self.per_agent:
            layout = layout_of(self.scenario)
            views, side = layout.views(observations)
            return layout.team_actions(self._forward(views), side)
        actions = self._forward(np.ascontiguousarray(observations, np.float32))
        return actions if self._share == 1 else actions * np.float32(self._share)

    def _forward(self, inputs: np.ndarray) -> np.ndarray:
        if inputs.shape[1] != self._scaling.shape[1]:
            raise InputError(f"{self.name!r} takes {self.observation_size} observations a row.")
        tiles = np.zeros((2, self._tile), np.float32)
        outputs = np.empty((len(inputs), self._outputs), np.float32)
        forward(inputs, self._scaling, self._numbers, self._plan, tiles, outputs)
        return outputs

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        fitted = copy.copy(self)
        if self.per_agent:
            fitted.observation_size = len(roles.observation_bounds(self.role, scenario))
        fitted.keep_authority(self.authority, scenario)
        return Policy.fitted(fitted, scenario, wanted)

    def save(self, path: PathLike) -> None:
        """Write it as a policy file, which docs/formats.md describes."""
        meta = {
            "format": FORMAT,
            "role": self.role,
            "scenario": self.scenario.to_dict(),
            "activations": [layer.activation for layer in self.layers],
            "normalised": self.normalisation is not None,
            "per_agent": self.per_agent,
            "cover": self.observed is not None,
            "authority": self.authority,
            "tracks": self.tracks,
        }
        arrays = self.normalisation._asdict() if self.normalisation else {}
        for k, layer in enumerate(self.layers):
            arrays |= {f"weights_{k}": layer.weights, f"bias_{k}": layer.bias}
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, meta=json.dumps(meta), **arrays)
