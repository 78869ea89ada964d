"""Networks that treat left and right alike, and so learn each lesson for both sides at once."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch

_NEGATED = ("_y", "_sin", "_yaw", "yaw_rate", "_bearing", "_bearing_rate")
_PAIRS = (
    ("min_bearing", "max_bearing"),
    ("min_lost", "max_lost"),
    ("_left", "_right"),
    *((f"horizon_{k}", f"horizon_{8 - k}") for k in (1, 2, 3)),
)
_SWAPS = (*_PAIRS, *((other, one) for one, other in _PAIRS))
_ACTIONS = ("action_x", "action_y", "action_z", "action_yaw")


class Reflection(NamedTuple):
    """Entry k of a mirrored vector is `signs[k]` times entry `order[k]` of the original."""

    order: torch.Tensor
    signs: torch.Tensor


def reflection_of(names: Sequence[str]) -> Reflection:
    """Return how the named entries of an observation or an action change when left and right are
    swapped."""
    twins = (
        next((name.replace(*swap) for swap in _SWAPS if swap[0] in name), name) for name in names
    )
    signs = [-1.0 if name.endswith(_NEGATED) else 1.0 for name in names]
    return Reflection(torch.tensor([names.index(twin) for twin in twins]), torch.tensor(signs))


def _reversed(size: int) -> Reflection:
    return Reflection(torch.arange(size).flip(0), torch.ones(size))


def _symmetric(order: torch.Tensor, signs: torch.Tensor, values: torch.Tensor) -> torch.Tensor:
    return (values + values.take(order) * signs) / 2


def tie_sides(policy: Any, observed: Sequence[str], new: Sequence[bool]) -> Callable[..., None]:
    """Give each hidden unit of a PPO policy a twin that sees the mirrored scene.

    Twins begin with mirrored weights and get mirrored gradients, so the model stays a plain
    `MlpPolicy`. `new` says whether the actor, and then the critic, is still untrained.

    Adam keeps the twins alike. Another optimiser must call the returned function after each step.
    """
    bodies, actions = policy.mlp_extractor, policy.action_net.out_features
    ties = []
    for body, head, answer, is_new in (
        (bodies.policy_net, policy.action_net, reflection_of(_ACTIONS[:actions]), new[0]),
        (bodies.value_net, policy.value_net, _reversed(1), new[1]),
    ):
        inputs = reflection_of(observed)
        for layer in (*body[::2], head):
            outputs = answer if layer is head else _reversed(layer.out_features)
            weights = Reflection(
                outputs.order[:, None] * layer.in_features + inputs.order,
                outputs.signs[:, None] * inputs.signs,
            )
            for parameter, reflection in ((layer.weight, weights), (layer.bias, outputs)):
                tied = functools.partial(_symmetric, *reflection)
                parameter.register_hook(tied)
                ties.append((parameter, tied))
                if is_new:  # a mean of two draws has half the variance
                    parameter.data.copy_(tied(parameter.data) * math.sqrt(2))
            inputs = outputs

    def tie_again(*_: object) -> None:
        for parameter, tied in ties:
            parameter.data.copy_(tied(parameter.data))

    return tie_again
