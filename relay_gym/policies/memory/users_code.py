"""Actors for a user's function or object, which may or may not remember."""

import inspect
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.errors import InputError
from relay_gym.policies.memory.actors import ALL, Actor, Rows
from relay_gym.policies.memory.copying import Frozen, is_common

_TRUE_STATE = {"agent_positions", "relay_position"}


class SharedMemoryError(InputError):
    """A controller has a memory that episodes played side by side would share."""

    has_reset = False


@dataclass(frozen=True)
class Code:
    name: str
    original: Any
    call: Callable[[Any, np.ndarray], Any]  # takes the original or a copy, and a batch
    batched: bool  # whether one call on a batch is worth trying for
    resets: bool

    def fresh(self, frozen: Frozen | None) -> Any:
        """A copy, or with none to be had the original, at the start of an episode."""
        own = self.original if frozen is None else frozen.thaw()
        if self.resets:
            _owner(own).reset()
        return own

    def shared(self, where: str) -> SharedMemoryError:
        cure = "" if self.resets else ", or give it a reset() that clears it, for `evaluate`"
        error = SharedMemoryError(
            f"The policy {self.name!r} keeps a memory {where}, so its episodes cannot be played "
            f"side by side. Keep the memory in attributes that can be copied{cure}."
        )
        error.has_reset = self.resets
        return error


def _owner(controller: Any) -> Any:
    return controller.__self__ if isinstance(controller, types.MethodType) else controller


def resetter(controller: Any) -> Any:
    """The `reset` of a controller, or of the object whose method it is; None if it has none."""
    owner = _owner(controller)
    reset = getattr(owner, "reset", None)
    if not callable(reset) or is_common(type(owner)):  # type: ignore[arg-type]
        return None
    try:
        inspect.signature(reset).bind()
    except TypeError:  # it takes arguments, and so means something else
        return None
    except ValueError:  # compiled, with no signature
        pass
    return reset


def actor_of(code: Code, count: int, *, as_it_is: bool = False) -> Actor:
    """`as_it_is` plays the original itself if it has no `reset`, which one episode alone may."""
    frozen = Frozen(code.original)
    if count == 1 and (frozen.uncopyable or (as_it_is and not code.resets)):
        return _Original(code)
    if frozen.uncopyable:
        return _Together(code, count, code.original)
    if not as_it_is and (read := Frozen(code.original, watching=True).names & _TRUE_STATE):
        raise InputError(
            f"The policy {code.name!r} reads `{min(read)}` of an environment, which is not the one "
            "that it would play here. Act on the observation, or pass wrapper= to add to that."
        )
    if code.batched and not code.resets and count > 1:
        return _Together(code, count, frozen.thaw())
    return _Apart(code, [code.fresh(frozen) for _ in range(count)])


class _Original(Actor):
    def __init__(self, code: Code) -> None:
        self._code = code

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return self._code.call(self._code.original, observations)

    def reset(self, rows: Rows) -> None:
        self._code.fresh(None)

    def copies(self, rows: np.ndarray) -> Actor:
        return _Together(self._code, len(rows), self._code.original)


class _Apart(Actor):
    """A copy for each episode."""

    def __init__(self, code: Code, own: list[Any]) -> None:
        self._code, self._own = code, own

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        code, several = self._code, len(self._own) > 1
        before = Frozen(code.original, watching=True).state if several else None
        actions = []
        for k, row in enumerate(np.arange(len(self._own))[rows].tolist()):
            actions.append(code.call(self._own[row], observations[k : k + 1]))
            # After the first as well, or an even number of turns could hide a toggle.
            watched = several and k in (0, len(observations) - 1)
            if watched and Frozen(code.original, watching=True).state != before:
                raise code.shared("in a class, in another module or in an array of over 1 MB")
        return np.concatenate(actions)

    def reset(self, rows: Rows) -> None:
        frozen = Frozen(self._code.original)
        for row in np.arange(len(self._own))[rows]:
            self._own[row] = self._code.fresh(frozen)

    def copies(self, rows: np.ndarray) -> Actor:
        frozen = {row: Frozen(self._own[row]) for row in set(rows.tolist())}
        for stuck in (value for own in frozen.values() for value in own.uncopyable):
            raise self._code.shared(f"beside a {type(stuck).__name__}, which cannot be copied")
        return _Apart(self._code, [frozen[row].thaw() for row in rows.tolist()])


class _Together(Actor):
    """One object for the whole batch, for as long as acting leaves it unchanged. At the first
    change every episode still has the memory that it began with, so each can take a copy."""

    def __init__(self, code: Code, count: int, common: Any) -> None:
        self._code, self._count, self._common = code, count, common
        self._apart: _Apart | None = None
        self._state: bytes | None = None
        stuck = Frozen(common).uncopyable
        self._obstacle = (
            f"beside a {type(stuck[0]).__name__}, which cannot be copied" if stuck else ""
        )
        if stuck and (code.resets or any(isinstance(x, types.GeneratorType) for x in stuck)):
            raise code.shared(self._obstacle)

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        if self._apart is None:
            if self._state is None or self._obstacle:  # its owner may change the original
                self._state = Frozen(self._common, watching=True).state
            actions = self._code.call(self._common, observations)
            if Frozen(self._common, watching=True).state == self._state:
                return actions
            if self._obstacle:
                raise self._code.shared(self._obstacle)
            self._apart = _Apart(self._code, [None] * self._count)
            self._apart.reset(ALL)
        return self._apart.act(observations, rows)

    def reset(self, rows: Rows) -> None:
        if self._apart is not None:
            self._apart.reset(rows)
        elif not self._obstacle:
            self._common, self._state = Frozen(self._code.original).thaw(), None

    def copies(self, rows: np.ndarray) -> Actor:
        if self._apart is not None:
            return self._apart.copies(rows)
        common = self._common if self._obstacle else Frozen(self._common).thaw()
        return _Together(self._code, len(rows), common)
