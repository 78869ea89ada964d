"""Actors for a user's function or object. docs/policies.md states the contract."""

import dataclasses
import dis
import functools
import inspect
import sys
import types
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.observed import unpacked
from relay_gym.errors import InputError, finite_array
from relay_gym.policies.memory.actors import ALL, Actor, Rows
from relay_gym.policies.memory.cloning import Frozen, clones, duplicate, owner_of

_CONSTANT = (int, float, complex, str, bytes, tuple, range, type(None), type, types.ModuleType)
_holders: "weakref.WeakValueDictionary[int, SharedActor]" = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Controller:
    """A user's callable, and how it is called. Its actions are checked here, and nowhere else."""

    function: Any
    name: str
    takes_rows: bool  # whether it takes a batch, even if that has one row
    batched: bool  # whether the rows may be of different episodes
    resets: bool
    shape: tuple[int, ...] = ()  # of one action, once it has an actor

    @property
    def remembers(self) -> bool:
        return self.resets or hasattr(owner_of(self.function), "clone")

    @property
    def needs_copies(self) -> bool:
        """Whether the callable may have a memory, and so needs a copy for each episode."""
        return self.remembers or not self.batched

    def actor(self, shape: tuple[int, ...], count: int, use_original: bool) -> Actor:
        shaped = dataclasses.replace(self, shape=shape)
        if self.needs_copies and not use_original:
            return ClonedActor(shaped, shaped.clones(count))
        return OriginalActor(shaped)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        label = f"The action from {self.name!r}"
        try:
            if self.takes_rows:
                actions = self.function(unpacked(observations))
                return finite_array(label, actions, (len(observations), *self.shape))
            if len(observations) == 1:
                action = self.function(unpacked(observations[0]))
                return finite_array(label, action, self.shape)[None]
        except (TypeError, RuntimeError, AttributeError) as error:
            torch = sys.modules.get("torch")
            if torch is None or not isinstance(self.function, torch.nn.Module):
                raise
            raise InputError(
                f"{self.name!r} is a torch module that is no Sequential, so it is called like any "
                f"function: it gets a NumPy array, and must return one. It failed with: {error}"
            ) from error
        return np.array([self(row)[0] + 0 for row in observations[:, None]])

    def reset(self) -> None:
        if self.resets:
            owner_of(self.function).reset()

    def bind(self, view: Any) -> None:
        """Call the controller's `bind_env` with a view. One that is not batched gets the view of
        its single world."""
        alone = view.num_envs == 1 and not self.batched
        owner_of(self.function).bind_env(view.world(0) if alone else view)

    def calling(self, function: Any) -> "Controller":
        return dataclasses.replace(self, function=function)

    def clones(self, count: int) -> list["Controller"]:
        return list(map(self.calling, clones(self.function, count)))

    def duplicate(self) -> "Controller":
        return self.calling(duplicate(self.function))


def has_method(controller: Any, name: str) -> bool:
    """Return whether a controller has a method of this name. For a bound method, look at the object
    that it belongs to."""
    return callable(getattr(owner_of(controller), name, None))


def possible_memories(controller: Any, met: frozenset[Any] = frozenset()) -> Iterator[Any]:
    """Yield everything in which a controller could keep a memory. For an object, that is the object
    and its attributes. For a plain function, it is whatever the function closes over, and the
    globals that it and its helpers name."""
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
            if not (isinstance(value, _CONSTANT) or inspect.isroutine(value)):
                yield value
        elif value.__globals__ is names and value not in met:
            yield from possible_memories(value, met | {controller, value})


