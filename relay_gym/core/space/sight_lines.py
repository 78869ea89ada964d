"""Testing the relay's path, and its sight lines, against the map."""

from typing import Any

from relay_gym.core.model.scoring import COLLISION_TOLERANCE
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.space.stages import each_world_on_map
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.loops import across
from relay_gym.machinery.prefetch import prefetch_share
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.terrain.ground import Ground, fetch_surface, highest
from relay_gym.terrain.lines import aim_at_blocks, aim_at_cells, is_clear, passes, skim_blocks


@rule
def _enclose(world: World, point: complex) -> None:
    low, high = world.south_west, world.north_east
    world.south_west = complex(min(low.real, point.real), min(low.imag, point.imag))
    world.north_east = complex(max(high.real, point.real), max(high.imag, point.imag))


@each_world
def _enclose_path(true: Constants, world: World) -> None:
    world.south_west = world.north_east = world.position
    _enclose(world, world.previous)


@each_member
def _enclose_agent(true: Constants, world: World, agent: Agent) -> None:
    _enclose(world, agent.position)


@each_world_on_map
def _bound_surface(true: Constants, frame: Any, world: World) -> None:
    world.top = highest(Ground(frame, world.layer), world.south_west, world.north_east, 0.0)


@rule
def _too_low(true: Constants, ground: Ground, world: World) -> bool:
    below = true.safe_distance - COLLISION_TOLERANCE
    before, after = world.previous_z - below, world.position_z - below
    if min(before, after) >= world.top:
        return False
    return not is_clear(ground, world.line, world.previous, before, world.position, after)


@across
def _aim_sight(frame: Any, world: World, agent: Agent) -> None:
    ground = Ground(frame, world.layer)
    aim_at_blocks(
        ground,
        world.line,
        agent.position,
        agent.position_z,
        world.position,
        world.position_z,
        world.top,
    )
    agent.probed = world.line.probed


@each_world
def _aim_closer(frame: Any, world: World) -> None:
    aim_at_cells(frame, world.line)


@rule
def trace_lines(true_block: Constants, frame: Any, group: Group) -> None:
    _enclose_path(true_block, group)
    _enclose_agent(true_block, group)
    _bound_surface(true_block, frame, group)
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        world.facts.collided = _too_low(
            lane(true_block, k), Ground(lane(frame, k), world.layer), world
        )
    for i in range(len(group.members)):
        _aim_sight(group.first, group.last, (frame, group.worlds, group.members[i]))
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            # These loops are slow, so they have the most time for memory to arrive in.
            prefetch_share(group.members[i], len(group.members), k)
            skim_blocks(Ground(lane(frame, k), world.layer), world.line)
        _aim_closer(frame, group)
        for k in range(group.first, group.last):
            world, agent = lane(group.worlds, k), lane(group.members[i], k)
            fetch_surface(lane(frame, k), agent.estimate_cell)
            agent.clear = passes(Ground(lane(frame, k), world.layer), world.line)
