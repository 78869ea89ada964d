"""The names of the shipped policies, and telling a name from a path."""

import os
import re
from pathlib import Path

from relay_gym.errors import InputError
from relay_gym.files import PathLike

# For each control law, a preset in which it plays.
BASELINE_HOMES = dict.fromkeys(("bearing", "margin", "tuned", "retreat", "push"), "field")
BASELINE_HOMES |= dict.fromkeys(("orbit", "follow"), "town") | {"bridge": "uplink"}
NETWORK_NAMES = (
    *("residual", "direct", "robust", "drone", "outdoor", "town", "scout", "uplink"),
    *("evader", "hunter", "hider", "escaper"),
)
POLICY_NAMES = (*BASELINE_HOMES, *NETWORK_NAMES)
WEIGHTS = Path(__file__).parent / "weights"

SHIPPED = "shipped:"  # before a name, it means our policy whatever lies in the working folder
MPC, SHIELD = "+mpc", "+shield"
POLICY_FILE, RUN_FILE = "policy.npz", "run.json"  # in a run folder


def split_suffixes(source: str) -> tuple[str, str]:
    """Split `source` into its name or path, and its suffixes `+mpc` and `+shield`."""
    found = re.search(r"(?i)(\s*\+(mpc|shield))+\s*$", source)
    if not found:
        return source, ""
    suffixes = "".join(suffix for suffix in (MPC, SHIELD) if suffix in found[0].lower())
    return source[: found.start()].strip(), suffixes


def is_name(source: str) -> bool:
    """Return whether `source` is spelled as a shipped policy, and not as a path."""
    return source.strip().lower().removeprefix(SHIPPED) in POLICY_NAMES


def shipped_name(source: str) -> str | None:
    """Return the shipped policy that `source` names, or None for a path. Refuse one that could be
    either."""
    if not is_name(source):
        return None
    if rival := _local_policy_named(source):
        name = source.strip().lower()
        raise InputError(
            f"{source!r} could mean the shipped policy, or {rival} in the working folder. Write "
            f"{SHIPPED}{name} for the shipped one, or ./{rival} for yours."
        )
    return source.strip().lower().removeprefix(SHIPPED)


def _local_policy_named(name: str) -> str | None:
    """Return the run or the file in the working folder that is called `name`, if there is one."""
    is_run = any(Path(name, file).is_file() for file in (POLICY_FILE, RUN_FILE))
    if is_run or Path(name).is_file() or seed_folders(name):
        return name
    return f"{name}.zip" if Path(f"{name}.zip").is_file() else None


def as_shipped(source: str) -> str:
    """Add the prefix `shipped:` to a shipped policy's name, so that no file can take its place.
    Return anything else as it is."""
    if is_name(split_suffixes(source)[0]):
        return SHIPPED + source.strip().lower().removeprefix(SHIPPED)
    return source


def as_typed(source: str) -> str:
    """Remove the prefix `shipped:` if the plain name is unambiguous. This is for commands that are
    shown to the user."""
    plain = source.removeprefix(SHIPPED)
    return source if _local_policy_named(split_suffixes(plain)[0]) else plain


def as_path(path: PathLike) -> str:
    """Spell a path so that it cannot be taken for the name of a shipped policy."""
    return f"./{path}" if is_name(os.fspath(path)) else os.fspath(path)


def seed_folders(path: PathLike) -> list[Path]:
    """Return the runs in a folder that `train --seeds` made, in the order of their seeds."""
    found = (folder for folder in Path(path).glob("seed-*") if folder.name[5:].isdecimal())
    return sorted(found, key=lambda folder: int(folder.name[5:]))
