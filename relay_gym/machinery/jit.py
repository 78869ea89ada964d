"""How the core is compiled. With NUMBA_DISABLE_JIT=1 it runs as plain Python instead."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # These two flags let `float * complex` cost two multiplications. Neither reorders a sum.
    "fastmath": {"nnan", "nsz"},
    "error_model": "numpy",
    # Nothing here allocates, and counting references to array views would double a step's time.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def rule(function: Function) -> Function:
    """Compile a function that only rules and kernels call."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached where possible."""
    if numba.config.DISABLE_JIT:
        return _allowing_overflow(function)
    # Numba watches only the kernel's own file, and would keep serving an edited rule's old code.
    function.__qualname__ += f"_{source_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write a cache
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@functools.cache
def source_digest() -> str:
    """Return a digest of every file that a rule or a record can come from."""
    rooms = ("core/**", "machinery", "metrics", "scenario", "terrain")
    patterns = (*(f"{room}/*.py" for room in rooms), "numerics.py")
    sources = sorted(path for x in patterns for path in Path(__file__).parents[1].glob(x))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def _allowing_overflow(function: Function) -> Function:
    """Wrap a function so that NumPy does not warn of overflow. The random streams wrap around by
    design."""

    @functools.wraps(function)
    def plain(*arguments: Any) -> Any:
        with np.errstate(over="ignore"):
            return function(*arguments)

    return cast(Function, plain)
