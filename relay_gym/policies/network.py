"""An exported policy: a small network that runs without torch, and its file, which has no pickle.

The file is a NumPy .npz. `meta` is JSON with the format version, role, scenario and activations;
`weights_k` (inputs × outputs) and `bias_k` are the layers; `mean`, `std` and `clip`, if present,
normalise the observation.
"""

import io
import json
import zipfile
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relay_gym import roles
from relay_gym.core.dense import dense
from relay_gym.errors import InputError, choice, finite_array
from relay_gym.files import PathLike, atomic, read_limited, require_format
from relay_gym.policies.base import Policy
from relay_gym.scenario import Scenario, load_scenario

FORMAT = 1
MAX_FILE_BYTES = 100_000_000

ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda values: values,
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}


class Layer(NamedTuple):
    weights: np.ndarray
    bias: np.ndarray
    activation: str


class Normalisation(NamedTuple):
    mean: np.ndarray
    std: np.ndarray
    clip: np.ndarray

    def apply(self, observations: np.ndarray) -> np.ndarray:
        scaled = (observations - self.mean) / self.std
        return np.clip(scaled, -self.clip, self.clip).astype(np.float32)


class NetworkPolicy(Policy):
    scenario: Scenario

    def __init__(
        self,
        name: str,
        role: str,
        scenario: Scenario,
        layers: Sequence[Layer],
        normalisation: Normalisation | None = None,
    ) -> None:
        self.name, self.role, self.scenario = name, choice("role", role, roles.ROLES), scenario
        self.observation_size = size = len(roles.observation_bounds(role, scenario.n_agents))
        self.normalisation = normalisation
        if normalisation is not None:
            finite_array("mean", normalisation.mean, (size,))
            finite_array("clip", normalisation.clip, ())
            if not (finite_array("std", normalisation.std, (size,)) > 0).all():
                raise InputError("std must be positive.")
        # The kernel does not check bounds, so every shape is settled here.
        self.layers = []
        for k, (weights, bias, activation) in enumerate(layers):
            is_last = k == len(layers) - 1
            width = roles.action_size(role, scenario.n_agents) if is_last else bias.size
            weights = finite_array(
                f"weights_{k}", np.array(weights, "f4", order="C"), (size, width)
            )
            bias = finite_array(f"bias_{k}", np.array(bias, "f4"), (width,))
            self.layers.append(Layer(weights, bias, choice("activation", activation, ACTIVATIONS)))
            size = width
        if not self.layers:
            raise InputError("The network has no layers.")

    def act(self, observations: np.ndarray) -> np.ndarray:
        values = self.normalisation.apply(observations) if self.normalisation else observations
        for weights, bias, activation in self.layers:
            outputs = np.empty((len(values), len(bias)), np.float32)
            dense(np.ascontiguousarray(values), weights, bias, outputs)
            values = ACTIVATIONS[activation](outputs)
        return np.clip(values, -1, 1)

    def save(self, path: PathLike) -> None:
        meta = {
            "format": FORMAT,
            "role": self.role,
            "scenario": self.scenario.to_dict(),
            "activations": [layer.activation for layer in self.layers],
        }
        arrays = self.normalisation._asdict() if self.normalisation else {}
        for k, layer in enumerate(self.layers):
            arrays |= {f"weights_{k}": layer.weights, f"bias_{k}": layer.bias}
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, meta=json.dumps(meta), **arrays)


def read_archive(path: PathLike) -> zipfile.ZipFile:
    """A policy file or an SB3 model, which are both zip archives, if whole and within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(read_limited(path, "policy", MAX_FILE_BYTES)))
    except (zipfile.BadZipFile, NotImplementedError):
        raise InputError(f"The policy {path} is truncated, or is not a policy file.") from None
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(
            f"The policy {path} unpacks to over the limit of {MAX_FILE_BYTES:,} bytes."
        )
    return archive


def load_network(archive: zipfile.ZipFile, name: str) -> NetworkPolicy:
    def array(key: str) -> np.ndarray:
        return np.load(io.BytesIO(archive.read(f"{key}.npy")), allow_pickle=False)

    try:
        meta = json.loads(str(array("meta")))
        require_format(meta["format"], FORMAT, "It")
        layers = [
            Layer(array(f"weights_{k}"), array(f"bias_{k}"), activation)
            for k, activation in enumerate(meta["activations"])
        ]
        normalised = "mean.npy" in archive.namelist()
        normalisation = Normalisation(*map(array, Normalisation._fields)) if normalised else None
        scenario = load_scenario(dict(meta["scenario"]))
        return NetworkPolicy(name, meta["role"], scenario, layers, normalisation)
    except InputError as error:
        raise InputError(f"Cannot use the policy {name}: {error}") from None
    except Exception as error:  # zipfile, zlib, json and NumPy each have their own for bad bytes
        raise InputError(f"The policy {name} is damaged: {error}.") from None
