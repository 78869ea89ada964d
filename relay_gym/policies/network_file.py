"""Reading and writing a network's file, which has no pickle. docs/formats.md describes it."""

import io
import json
import struct
import zipfile
from pathlib import Path

import numpy as np

from relay_gym.core.observed import Observed
from relay_gym.errors import InputError, real_number
from relay_gym.files import PathLike, atomic
from relay_gym.migrations import migrated_policy, stamped
from relay_gym.policies.network import Layer, Network, Normalisation
from relay_gym.policies.portable import located_scenario, portable_origin
from relay_gym.tracks.recording import learned_tracks

MAX_FILE_BYTES = 100_000_000
_ARRAY_NAMES = ("weights", "bias", "std", "clip", "critic")


def read_archive(raw: bytes, path: PathLike) -> zipfile.ZipFile:
    """Open a policy file or an SB3 model, which are both zip archives. Refuse one that is damaged
    or too large."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except Exception:  # a damaged directory raises errors of several kinds
        raise InputError(f"The policy {path} is truncated, or is not a policy file.") from None
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(
            f"The policy {path} unpacks to over the limit of {MAX_FILE_BYTES:,} bytes."
        )
    # zipfile passes over members that a damaged directory hides, and never counts them.
    (stated,) = struct.unpack_from("<H", raw, raw.rindex(b"PK\x05\x06") + 10)
    if stated not in (len(set(archive.namelist())), 0xFFFF):
        raise InputError(f"The policy {path} is damaged: parts of it are missing.")
    return archive


def read_network(archive: zipfile.ZipFile, path: Path, name: str) -> Network:
    unread = set(archive.namelist())

    def array(key: str) -> np.ndarray:
        unread.discard(f"{key}.npy")
        return np.load(io.BytesIO(archive.read(f"{key}.npy")), allow_pickle=False)

    def layers_named(prefix: str, activations: list[str]) -> list[Layer]:
        return [
            Layer(array(f"{prefix}weights_{k}"), array(f"{prefix}bias_{k}"), activation)
            for k, activation in enumerate(activations)
        ]

    try:
        meta = migrated_policy(json.loads(str(array("meta"))), unread)
        layers = layers_named("", meta["activations"])
        critic = layers_named("critic_", meta["critic_activations"])
        normalised = meta["normalised"]
        normalisation = Normalisation(*map(array, Normalisation._fields)) if normalised else None
        if lost := [key for key in unread if key.startswith(_ARRAY_NAMES)]:
            raise ValueError(f"nothing in it uses {min(lost)}")
        authority = meta["authority"]
        return Network(
            meta["role"],
            located_scenario(meta["scenario"], path),
            layers,
            normalisation,
            observed=Observed.of(meta["observe"], role=meta["role"]),
            per_agent=bool(meta["per_agent"]),
            authority=None if authority is None else real_number("authority", authority, 1e-6, 1e6),
            tracks=learned_tracks(meta["tracks"]),
            critic=critic,
        )
    except InputError as error:
        raise InputError(f"Cannot use the policy {name}: {error}") from None
    except Exception as error:  # zipfile, zlib, json and NumPy each have their own for bad bytes
        raise InputError(f"The policy {name} is damaged: {error}.") from None


def write_network(network: Network, path: PathLike) -> None:
    meta = {
        "role": network.role,
        "activations": [layer.activation for layer in network.layers],
        "critic_activations": [layer.activation for layer in network.critic],
        "normalised": network.normalisation is not None,
        "observe": network.observed and list(network.observed.keys),
        "per_agent": network.per_agent,
        "authority": network.authority,
    }
    meta = stamped("policy", meta | portable_origin(network.scenario, network.tracks))
    arrays = network.normalisation._asdict() if network.normalisation else {}
    for prefix, layers in (("", network.layers), ("critic_", network.critic)):
        for k, layer in enumerate(layers):
            arrays |= {f"{prefix}weights_{k}": layer.weights, f"{prefix}bias_{k}": layer.bias}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, meta=json.dumps(meta), **arrays)
