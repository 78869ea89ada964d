"""The errors that users meet, and the checks that raise them."""

import difflib
import importlib.util
import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

_PASSING_ON = ("relay_gym", "gymnasium")


class InputError(ValueError):
    """A setting, name, action or file that cannot be used. The message says why."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency. The message holds the install command."""


class ScenarioWarning(UserWarning):
    """A policy or a recording is used outside what it was made for."""


class UnknownKeywordError(InputError, TypeError):
    """In Python's own words, on which clients withdraw a keyword that they have offered."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """Return the error for a name that is not in `valid`, which suggests the nearest one that
    is."""
    valid = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(valid)}.")


def require_keywords(given: Iterable[str], valid: Iterable[str]) -> None:
    valid = list(valid)
    for name in given:
        if name not in valid:
            hint = str(unknown("keyword", name, valid)).removeprefix(f"Unknown keyword {name!r}.")
            raise UnknownKeywordError(f"Got an unexpected keyword argument {name!r}.{hint}")


def warn_of(*notes: str | None) -> None:
    """Warn at the user's own line, so that Python shows each note once for each place."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PASSING_ON):
        frame, level = frame.f_back, level + 1
    for note in dict.fromkeys(filter(None, notes)):
        warnings.warn(note, ScenarioWarning, stacklevel=level)


def choice(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return `name` as `valid` spells it, whatever its letter case. Refuse any other name."""
    valid = list(valid)
    if isinstance(name, str) and name.strip().lower() in valid:
        return name.strip().lower()
    raise unknown(kind, name, valid)


def refused(name: str, value: object, allowed: str) -> InputError:
    """Return the error for a setting whose value is not allowed."""
    shown = value.item() if isinstance(value, np.generic) else value
    return InputError(f"{name}={reprlib.repr(shown)} is not allowed: it must be {allowed}.")


def real_number(
    name: str, value: Any, low: float, high: float, *, unlimited: bool = False
) -> float:
    """Return `value` as a float, or refuse it unless it is from `low` to `high`. If `unlimited`, it
    may also be infinite."""
    if _is_number(value) and (low <= value <= high or (unlimited and value == math.inf)):
        return float(value)
    lifted = ", or inf for no limit" if unlimited else ""
    raise refused(name, value, f"a number from {low:g} to {high:g}{lifted}")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it unless it is from `low` to `high`."""
    if _is_number(value) and low <= value <= high and value == int(value):
        return int(value)
    raise refused(name, value, f"a whole number from {low:,} to {high:,}")


def yes_or_no(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refused(name, value, "true or false")
    return bool(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number_array(name: str, value: Any) -> np.ndarray:
    """Return `value` as an array of real numbers, without a copy if it is one already."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.empty(0, object)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be an array of real numbers, not {reprlib.repr(value)}.")
    return array


def finite_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Return `value` as an array of finite numbers, which must have exactly this shape if one is
    given."""
    array = number_array(name, value)
    if array.shape != shape and shape is not None:
        raise InputError(f"{name} has shape {array.shape}, but must have shape {shape}.")
    # On a single action, Python's own loop takes a fifth of the time of NumPy's.
    if array.size <= 4 and math.isfinite(sum(array.ravel().tolist())):
        return array
    finite = np.isfinite(array)
    if not finite.all():
        index = np.argwhere(~finite)[0].tolist()
        raise InputError(f"{name} must be finite, but entry {index} is {array[tuple(index)]}.")
    return array


def require_extra(extra: str, *modules: str) -> None:
    """Stop with the command that installs `extra` if any of its `modules` is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtraError(
                f"This needs {module}, from the {extra!r} extra. "
                f'In your clone of relay-gym, run: pip install ".[{extra}]"'
            )
