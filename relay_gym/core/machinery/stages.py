"""Turning a rule for one world into a loop over a group of them.

The loop over worlds is the inner one, because that is the one the compiler vectorises. It does so
for a rule that has no loop and calls nothing from the maths library but the square root.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import LANES, LaneType, lane, lane_value


class Group(NamedTuple):
    """The lanes from `first` up to `last` of a block of worlds, and of each member's block."""

    worlds: Any
    members: np.ndarray
    first: int
    last: int


Stage = Callable[[Any, Group], None]  # takes a block of constants and a group


@rule
def lanes_of(first: int, last: int) -> tuple[int, int, int]:
    """The block that holds row `first`, and its lanes from there up to row `last` at most."""
    b = first // LANES
    return b, first - b * LANES, min(last - b * LANES, LANES)


@rule
def block_of(constants: np.ndarray, b: int) -> Any:
    """Constants have a block for each block of worlds, or one for all."""
    return constants[min(b, len(constants) - 1)]


def across(function: Callable[..., None]) -> Callable[[int, int, tuple[Any, ...]], None]:
    """A loop `(first, last, blocks)` that gives `function` the same lane of every block.

    It is written out so that it can tell LLVM that its turns are independent, which LLVM often
    cannot prove. So `function` must write to nothing but those lanes.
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
            accesses, hints = _independence(builder.module)
            with cgutils.for_range(builder, arguments[1], start=arguments[0]) as turn:
                body, given = builder.block, cgutils.unpack_tuple(builder, arguments[2])
                lanes = [lane_value(builder, block, turn.index) for block in given]
                context.get_function(numba.typeof(compiled), call)(builder, lanes)
                for instruction in body.instructions:
                    if isinstance(instruction, ir.CallInstr):
                        instruction.set_metadata("llvm.access.group", accesses)
                latch = builder.block
            latch.terminator.set_metadata("llvm.loop", hints)
            return context.get_dummy_value()

        return types.none(types.intp, types.intp, blocks), build

    return loop


class _DistinctNode(ir.MDValue):
    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    __eq__, __hash__ = object.__eq__, object.__hash__


def _independence(module: Any) -> tuple[Any, Any]:
    """A mark for a loop's memory accesses, and the loop's own note that those never overlap."""
    accesses = _DistinctNode(module, [], str(len(module.metadata)))
    parallel = module.add_metadata(["llvm.loop.parallel_accesses", accesses])
    once = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)])
    rolled = module.add_metadata(["llvm.loop.unroll.disable"])
    hints = _DistinctNode(module, [], str(len(module.metadata)))
    hints.operands = (hints, parallel, once, rolled)
    return accesses, hints


def each_world(function: Callable[[Any, Any], None]) -> Stage:
    """Apply `function(constants, world)` to every world of a group."""
    loop = across(function)

    def stage(constants: Any, group: Group) -> None:
        loop(group.first, group.last, (constants, group.worlds))

    return _named(stage, function)


def each_member(function: Callable[[Any, Any, Any], None]) -> Stage:
    """Apply `function(constants, world, member)` to the members of every world, in order."""
    loop = across(function)

    def stage(constants: Any, group: Group) -> None:
        for i in range(len(group.members)):
            loop(group.first, group.last, (constants, group.worlds, group.members[i]))

    return _named(stage, function)


def _named(stage: Stage, function: Callable[..., None]) -> Stage:
    stage.__qualname__ = f"each_{function.__qualname__}"  # Numba links functions by name
    return rule(stage)
