"""What the wrappers that we know do to a batch of observations or actions."""

import copy
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Dict

from relay_gym.core.observed import flattened, packed, unpacked
from relay_gym.policies.memory.actors import ALL, Actor, Rows, Stateless
from relay_gym.policies.network import NO_CLIP, Normalisation


class Stack(NamedTuple):
    size: int
    padding: np.ndarray | None  # None repeats an episode's first observation
    joined: int | None  # along this axis of a batch, as SB3 does; Gymnasium adds an axis


class EachStacked(NamedTuple):
    parts: dict[str, Stack]


class Reshape(NamedTuple):
    shape: tuple[int, ...]

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        return observations.reshape(len(observations), *self.shape)


class Rescale(NamedTuple):
    """Clips an action, and then maps it by `scale` and `shift`."""

    low: Any
    high: Any
    scale: Any = 1.0
    shift: Any = 0.0

    def __call__(self, actions: np.ndarray) -> np.ndarray:
        return (np.clip(actions, self.low, self.high) * self.scale + self.shift).astype(np.float32)


class EachNormalised(NamedTuple):
    """Normalises each key of a Dict separately."""

    parts: dict[str, Normalisation]

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        parts = unpacked(observations)
        return packed(parts | {key: stage(parts[key]) for key, stage in self.parts.items()})


def normalisation_of(source: Any, key: str | None = None) -> Normalisation:
    rms, clip = (
        source.obs_rms[key] if key else source.obs_rms,
        getattr(source, "clip_obs", NO_CLIP),
    )
    return Normalisation(rms.mean.copy(), np.sqrt(rms.var + source.epsilon), np.array(clip))


def embedded_normalisation(model: Any) -> Normalisation | None:
    """Return the normalisation that a model from `train` has as its first layer."""
    policy = getattr(model, "policy", model)
    if policy.features_extractor_class.__module__.startswith("relay_gym."):
        given = policy.features_extractor_kwargs
        return Normalisation(**{name: np.array(value) for name, value in given.items()})
    return None


def stage_of(layer: Any) -> Any:
    """Return a stage that does what a known wrapper does, or None for any other wrapper. A subclass
    of a known wrapper may do anything, so it counts as unknown."""
    kind = type(layer)
    name = kind.__name__ if kind.__module__.startswith(("gymnasium.", "stable_b", "types")) else ""
    inside = vars(layer).get("venv", vars(layer).get("env"))
    if isinstance(getattr(inside, "observation_space", None), Dict) and "Action" not in name:
        name = f"{name} of a Dict"
    match name:
        case "VecNormalize of a Dict":
            return EachNormalised({key: normalisation_of(layer, key) for key in layer.obs_rms})
        case "VecNormalize" | "NormalizeObservation" | "SimpleNamespace":  # as `train` stores it
            return normalisation_of(layer)
        case "VecFrameStack":
            return _joining(layer.stacked_obs)
        case "VecFrameStack of a Dict":
            parts = layer.stacked_obs.sub_stacked_observations
            return EachStacked({key: _joining(part) for key, part in parts.items()})
        case "FrameStackObservation of a Dict":
            pad = {} if layer.padding_type == "reset" else layer.padding_value
            keys = layer.observation_space.spaces
            return EachStacked({key: Stack(layer.stack_size, pad.get(key), None) for key in keys})
        case "FlattenObservation of a Dict":
            return flattened
        case "FrameStackObservation":
            padding = None if layer.padding_type == "reset" else np.array(layer.padding_value)
            return Stack(layer.stack_size, padding, None)
        case "FlattenObservation" | "ReshapeObservation":
            return Reshape(layer.observation_space.shape)
        case "ClipAction":
            return Rescale(layer.env.action_space.low, layer.env.action_space.high)
        case "RescaleAction":
            outer, inner = layer.action_space, layer.env.action_space
            scale = (inner.high - inner.low) / (outer.high - outer.low)
            return Rescale(-np.inf, np.inf, scale, inner.low - outer.low * scale)
    return None


def _joining(stacked: Any) -> Stack:
    return Stack(stacked.n_stack, np.zeros(()), 1 if stacked.channels_first else -1)


def stage_actor(stage: Any, count: int) -> Actor:
    if isinstance(stage, EachStacked):
        return _ForEachKey({key: _Stacking(stack, count) for key, stack in stage.parts.items()})
    return _Stacking(stage, count) if isinstance(stage, Stack) else Stateless(stage)


class _Stacking(Actor):
    def __init__(self, stack: Stack, count: int) -> None:
        self._stack, self._fresh = stack, np.ones(count, bool)
        self._frames: np.ndarray = np.zeros((count, 0))

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        size, padding, joined = self._stack
        if not self._frames.size:
            kind = np.uint8 if observations.dtype == np.uint8 else np.float32
            self._frames = np.zeros((len(self._fresh), size, *observations.shape[1:]), kind)
        frames, fresh = np.roll(self._frames[rows], -1, axis=1), self._fresh[rows]
        frames[fresh] = observations[fresh][:, None] if padding is None else padding
        frames[:, -1] = observations
        self._frames[rows], self._fresh[rows] = frames, False
        return np.concatenate(list(frames.swapaxes(0, 1)), axis=joined) if joined else frames

    def reset(self, rows: Rows) -> None:
        self._fresh[rows] = True

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        twin = copy.copy(self)
        twin._fresh, twin._frames = self._fresh[rows], self._frames[rows]
        return twin


class _ForEachKey(Actor):
    def __init__(self, actors: dict[str, Actor]) -> None:
        self._actors = actors

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return packed(
            {key: actor.act(observations[key], rows) for key, actor in self._actors.items()}
        )

    def reset(self, rows: Rows) -> None:
        for actor in self._actors.values():
            actor.reset(rows)

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        return _ForEachKey({key: actor.copies(rows, exact) for key, actor in self._actors.items()})
