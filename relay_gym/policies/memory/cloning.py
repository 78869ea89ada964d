"""Copying a user's controller, by its `clone()` or else by cloudpickle and `copy.deepcopy`."""

import contextlib
import copy
import io
import pickle
import random
import sys
import threading
import types
from collections.abc import Iterator
from concurrent.futures import Executor
from multiprocessing.synchronize import SemLock
from typing import Any

import cloudpickle
import numpy as np

from relay_gym.errors import InputError, warn_of

# Copies share objects of these classes, which belong to no one episode and can be large.
_COMMON = {
    *("BaseAlgorithm", "BasePolicy", "Parameter", "Env", "VecEnv", "VectorEnv", "Logger"),
    *("Scenario", "Tracks", "Terrain", "WorldView", "Network", "Baseline", "Dispatcher"),
}
_LIBRARIES = ("stable_baselines3", "torch", "gymnasium", "logging", "relay_gym", "numba")
_LARGE_BYTES = 1_000_000
_LOCKS = (type(threading.Lock()), type(threading.RLock()), SemLock, Executor)  # with no memory


def owner_of(controller: Any) -> Any:
    return controller.__self__ if isinstance(controller, types.MethodType) else controller


def clones(controller: Any, count: int) -> list[Any]:
    """Return a copy of a controller for each of `count` worlds, each with its own random draws."""
    if hasattr(owner := owner_of(controller), "clone"):
        twins = [owner.clone() for _ in range(count)]
        return twins if owner is controller else [controller.__func__.__get__(t) for t in twins]
    frozen = Frozen(controller, share_tables=True, share_ports=not hasattr(owner, "reset"))
    return [frozen.thaw(reseed=True) for _ in range(count)]


def duplicate(controller: Any) -> Any:
    """Return a copy that goes on exactly as `controller` would, for a copy of its environment."""
    try:
        return Frozen(controller).thaw()
    except InputError:
        return clones(controller, 1)[0]


class Frozen:
    """A snapshot of an object. It can be pickled, and each call of `thaw` returns a new copy of the
    object.

    `stand_ins` maps the `id` of a part to the object that takes its place in the copies.
    """

    def __init__(
        self,
        original: Any,
        *,
        share_tables: bool = False,
        share_ports: bool = False,
        stand_ins: dict[int, Any] | None = None,
    ) -> None:
        self._kept: list[Any] = []
        name = getattr(original, "__name__", type(original).__name__)

        def set_aside(part: Any) -> tuple[Any, ...] | None:
            """Set aside a part that pickle would get wrong. `thaw` then shares that part, copies it
            deeply, or makes a view of the copy of its base array."""
            kind = type(part)
            if stand_ins and id(part) in stand_ins:
                return self._keep("shared", stand_ins[id(part)])
            if isinstance(part, (type, random.SystemRandom, *_LOCKS)) or _is_common(kind):
                return self._keep("shared", part) if _is_declared(part) else None
            if kind is np.ndarray:
                return self._array(part, share_tables)
            if hasattr(kind, "__deepcopy__") or _is_generator(part):
                return self._keep("copied", part)
            if hasattr(kind, "__del__") and not isinstance(part, io.StringIO | io.BytesIO):
                if share_ports and kind is not types.GeneratorType:
                    warn_of(
                        f"The copies of {name!r} share its {kind.__name__}, and what is behind."
                    )
                    return self._keep("shared", part)
                raise TypeError(f"it holds a {kind.__name__}")  # which a dropped copy would close
            return None

        stream = io.BytesIO()
        pickler = cloudpickle.Pickler(stream)
        pickler.persistent_id = set_aside
        try:
            with _by_value(original):
                pickler.dump(original)
        except Exception as error:  # each library refuses in its own way
            raise InputError(
                f"{name!r} is needed in several worlds at once, but cannot be copied: {error}. "
                "Give it a clone() that returns one with the same memory."
            ) from None
        self._state = stream.getvalue()

    def _keep(self, how: str, part: Any) -> tuple[str, int]:
        self._kept.append(part)
        return how, len(self._kept) - 1

    def _array(self, array: np.ndarray, share_tables: bool) -> tuple[Any, ...] | None:
        base = array.base
        if type(base) is np.ndarray and base.flags.forc and not base.dtype.hasobject:
            offset = array.ctypes.data - base.ctypes.data
            return "view", base, array.shape, array.dtype, offset, array.strides
        if array.nbytes >= _LARGE_BYTES and share_tables:
            table = array.view()
            table.flags.writeable = False  # so that a memory in it fails, and is not shared
            return self._keep("shared", table)
        return None

    def thaw(self, reseed: bool = False) -> Any:
        copied: dict[int, Any] = {}

        def put_back(mark: tuple[Any, ...]) -> Any:
            if mark[0] == "view":
                _, base, shape, dtype, offset, strides = mark
                return np.ndarray(shape, dtype, base.ravel("K"), offset, strides)
            part = self._kept[mark[1]]
            return part if mark[0] == "shared" else copy.deepcopy(part, copied)

        unpickler = _Unpickler(io.BytesIO(self._state))
        unpickler.persistent_load = put_back  # type: ignore[method-assign]
        twin = unpickler.load()
        for source in filter(_is_generator, copied.get(id(copied), ()) if reseed else ()):
            _reseed(copied[id(source)], source)
        return twin


class _Unpickler(pickle.Unpickler):
    """Some versions of Python take the hook only on a subclass."""


@contextlib.contextmanager
def _by_value(function: Any) -> Iterator[None]:
    """Make cloudpickle copy a function's code and globals. By default it stores only the name of an
    importable function, so the copies would share their globals."""
    name = function.__module__ if isinstance(function, types.FunctionType) else ""
    module = sys.modules.get(name)
    if (
        module is None
        or name.startswith(_LIBRARIES)
        or name in cloudpickle.list_registry_pickle_by_value()
    ):
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _is_common(kind: type) -> bool:
    return any(k.__name__ in _COMMON and k.__module__.startswith(_LIBRARIES) for k in kind.__mro__)


def _is_declared(part: Any) -> bool:
    """Return False for the interpreter's built-in types, which only cloudpickle can name."""
    return not isinstance(part, type) or part.__module__ != "builtins"


def _is_generator(part: Any) -> bool:
    torch = sys.modules.get("torch")
    kinds = np.random.Generator, np.random.RandomState, random.Random
    return isinstance(part, kinds) or (torch is not None and type(part) is torch.Generator)


def _reseed(twin: Any, source: Any) -> None:
    """Seed a copy's generator from a draw of the source, so that a seeded controller stays
    reproducible."""
    if isinstance(twin, np.random.Generator):
        twin.bit_generator.state = type(twin.bit_generator)(source.integers(2**63)).state
    elif isinstance(twin, np.random.RandomState):
        twin.seed(source.randint(2**31, size=4))
    elif isinstance(twin, random.Random):
        twin.seed(source.getrandbits(64))
    else:
        twin.manual_seed(int(sys.modules["torch"].randint(2**62, (), generator=source)))
