"""What a run starts from: a shipped policy, a policy's file, or another run's folder."""

from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.policies.names import POLICY_FILE, as_shipped, is_name
from relay_gym.policies.network import Network
from relay_gym.policies.sources import open_policy


def is_run_folder(start_from: str) -> bool:
    return not (is_name(start_from) or Path(start_from).suffix.lower() == ".npz")


def start_network(start_from: str) -> Network:
    """Return the exported network of what a run starts from. Nothing is unpickled."""
    if is_run_folder(start_from):
        if not (file := Path(start_from, POLICY_FILE)).is_file():
            raise InputError(f"Cannot start from {start_from}: it has no checkpoint yet.")
        return open_policy(file).content.network
    network = open_policy(as_shipped(start_from)).content.network
    if network is None:
        raise InputError(f"Cannot start from {start_from}: it is a control law, with no network.")
    if {layer.activation for layer in network.layers[:-1]} not in ({"tanh"}, {"relu"}):
        raise InputError(
            f"Cannot start from {start_from}: its hidden layers must be all tanh, or all relu."
        )
    if network.observed and not network.per_agent:
        keys = ", ".join(network.observed.keys)
        raise InputError(f"Cannot start from {start_from}: `train` does not observe {keys}.")
    return network


def recipe_of(network: Network) -> dict[str, Any]:
    """Return as much of a network's recipe as its file shows."""
    first = np.abs(network.layers[0].bias)
    return {
        "role": network.role,
        "algorithm": "ppo",
        "hidden": tuple(len(layer.bias) for layer in network.layers[:-1]),
        "activation": network.layers[0].activation,
        "normalise_observations": network.normalisation is not None,
        "per_agent": network.per_agent,
        "cover": network.observed is not None,
        "mirror": bool(first.any() and np.allclose(first, first[::-1], atol=1e-4)),
        "authority": network.authority,
    }
