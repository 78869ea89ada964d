"""Copying a user's controller with everything that it may remember, and noticing when that changes.

`copy.deepcopy` would share a function's closure and globals, which is where scripts keep state.
"""

import contextlib
import copyreg
import functools
import io
import pickle
import random
import sys
import sysconfig
import types
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[2]) + "/",
    "<frozen",
)
# No episode owns these, and they can be large.
_COMMON = {
    *("BaseAlgorithm", "BasePolicy", "Parameter", "Env", "VecEnv", "VectorEnv", "Logger"),
    *("Scenario", "Tracks", "NetworkPolicy", "AnalyticPolicy", "Dispatcher"),
}
_OWNERS = ("stable_baselines3", "torch", "gymnasium", "logging", "relay_gym", "numba")
_RANDOM = (np.random.Generator, np.random.RandomState, random.Random)
_LARGE_BYTES = 1_000_000
_PLAIN = frozenset({bool, int, float, str, bytes, tuple, list, dict, type(None)})


@functools.lru_cache(maxsize=1024)
def is_common(kind: type) -> bool:
    return any(k.__name__ in _COMMON and k.__module__.startswith(_OWNERS) for k in kind.__mro__)


def _is_users(file: str | None) -> bool:
    return file is not None and not file.startswith(_LIBRARIES) and "-packages" not in file


def _is_users_function(value: Any) -> bool:
    """A library's decorator around one counts too."""
    if not isinstance(value, types.FunctionType):
        return False
    return _is_users(value.__code__.co_filename) or _is_users_function(
        vars(value).get("__wrapped__")
    )


def _package(value: Any) -> str:
    return str(getattr(value, "__module__", None)).partition(".")[0]


@functools.lru_cache(maxsize=1024)
def _users_classes(kind: type) -> list[type]:
    return [k for k in kind.__mro__ if any(map(_is_users_function, vars(k).values()))]


def _class_state(kind: type) -> list[Any]:
    """The attributes and the methods of a user's class."""
    members = (item for k in _users_classes(kind) for item in vars(k).items())
    return [
        value.fget if isinstance(value, property) else getattr(value, "__func__", value)
        for name, value in members
        if _is_users_function(value) or not name.startswith(("__", "_abc"))
    ]


@functools.lru_cache(maxsize=1024)
def _names(code: types.CodeType) -> tuple[str, ...]:
    inner = (
        n for const in code.co_consts if isinstance(const, types.CodeType) for n in _names(const)
    )
    return tuple(dict.fromkeys((*code.co_names, *inner)))


class _Box:
    """Carries a value into a copy as it is."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _Globals:
    """Stands for a module's namespace, which the functions of one copy share."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.box = _Box(namespace)

    def __reduce__(self) -> tuple[Any, ...]:
        return _namespace, (self.box,)


def _namespace(box: _Box) -> dict[str, Any]:
    return dict(box.value)


def _unboxed(box: _Box) -> Any:
    return box.value


def _function(code: types.CodeType, namespace: dict[str, Any], cells: Any) -> Any:
    return types.FunctionType(code, namespace, None, None, cells)


def _fill_function(function: Any, state: tuple[Any, ...]) -> None:
    used, function.__defaults__, function.__kwdefaults__, attributes, _ = state
    function.__globals__.update(used)
    vars(function).update(attributes)


def _cell() -> types.CellType:
    return types.CellType()


def _fill_cell(cell: types.CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


class Frozen(pickle.Pickler):
    """An object as it stands now. `thaw` makes a copy, as often as is wanted.

    With `watching`, `state` also covers what a copy would share with the original: class
    attributes, other modules' variables and large arrays. That is for comparing, not for thawing.
    """

    def __init__(self, original: Any, *, watching: bool = False) -> None:
        stream = io.BytesIO()
        super().__init__(stream, 4)
        self.uncopyable: list[Any] = []
        self.names: set[str] = set()  # that its code mentions
        self._watching, self._namespaces = watching, dict[int, _Globals]()
        self._shared: list[Any] = []
        self._places: dict[int, int] = {}
        # The controller may come from an installed package, which is then the user's too.
        home = _package(original)
        self._home = None if home in (*_OWNERS, *sys.stdlib_module_names) else home
        self.dump(original)
        self.clear_memo()
        self.state = stream.getvalue()

    def thaw(self) -> Any:
        return _Thawer(self.state, self._shared).load()

    def _share(self, value: Any) -> int:
        if id(value) not in self._places:
            self._places[id(value)] = len(self._shared)
            self._shared.append(value)
        return self._places[id(value)]

    def persistent_id(self, value: Any) -> int | None:
        kind = type(value)
        if kind in _PLAIN:
            return None
        if isinstance(value, type):
            shared = not (self._watching and _users_classes(value))
        elif kind is types.FunctionType:
            shared = not (_is_users_function(value) or _package(value) == self._home)
        elif kind is np.ndarray:
            shared = value.nbytes >= _LARGE_BYTES and not self._watching
        else:
            shared = id(value) in self._places or is_common(kind)  # type: ignore[arg-type]
            shared |= isinstance(value, types.ModuleType | types.CodeType | _Box)
        return self._share(value) if shared else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type):
            return list, (), None, iter(_class_state(value))
        if isinstance(value, types.FunctionType):
            return self._reduce_function(value)
        if isinstance(value, types.CellType):
            with contextlib.suppress(ValueError):  # it is empty
                return _cell, (), (self._free(value.cell_contents),), None, None, _fill_cell
            return _cell, ()
        if isinstance(value, types.MethodType):
            return types.MethodType, (value.__func__, value.__self__)
        try:
            special = copyreg.dispatch_table.get(type(value))
            reduction = special(value) if special else value.__reduce_ex__(4)
        except Exception:  # each library refuses in its own way
            self.uncopyable.append(value)
            reduction = ""
        # A name stands for a library's own constant or function.
        return (_unboxed, (_Box(value),)) if isinstance(reduction, str) else reduction

    def _free(self, value: Any) -> Any:
        """A random generator that a function only refers to is no episode's memory."""
        if isinstance(value, _RANDOM):
            self._share(value)
        return value

    def _reduce_function(self, function: Any) -> Any:
        namespace, names = function.__globals__, _names(function.__code__)
        home = str(namespace.get("__name__")).partition(".")[0] == self._home
        if not (_is_users(function.__code__.co_filename) or home):
            names = ()  # a decorator's globals are its library's
        self.names.update(names)
        used = {name: self._free(namespace[name]) for name in names if name in namespace}
        modules = [vars(m) for m in used.values() if isinstance(m, types.ModuleType)]
        watched = [m for m in modules if self._watching and _is_users(m.get("__file__"))]
        elsewhere = [m[name] for m in watched for name in names if name in m]
        copied = self._namespaces.setdefault(id(namespace), _Globals(namespace))
        state = used, function.__defaults__, function.__kwdefaults__, vars(function), elsewhere
        parts = function.__code__, copied, function.__closure__
        return _function, parts, state, None, None, _fill_function


class _Thawer(pickle.Unpickler):
    def __init__(self, state: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(state))
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]
