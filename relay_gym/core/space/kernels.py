"""The order in which the rules of three dimensions apply, over a batch of worlds.

Each kernel ends with the five arrays of the map's `Tables`.
"""

import math
from typing import Any

import numpy as np

from relay_gym.core.kernels import EXTEND, SETTLE, next_run
from relay_gym.core.machinery.jit import kernel, rule
from relay_gym.core.machinery.lanes import LANES, copy_out, lane
from relay_gym.core.machinery.stages import Group, block_of
from relay_gym.core.model.scoring import clear_outcome, forget_facts, reward_agents, score
from relay_gym.core.space.behaviours import plan, set_velocity
from relay_gym.core.space.evading import observe_agent, observe_shared
from relay_gym.core.space.facts import expose, judge, move_agents, sight_gap
from relay_gym.core.space.flight import command_relay, fly, take_action
from relay_gym.core.space.law import bearing_law
from relay_gym.core.space.observing import observe_relay, observe_team
from relay_gym.core.space.sensing import sense
from relay_gym.core.space.shield import headroom
from relay_gym.core.space.state import AROUND
from relay_gym.core.space.tracking import follow_tracks, locate
from relay_gym.terrain.ground import ground_of

Array = np.ndarray


@rule
def perceive(d: Any, e: Any, group: Group, maps: Any, views: Array, entries: Array) -> None:
    """All that the relay does with its readings. `entries` is `views`, as rows of numbers."""
    for k in range(group.first, group.last):
        world, design = lane(group.worlds, k), lane(d, k)
        g = ground_of(maps, world.sheet)
        for i in range(len(group.members)):
            locate(design, g, world, lane(group.members[i], k))
        observe_team(design, g, group, k, entries[k, -AROUND:])
        world.headroom = math.inf
        if design.walking:
            world.headroom = headroom(
                lane(e, k), g, world.position, world.position_z, world.velocity, world.velocity_z
            )
    follow_tracks(d, group)
    bearing_law(d, group)
    observe_relay(d, group)
    for k in range(group.first, group.last):
        copy_out(lane(group.worlds, k).sight, views[k])


@rule
def _move(
    c: Any, d: Any, e: Any, group: Group, maps: Any, relay: Array, agents: Array, sent: Array
) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        take_action(world, relay[k])
        for i in range(len(group.members)):
            plan(
                lane(c, k),
                ground_of(maps, world.sheet),
                world,
                lane(group.members[i], k),
                i,
                agents[k],
            )
    command_relay(group.first, group.last, (d, e, group.worlds))
    set_velocity(c, group)
    for k in range(group.first, group.last):
        fly(lane(c, k), lane(group.worlds, k), sent[k])


@rule
def _note_sight_gaps(c: Any, group: Group, maps: Any) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        for i in range(len(group.members) * lane(c, k).walking):
            gap = sight_gap(ground_of(maps, world.sheet), world, lane(group.members[i], k))
            world.facts.view_gap = min(world.facts.view_gap, gap)


@kernel
def advance(
    physics: Array,
    designs: Array,
    limits: Array,
    worlds: Array,
    teams: Array,
    pasts: Array,
    sent: Array,
    views: Array,
    entries: Array,
    outcomes: Array,
    relay_actions: Array,
    agent_actions: Array,
    reward_both: bool,
    mode: int,
    first: int,
    last: int,
    *maps: Any,
) -> None:
    """Move the worlds from `first` up to `last` on by one simulation step."""
    while first < last:
        b, low, end = next_run(worlds, mode, first, last)
        group, row = Group(worlds[b], teams[b], low, end), b * LANES
        c, d, e = block_of(physics, b), block_of(designs, b), block_of(limits, b)
        first = max(row + end, first + 1)

        if mode != EXTEND:
            clear_outcome(c, group)
        if mode != SETTLE:
            _move(c, d, e, group, maps, relay_actions[row:], agent_actions[row:], sent[row:])
        forget_facts(c, group)
        for k in range(low, end):
            move_agents(
                lane(c, k), ground_of(maps, lane(group.worlds, k).sheet), group, k, mode != SETTLE
            )
        judge(c, group)
        if mode != SETTLE:
            if lane(c, 0).risk_weight > 0.0:
                expose(c, group)
            score(c, group)
            if reward_both:
                _note_sight_gaps(c, group, maps)
                reward_agents(c, group)
        sense(c, d, group, pasts[row:])
        perceive(d, e, group, maps, views[row:], entries[row:])
        for k in range(low, end):
            copy_out(lane(group.worlds, k).outcome, outcomes[row + k])


@kernel
def view_teams(
    physics: Array, worlds: Array, teams: Array, shared: Array, views: Array, *maps: Any
) -> None:
    for w in range(len(shared)):
        b, k = w // LANES, w % LANES
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        observe_shared(c, world, shared[w])
        for i in range(teams.shape[1]):
            observe_agent(c, ground_of(maps, world.sheet), world, lane(teams[b, i], k), views[w, i])