class OriginalActor(Actor):
    """Plays the user's object itself."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        return self.controller(observations)

    def reset(self, rows: Rows) -> None:
        if isinstance(rows, slice) or len(rows):
            self.controller.reset()

    def bind(self, view: Any) -> None:
        if has_method(self.controller.function, "bind_env"):
            self.controller.bind(view)

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        if exact and self.controller.needs_copies:
            return ClonedActor(self.controller, [self.controller.duplicate() for _ in rows])
        return self.controller.actor(self.controller.shape, len(rows), use_original=False)

    def __deepcopy__(self, memo: Any) -> "OriginalActor":
        return OriginalActor(self.controller.duplicate())

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (OriginalActor, Frozen((self.controller,)))


class SharedActor(OriginalActor):
    """Plays a user's object that several environments may share, as they do under `make_vec_env`.
    The environment that was reset last gets the object itself, and the one that had it before
    continues with a clone."""

    _view: Any = None

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self._original = controller

    @classmethod
    def of(cls, actor: Actor) -> Actor:
        """Wrap `actor` if sharing its object would mix up the state of two environments. Otherwise
        return it as it is."""
        if not isinstance(actor, OriginalActor):
            return actor
        shareable = not (
            actor.controller.resets or has_method(actor.controller.function, "bind_env")
        )
        return actor if shareable else cls(actor.controller)

    def bind(self, view: Any) -> None:
        self._view = view

    def reset(self, rows: Rows) -> None:
        key = id(owner_of(self._original.function))
        if (last := _holders.get(key)) is not self:
            if last is not None:
                last._go_on_with_a_clone()
            _holders[key], self.controller = self, self._original
            super().bind(self._view)
        super().reset(rows)

    def _go_on_with_a_clone(self) -> None:
        try:
            self.controller = self._original.clones(1)[0]
        except InputError as error:  # which matters only if this environment steps again
            self.controller = self._original.calling(functools.partial(_refuse, str(error)))
        super().bind(self._view)


def _refuse(reason: str, *_: Any) -> None:
    raise InputError(reason)


class ClonedActor(Actor):
    """Plays a clone in each world, and a new one for each episode."""

    _view: Any = None

    def __init__(self, original: Controller, twins: list[Controller], used: Any = None) -> None:
        self._original, self._twins = original, twins
        self._used = np.zeros(len(twins), bool) if used is None else used

    def act(self, observations: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        self._used[rows] = True
        actions = np.empty((len(observations), *self._original.shape))
        try:
            for k, row in enumerate(np.arange(len(self._twins))[rows].tolist()):
                actions[k] = self._twins[row](observations[k : k + 1])[0]
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            raise InputError(
                f"{self._original.name!r} writes to an array of over 1 MB, which its copies share. "
                "Give it a clone() that copies that."
            ) from error
        return actions

    def reset(self, rows: Rows) -> None:
        rows = np.arange(len(self._twins))[rows]
        if len(spent := rows[self._used[rows]]):
            for row, twin in zip(spent, self._original.clones(len(spent)), strict=True):
                self._twins[row], self._used[row] = twin, False
                if self._view:
                    twin.bind(self._view.subset([row]))
        for row in rows:
            self._twins[row].reset()

    def bind(self, view: Any) -> None:
        if has_method(self._original.function, "bind_env"):
            self._view = view
            for row, twin in enumerate(self._twins):
                twin.bind(view.subset([row]))

    def copies(self, rows: np.ndarray, exact: bool = False) -> Actor:
        if exact:
            twins = [self._twins[row].duplicate() for row in rows]
            return ClonedActor(self._original, twins, self._used[rows])
        sources, counts = np.unique(rows, return_counts=True)
        made = {row: self._twins[row].clones(n) for row, n in zip(sources, counts, strict=True)}
        return ClonedActor(self._original, [made[row].pop() for row in rows])

    def __deepcopy__(self, memo: Any) -> "ClonedActor":
        twins = [twin.duplicate() for twin in self._twins]
        return ClonedActor(self._original.duplicate(), twins, self._used.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (ClonedActor, Frozen((self._original, self._twins, self._used)))


def _thawed(kind: Any, arguments: Frozen) -> Actor:
    return kind(*arguments.thaw())
