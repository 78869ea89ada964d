"""Reading a network's file, which has no pickle. docs/formats.md describes it."""

import io
import json
import struct
import zipfile

import numpy as np

from relay_gym.errors import InputError, real_number
from relay_gym.files import PathLike, require_format
from relay_gym.policies.network import FORMAT, Layer, NetworkPolicy, Normalisation
from relay_gym.scenario.loading import learned_in
from relay_gym.tracks.recording import learned_tracks

MAX_FILE_BYTES = 100_000_000


def read_archive(raw: bytes, path: PathLike) -> zipfile.ZipFile:
    """A policy file or an SB3 model, which are both zip archives, if whole and within the limit."""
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


def load_network(archive: zipfile.ZipFile, name: str) -> NetworkPolicy:
    unread = set(archive.namelist())

    def array(key: str) -> np.ndarray:
        unread.discard(f"{key}.npy")
        return np.load(io.BytesIO(archive.read(f"{key}.npy")), allow_pickle=False)

    try:
        meta = json.loads(str(array("meta")))
        require_format(meta["format"], FORMAT, "It")
        layers = [
            Layer(array(f"weights_{k}"), array(f"bias_{k}"), activation)
            for k, activation in enumerate(meta["activations"])
        ]
        normalised = meta.get("normalised", "mean.npy" in unread)
        normalisation = Normalisation(*map(array, Normalisation._fields)) if normalised else None
        if lost := [key for key in unread if key.startswith(("weights", "bias", "std", "clip"))]:
            raise ValueError(f"nothing in it uses {min(lost)}")
        scenario, per_agent = learned_in(meta["scenario"]), bool(meta.get("per_agent"))
        kind = per_agent, bool(meta.get("cover"))
        policy = NetworkPolicy(name, meta["role"], scenario, layers, normalisation, *kind)
        if meta.get("authority") is not None:
            policy.keep_authority(real_number("authority", meta["authority"], 1e-6, 1e6), scenario)
        policy.tracks = learned_tracks(meta.get("tracks"))
        return policy
    except InputError as error:
        raise InputError(f"Cannot use the policy {name}: {error}") from None
    except Exception as error:  # zipfile, zlib, json and NumPy each have their own for bad bytes
        raise InputError(f"The policy {name} is damaged: {error}.") from None
