"""`each_world` and `each_member`, for a rule that also looks at the map."""

from collections.abc import Callable
from typing import Any

from relay_gym.machinery.jit import rule
from relay_gym.machinery.loops import across
from relay_gym.machinery.stages import Group

MapStage = Callable[[Any, Any, Group], None]  # takes constants, a map's frame and a group


def each_world_on_map(function: Callable[..., None]) -> MapStage:
    """Apply `function(constants, frame, world)`."""
    loop = across(function)

    def stage(constants: Any, frame: Any, group: Group) -> None:
        loop(group.first, group.last, (constants, frame, group.worlds))

    stage.__qualname__ = f"each_{function.__qualname__}"  # Numba links functions by name
    return rule(stage)


def each_member_on_map(function: Callable[..., None]) -> MapStage:
    """Apply `function(constants, frame, world, member)`."""
    loop = across(function)

    def stage(constants: Any, frame: Any, group: Group) -> None:
        for i in range(len(group.members)):
            loop(group.first, group.last, (constants, frame, group.worlds, group.members[i]))

    stage.__qualname__ = f"each_{function.__qualname__}"
    return rule(stage)
