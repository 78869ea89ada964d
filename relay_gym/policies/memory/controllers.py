"""Actors for a user's function or object. docs/policies.md states the contract."""

import dis
import functools
import inspect
import types
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.observed import unpacked
from relay_gym.errors import InputError, finite_array
from relay_gym.policies.memory.actors import ALL, Actor, Rows
from relay_gym.policies.memory.cloning import Frozen, clones, duplicate, owner_of

_CONSTANT = (int, float, complex, str, bytes, tuple, range, type(None), type, types.ModuleType)
_holders: "weakref.WeakValueDictionary[int, Borrowed]" = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Calling:
    """How a controller is called. Its actions are checked here, and nowhere else."""

    name: str
    shape: tuple[int, ...]  # of one action
    takes_rows: bool  # a batch, though it may be of one
    batched: bool  # whether the rows may be of different episodes
    resets: bool

    def __call__(self, controller: Any, observations: np.ndarray) -> np.ndarray:
        label = f"The action from {self.name!r}"
        if self.takes_rows:
            actions = controller(unpacked(observations))
            return finite_array(label, actions, (len(observations), *self.shape))
        if len(observations) == 1:
            return finite_array(label, controller(unpacked(observations[0])), self.shape)[None]
        return np.array([self(controller, row)[0] + 0 for row in observations[:, None]])

    def plays_apart(self, controller: Any) -> bool:
        """Whether it may have a memory, and so needs a copy for each episode."""
        return self.resets or hasattr(owner_of(controller), "clone") or not self.batched

    def actor(self, controller: Any, count: int, own: bool) -> Actor:
        """With `own`, the episodes begin together, and are one unless it is `batched`."""
        if self.plays_apart(controller) and not own:
            return Cloned(self, controller, clones(controller, count))
        return Own(self, controller)


def _method(controller: Any, name: str, *arguments: Any) -> Callable[..., Any] | None:
    """Of a controller, or of the object whose method it is. One that takes other arguments means
    something else."""
    method = getattr(owner_of(controller), name, None)
    if not callable(method):
        return None
    try:
        inspect.signature(method).bind(*arguments)
    except TypeError:
        return None
    except ValueError:  # compiled, with no signature
        pass
    return method


def resetter(controller: Any) -> Callable[[], Any] | None:
    return _method(controller, "reset")


def has_bind_env(controller: Any) -> bool:
    return _method(controller, "bind_env", "env") is not None


def belongings(controller: Any, met: frozenset[Any] = frozenset()) -> Iterator[Any]:
    """What a controller could remember in: itself and its attributes or, for a plain function,
    what it closes over and the variables that it and its helpers name."""
    if not isinstance(controller, types.FunctionType):
        yield from (owner_of(controller), *getattr(owner_of(controller), "__dict__", {}).values())
        return
    code, names = controller.__code__, controller.__globals__
    if controller.__closure__ or any(i.opname == "STORE_GLOBAL" for i in dis.Bytecode(code)):
        yield controller
    cells = (
        cell.cell_contents for cell in controller.__closure__ or () if cell != types.CellType()
    )
    named = (names[name] for name in code.co_names if name in names)
    for value in (*cells, *named, *(controller.__defaults__ or ()), *vars(controller).values()):
        if not isinstance(value, types.FunctionType):
            yield from () if isinstance(value, _CONSTANT) or inspect.isroutine(value) else [value]
        elif value.__globals__ is names and value not in met:
            yield from belongings(value, met | {controller, value})


class Own(Actor):
    """The user's object itself."""

    def __init__(self, calling: Calling, controller: Any) -> None:
        self.calling, self.controller = calling, controller

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return self.calling(self.controller, observations)

    def reset(self, rows: Rows) -> None:
        if self.calling.resets and (isinstance(rows, slice) or len(rows)):
            owner_of(self.controller).reset()

    def bind(self, env: Any) -> None:
        owner_of(self.controller).bind_env(env)

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        if exact and self.calling.plays_apart(self.controller):
            return Cloned(self.calling, self.controller, [duplicate(self.controller) for _ in rows])
        return self.calling.actor(self.controller, len(rows), own=False)

    def __deepcopy__(self, memo: Any) -> "Own":
        return Own(self.calling, duplicate(self.controller))

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (Own, self.calling, Frozen((self.controller,)))


class Borrowed(Own):
    """The same for an environment. `make_vec_env` gives one object to several, so it goes to the
    last that was reset, and the one that had it goes on with a clone."""

    def __init__(self, calling: Calling, controller: Any) -> None:
        super().__init__(calling, controller)
        self._original = controller

    @classmethod
    def of(cls, actor: Actor) -> Actor:
        remembers = isinstance(actor, Own) and actor.calling.resets
        return cls(actor.calling, actor.controller) if remembers else actor  # type: ignore[attr-defined]

    def reset(self, rows: Rows) -> None:
        key = id(owner_of(self._original))
        if (last := _holders.get(key, self)) is not self:
            try:
                last.controller = clones(last._original, 1)[0]
            except InputError as error:  # which matters only if that environment steps again
                last.controller = functools.partial(_refuse, str(error))
        _holders[key], self.controller = self, self._original
        super().reset(rows)


def _refuse(reason: str, *_: Any) -> None:
    raise InputError(reason)


class Cloned(Actor):
    """A clone in each world, and a new one for each episode."""

    _worlds: Sequence[Any] = ()

    def __init__(self, calling: Calling, original: Any, own: list[Any], used: Any = None) -> None:
        self._calling, self._original, self._own = calling, original, own
        self._used = np.zeros(len(own), bool) if used is None else used

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        self._used[rows] = True
        actions = np.empty((len(observations), *self._calling.shape))
        try:
            for k, row in enumerate(np.arange(len(self._own))[rows].tolist()):
                actions[k] = self._calling(self._own[row], observations[k : k + 1])[0]
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            raise InputError(
                f"{self._calling.name!r} writes to an array of over 1 MB, which its copies share. "
                "Give it a clone() that copies that."
            ) from error
        return actions

    def reset(self, rows: Rows) -> None:
        rows = np.arange(len(self._own))[rows]
        if len(spent := rows[self._used[rows]]):
            for row, twin in zip(spent, clones(self._original, len(spent)), strict=True):
                self._own[row], self._used[row] = twin, False
                if self._worlds:
                    owner_of(twin).bind_env(self._worlds[row])
        for row in rows if self._calling.resets else ():
            owner_of(self._own[row]).reset()

    def bind(self, env: Any) -> None:
        """`env` has an entry for each world."""
        self._worlds = env
        for twin, world in zip(self._own, env, strict=True):
            owner_of(twin).bind_env(world)

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        if exact:
            twins = [duplicate(self._own[row]) for row in rows]
            return Cloned(self._calling, self._original, twins, self._used[rows])
        sources, counts = np.unique(rows, return_counts=True)
        made = {row: clones(self._own[row], n) for row, n in zip(sources, counts, strict=True)}
        return Cloned(self._calling, self._original, [made[row].pop() for row in rows])

    def __deepcopy__(self, memo: Any) -> "Cloned":
        original, *own = map(duplicate, (self._original, *self._own))
        return Cloned(self._calling, original, own, self._used.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (Cloned, self._calling, Frozen((self._original, self._own, self._used)))


def _thawed(kind: Any, calling: Calling, arguments: Frozen) -> Actor:
    return kind(calling, *arguments.thaw())
