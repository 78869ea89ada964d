"""Loops that are written out, so that they can tell LLVM what it cannot prove or would not try."""

from collections.abc import Callable
from math import inf
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import LaneType, lane, lane_value

_WIDTH = 8


def across(function: Callable[..., None]) -> Callable[[int, int, tuple[Any, ...]], None]:
    """Return a loop `(first, last, blocks)` that gives `function` the same lane of every block.

    Its turns are declared independent, so `function` must write to nothing but those lanes.
    """
    if numba.config.DISABLE_JIT:

        def plain(first: int, last: int, blocks: tuple[Any, ...]) -> None:
            for k in range(first, last):
                function(*(lane(block, k) for block in blocks))

        return plain

    compiled = rule(function)

    @intrinsic
    def loop(typing: Any, first: Any, last: Any, blocks: Any) -> Any:
        call = numba.typeof(compiled).get_call_type(typing, tuple(map(LaneType, blocks)), {})

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            accesses = _DistinctNode(builder.module, [], str(len(builder.module.metadata)))
            with cgutils.for_range(builder, arguments[1], start=arguments[0]) as turn:
                body, given = builder.block, cgutils.unpack_tuple(builder, arguments[2])
                lanes = [lane_value(builder, block, turn.index) for block in given]
                context.get_function(numba.typeof(compiled), call)(builder, lanes)
                for instruction in body.instructions:
                    if isinstance(instruction, ir.CallInstr):
                        instruction.set_metadata("llvm.access.group", accesses)
                latch = builder.block
            _hint(latch, ["llvm.loop.parallel_accesses", accesses])
            return context.get_dummy_value()

        return types.none(types.intp, types.intp, blocks), build

    return loop


def least_of(function: Callable[..., float]) -> Callable[[int, tuple[Any, ...]], float]:
    """Return a loop `(count, given)` that finds the least `function(k, *given)` over k below
    `count`.

    It takes whole vectors of k at a time, so `function` must also bear some k from `count` on.
    """
    if numba.config.DISABLE_JIT:
        return lambda count, given: min((function(k, *given) for k in range(count)), default=inf)

    compiled = rule(function)

    @intrinsic
    def loop(typing: Any, count: Any, given: Any) -> Any:
        call = numba.typeof(compiled).get_call_type(typing, (types.intp, *given), {})

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            index, real = cgutils.intp_t, ir.DoubleType()
            end = builder.and_(builder.add(arguments[0], index(_WIDTH - 1)), index(-_WIDTH))
            least = cgutils.alloca_once_value(builder, real(inf))
            lesser = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(real, [real, real]), "llvm.minnum.f64"
            )
            with cgutils.for_range(builder, end) as turn:
                values = [turn.index, *cgutils.unpack_tuple(builder, arguments[1])]
                result = context.get_function(numba.typeof(compiled), call)(builder, values)
                pair = [builder.load(least), result]
                builder.store(builder.call(lesser, pair, fastmath=("nnan", "nsz")), least)
                latch = builder.block
            _hint(latch)
            return builder.load(least)

        return types.float64(types.intp, given), build

    return loop


class _DistinctNode(ir.MDValue):
    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    __eq__, __hash__ = object.__eq__, object.__hash__


def _hint(latch: Any, *extra: list[Any]) -> None:
    """Give the loop that ends in `latch` its `extra` hints, and keep it to one vector a turn."""
    module = latch.module
    once, rolled = ["llvm.loop.interleave.count", ir.IntType(32)(1)], ["llvm.loop.unroll.disable"]
    hints = [module.add_metadata(each) for each in (*extra, once, rolled)]
    node = _DistinctNode(module, [], str(len(module.metadata)))
    node.operands = (node, *hints)
    latch.terminator.set_metadata("llvm.loop", node)
