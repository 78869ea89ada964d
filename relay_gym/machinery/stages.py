"""Turning a rule for one world into a loop over a group of them.

The loop over worlds is the inner one, because that is the one the compiler vectorises. It does so
for a rule that has no loop and calls nothing from the maths library but the square root.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.loops import across


class Group(NamedTuple):
    """The lanes from `first` up to `last` of a block of worlds, and of each member's block."""

    worlds: Any
    members: np.ndarray
    first: int
    last: int


Stage = Callable[[Any, Group], None]  # takes a block of constants and a group


@rule
def lanes_of(first: int, last: int) -> tuple[int, int, int]:
    """Return the block that holds row `first`, and its lanes from there up to row `last` at
    most."""
    b = first // LANES
    return b, first - b * LANES, min(last - b * LANES, LANES)


@rule
def block_of(constants: np.ndarray, b: int) -> Any:
    """Return the constants for block `b` of the worlds. There is a block of constants for each, or
    one for all."""
    return constants[min(b, len(constants) - 1)]


@rule
def lane_of(constants: np.ndarray, row: int) -> Any:
    """Return the constants of the world in this row."""
    return lane(block_of(constants, row // LANES), row % LANES)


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
