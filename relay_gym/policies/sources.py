"""Opening what a user gives as a policy: a name, a path, or an object of their own."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from relay_gym.errors import InputError, unknown
from relay_gym.files import keeping_inputs, note_inputs, read_limited
from relay_gym.policies.analytic import Baseline, read_tuning
from relay_gym.policies.loaded import LoadedPolicy
from relay_gym.policies.names import (
    BASELINE_HOMES,
    POLICY_FILE,
    POLICY_NAMES,
    RUN_FILE,
    WEIGHTS,
    seed_folders,
    shipped_name,
    split_suffixes,
)
from relay_gym.policies.network_file import MAX_FILE_BYTES, read_archive, read_network
from relay_gym.policies.record import PolicyRecord
from relay_gym.policies.sb3.archives import load_model
from relay_gym.policies.sb3.models import scenario_of_model
from relay_gym.scenario import Scenario

_RUN_FILES = (RUN_FILE, "league.json", "model.zip", "replay.pkl", "curve.csv")


class Source(NamedTuple):
    """A policy that has been read, and that may still need a scenario to become a record."""

    content: Any  # a record, a model or a controller
    name: str
    suffixes: str = ""
    files: tuple[Path, ...] = ()

    @property
    def scenario(self) -> Scenario | None:
        """The scenario in which the policy was trained, if it states one."""
        if is_model(self.content):
            return scenario_of_model(self.content)
        stated = getattr(self.content, "scenario", None)
        return stated if isinstance(stated, Scenario) else None


def is_model(policy: Any) -> bool:
    return hasattr(policy, "predict") and hasattr(policy, "observation_space")


def open_policy(given: Any, other_names: Sequence[str] = ()) -> Source:
    """Read the policy that a name or a path stands for, or wrap an object as a `Source`.
    `other_names` are also suggested if the name is misspelt."""
    if isinstance(given, Source):
        return given
    if isinstance(given, LoadedPolicy):
        given = given.record
    if isinstance(given, PolicyRecord):
        note_inputs(*given.files)
        return Source(given, given.name, files=given.files)
    if not isinstance(given, str | os.PathLike):
        return Source(given, getattr(given, "__name__", type(given).__name__))

    stem, suffixes = split_suffixes(os.fspath(given))
    if isinstance(given, str) and (name := shipped_name(stem)):
        return Source(dataclasses.replace(_shipped(name), is_shipped=True), name, suffixes)
    with keeping_inputs() as files:
        content = _stored(_policy_file(stem, other_names), stem)
    return Source(content, stem, suffixes, tuple(files))


@functools.cache
def _shipped(name: str) -> PolicyRecord:
    if name in BASELINE_HOMES:
        return Baseline(name).record(name)
    return _stored(WEIGHTS / f"{name}.npz", name)


def _stored(path: Path, name: str) -> Any:
    raw = read_limited(path, "policy", MAX_FILE_BYTES)
    if path.suffix.lower() == ".json" or raw.startswith(b"{"):
        return read_tuning(path).record(str(path))
    archive = read_archive(raw, path)
    if "data" not in archive.namelist():
        return read_network(archive, path, name).record(name)
    if path.suffix.lower() != ".zip":
        raise InputError(
            f"{path} is a Stable-Baselines3 model, which is a pickle, so loading it would run its "
            "author's code. If you trust it, rename it to end in .zip, and name that file."
        )
    return load_model(archive, path)


def _policy_file(source: str, other_names: Sequence[str]) -> Path:
    path = Path(source)
    # os.path, since Path's own tests raise on a name that is too long.
    if os.path.isdir(path):  # noqa: PTH112
        if seeds := seed_folders(path):
            raise InputError(f"{path} holds {len(seeds)} seeds. Name one, such as {seeds[0]}.")
        if not (path / POLICY_FILE).exists():
            raise InputError(f"{path} holds no {POLICY_FILE}: it is not a run with a checkpoint.")
        note_inputs(*(path / name for name in _RUN_FILES))
        return path / POLICY_FILE
    if os.path.exists(path):  # noqa: PTH110
        return path
    if os.path.exists(f"{source}.zip"):  # noqa: PTH110
        raise InputError(
            f"There is no policy at {path}, but there is {source}.zip. That is a pickle, which "
            "runs its author's code, so it is loaded only under its whole name."
        )
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no policy file or run folder at {path}.")
    raise unknown("policy", source, (*POLICY_NAMES, *other_names))
