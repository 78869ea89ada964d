"""The order in which the rules of three dimensions apply, over a batch of worlds."""

from typing import Any

import numpy as np

from relay_gym.core.kernels import EXTEND, SETTLE, next_run
from relay_gym.core.machinery.jit import kernel, rule
from relay_gym.core.machinery.lanes import LANES, copy_out, lane
from relay_gym.core.machinery.stages import Group, block_of
from relay_gym.core.model.scoring import clear_outcome, reward_agents, score
from relay_gym.core.space.behaviours import plan, set_velocity
from relay_gym.core.space.evading import observe_agent, observe_shared
from relay_gym.core.space.facts import expose, judge, move_agents, note_sight_gap
from relay_gym.core.space.flight import command_relay, fly, take_action
from relay_gym.core.space.law import bearing_law
from relay_gym.core.space.observing import look_up_team, observe_relay, observe_team
from relay_gym.core.space.sensing import sense
from relay_gym.core.space.shield import note_headroom
from relay_gym.core.space.tracking import follow_tracks, locate
from relay_gym.terrain.ground import Ground, fetch_height, fetch_surface

Array = np.ndarray


@rule
def perceive(d: Any, e: Any, frame: Any, group: Group, views: Array) -> None:
    """All that the relay does with its readings."""
    locate(d, frame, group)
    look_up_team(d, frame, group)
    if lane(d, 0).walking:
        note_headroom(e, frame, group)
    follow_tracks(d, group)
    bearing_law(d, group)
    observe_team(d, frame, group)
    observe_relay(d, group)
    for k in range(group.first, group.last):
        copy_out(lane(group.worlds, k).sight, views[k])


@rule
def _move(
    c: Any, d: Any, e: Any, frame: Any, group: Group, relay: Array, agents: Array, sent: Array
) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        take_action(world, relay[k])
        g = Ground(lane(frame, 0), world.sheet)
        for i in range(len(group.members)):
            agent = lane(group.members[i], k)
            fetch_surface(g.frame, agent.underfoot)
            fetch_height(g.frame, agent.probed)
            plan(lane(c, k), g, world, agent, i, agents[k])
    command_relay(group.first, group.last, (d, e, group.worlds))
    set_velocity(c, group)
    fly(c, group, sent)
    move_agents(c, frame, group)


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
    outcomes: Array,
    relay_actions: Array,
    agent_actions: Array,
    reward_both: bool,
    mode: int,
    first: int,
    last: int,
    frames: Array,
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
            _move(c, d, e, frames[0], group, relay_actions[row:], agent_actions[row:], sent[row:])
        judge(c, frames[0], group)
        if mode != SETTLE:
            at_risk = lane(c, 0).risk_weight > 0.0
            if lane(c, 0).walking and (at_risk or reward_both):
                note_sight_gap(c, frames[0], group)
            if at_risk:
                expose(c, group)
            score(c, group)
            if reward_both:
                reward_agents(c, group)
        sense(c, d, group, pasts[row:])
        perceive(d, e, frames[0], group, views[row:])
        for k in range(low, end):
            copy_out(lane(group.worlds, k).outcome, outcomes[row + k])


@kernel
def view_teams(
    physics: Array, worlds: Array, teams: Array, shared: Array, views: Array, frames: Array
) -> None:
    for w in range(len(shared)):
        b, k = w // LANES, w % LANES
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        g = Ground(lane(frames[0], k), world.sheet)
        observe_shared(c, world, shared[w])
        for i in range(teams.shape[1]):
            observe_agent(c, g, world, lane(teams[b, i], k), views[w, i])
