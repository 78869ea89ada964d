"""The version of each stored format, and the steps that bring an older file up to today's.

A step is a function from a file's content to the content of the next format. No other module looks
at `format`, or knows what an older file lacks. docs/formats.md describes today's formats.
"""

import json
from collections.abc import Callable, Collection
from typing import Any

from relay_gym.errors import InputError
from relay_gym.files import PathLike, read_limited

Content = dict[str, Any]

FORMATS = {"scenario": 1, "policy": 7, "tuning": 5, "run": 7, "league": 3, "results": 2}
_MAX_JSON_BYTES = 10_000_000


def migrated_settings(settings: Content | None) -> Content | None:
    """Give a stored radio that states no efficiency the one that it learned with. That is not for a
    scenario file, whose author gets the corrected default."""
    if not (isinstance(settings, dict) and settings.get("frequency_ghz")):
        return settings
    return {"shannon_share": 0.6, "max_efficiency": 4.4} | settings


def _with_earlier_radio(content: Content) -> Content:
    return content | {"scenario": migrated_settings(content["scenario"])}


def _policy_2(meta: Content) -> Content:
    return {"per_agent": False, "authority": None, "tracks": None} | meta


def _policy_6(meta: Content) -> Content:
    return _with_earlier_radio(meta) | {
        "observe": ["cover", "summary"] if meta.get("cover") else None
    }


def _policy_7(meta: Content) -> Content:
    return meta | {"critic_activations": []}


def _tuning_2(tuning: Content) -> Content:
    return {"law": "tuned", "scenario": None, "tracks": None} | tuning


def _run_2(run: Content) -> Content:
    """Add the recipe to a run of format 1, which had only one recipe for PPO and did not store
    it."""
    recipe = {"rollout": 64, "epochs": 4, "minibatches": 8, "gae_lambda": 0.95, "entropy": 0.0}
    return {"tracks": None} | run | {"recipe": recipe | run["recipe"]}


def _run_6(run: Content) -> Content:
    """Fill in what a run before format 6 did not store. It had none of the options that it does not
    name. Its opposing relay flew with the shield only where it said so, and it did not record the
    columns of its tracks."""
    unused = {"per_agent": False, "cover": False, "imitate": 0, "hold": 1, "mirror": False}
    run = _with_earlier_radio(run) | {"tracks": run["tracks"] and {"columns": None} | run["tracks"]}
    return run | {"recipe": unused | run["recipe"], "shield_by_default": False}


def _run_7(run: Content) -> Content:
    return run | {"recipe": {"optimiser": "adam", "steadiness": 0.0} | run["recipe"]}


def _league_2(league: Content) -> Content:
    """Mark a league of format 1 as having the plane's stages and recipes, wherever it plays."""
    return league | {"planar_rules": True}


def _league_3(league: Content) -> Content:
    return {"planar_rules": False} | _with_earlier_radio(league) | {"shield_by_default": False}


# For each kind of file, the step to each format that needs one. The formats that are not listed
# only added settings, and a stored scenario that lacks a setting has its default.
_STEPS: dict[str, dict[int, Callable[[Content], Content]]] = {
    "policy": {2: _policy_2, 6: _policy_6, 7: _policy_7},
    "tuning": {2: _tuning_2, 5: _with_earlier_radio},
    "run": {2: _run_2, 6: _run_6, 7: _run_7},
    "league": {2: _league_2, 3: _league_3},
}


def stamped(kind: str, content: Content) -> Content:
    """Return `content` under today's format version, ready to be stored."""
    return {"format": FORMATS[kind]} | content


def migrated(kind: str, content: Content, source: str) -> Content:
    """Return `content` in today's format and without its version, or refuse a newer format."""
    content = dict(content)
    version = content.pop("format", 1) if kind == "scenario" else content.pop("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{source} has format={version!r}, which is not a format version.")
    if version > FORMATS[kind]:
        raise InputError(
            f"{source} has format {version}, newer than this relay-gym reads "
            f"(up to {FORMATS[kind]}). Upgrade relay-gym."
        )
    for newer, step in _STEPS.get(kind, {}).items():
        if version < newer:
            content = step(content)
    return content


def read_stored(kind: str, path: PathLike) -> Content:
    """Read a tuning, a run or a league from its JSON file, in today's format."""
    raw = read_limited(path, kind, _MAX_JSON_BYTES)
    try:
        return migrated(kind, json.loads(raw), f"The {kind} {path}")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"The {kind} {path} is damaged: {error}.") from None


def migrated_policy(meta: Content, arrays: Collection[str]) -> Content:
    """Return a policy's `meta` in today's format. The first ones did not say if they normalise."""
    return {"normalised": "mean.npy" in arrays} | migrated("policy", meta, "It")


def migrated_model_notes(notes: Content) -> Content:
    """Complete the notes that `train` keeps inside a run's model.zip, which have no version."""
    defaults = {
        "authority": None,
        "tracks": None,
        "per_agent": False,
        "cover": False,
        "steps": None,
    }
    return defaults | _with_earlier_radio(notes)
