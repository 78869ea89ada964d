"""Asking for memory before it is needed. It changes no result, and any address will do.

A large batch over a map would otherwise wait on memory for longer than it computes.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import CACHE_LINE, LANES


def _ask(builder: Any, pointer: Any) -> None:
    whole = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
    to_read, into_second_level, data = whole(0), whole(2), whole(1)
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, to_read, into_second_level, data])


@intrinsic
def _compiled_address(typing: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _ask(builder, builder.inttoptr(arguments[0], cgutils.voidptr_t))
        return context.get_dummy_value()

    return types.none(types.int64), build


@intrinsic
def _compiled_share(typing: Any, block: Any, later: Any, k: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index, share = cgutils.intp_t, block.size // LANES
        shares = builder.add(builder.mul(arguments[1], index(LANES)), arguments[2])
        first = builder.bitcast(arguments[0], cgutils.voidptr_t)
        start = builder.gep(first, [builder.mul(shares, index(share))])
        for offset in range(0, share, CACHE_LINE):
            _ask(builder, builder.gep(start, [index(offset)]))
        return context.get_dummy_value()

    return types.none(block, types.intp, types.intp), build


def _nothing(*_: Any) -> None:
    pass


prefetch: Any = _nothing if numba.config.DISABLE_JIT else _compiled_address
prefetch_share: Any = _nothing if numba.config.DISABLE_JIT else _compiled_share
"""`prefetch_share(block, later, k)`: the k-th of LANES parts of the block `later` on from this."""


@rule
def prefetch_beyond(row: np.ndarray, offset: int) -> None:
    """Prefetch as many bytes as `row` holds, starting `offset` bytes on from it."""
    for within in range(0, row.nbytes + CACHE_LINE - 1, CACHE_LINE):
        prefetch(np.int64(row.ctypes.data) + offset + within)
