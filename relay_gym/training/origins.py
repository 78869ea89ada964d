"""Starting a run from a policy's file, which holds a network and no recipe."""

from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.policies.loading import is_name, load_policy
from relay_gym.policies.network import NetworkPolicy


def start_network(start_from: str | None) -> NetworkPolicy | None:
    """None for a run folder."""
    if start_from is None or not (is_name(start_from) or Path(start_from).suffix == ".npz"):
        return None
    network = load_policy(start_from, None)
    if not isinstance(network, NetworkPolicy):
        raise InputError(f"Cannot start from {start_from}: it is a control law, with no network.")
    if any(layer.activation != "tanh" for layer in network.layers[:-1]):
        raise InputError(f"Cannot start from {start_from}: only layers of tanh can be trained on.")
    return network


def recipe_of(network: NetworkPolicy) -> dict[str, Any]:
    """As much of its recipe as the file shows."""
    first = np.abs(network.layers[0].bias)
    return {
        "role": network.role,
        "algorithm": "ppo",
        "hidden": tuple(len(layer.bias) for layer in network.layers[:-1]),
        "normalise_observations": network.normalisation is not None,
        "per_agent": network.per_agent,
        "cover": network.observed is not None,
        "mirror": bool(first.any() and np.allclose(first, first[::-1], atol=1e-4)),
        "authority": network.authority,
    }
