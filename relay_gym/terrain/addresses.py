"""Reading a table by its address. A rule that vectorises is given lanes and no arrays, so the
lanes of a map's frame hold the addresses of its tables."""

import ctypes
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic


@intrinsic
def _compiled_entry(typing: Any, address: Any, kind: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = builder.inttoptr(arguments[0], context.get_data_type(kind.dtype).as_pointer())
        return builder.load(builder.gep(table, [arguments[2]]))

    return kind.dtype(numba.uint64, kind, numba.int64), build


def _plain_entry(address: int, kind: Any, at: int) -> Any:
    size = np.dtype(kind).itemsize
    return np.frombuffer(ctypes.string_at(int(address) + size * int(at), size), kind)[0]


entry: Any = _plain_entry if numba.config.DISABLE_JIT else _compiled_entry
"""`entry(address, kind, at)`. Nothing checks `at`."""
