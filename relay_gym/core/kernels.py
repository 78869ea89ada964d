"""The order in which the rules apply, over a batch of worlds."""

from typing import Any

import numpy as np

from relay_gym.core.machinery.jit import kernel, rule
from relay_gym.core.machinery.lanes import LANES, copy_out, lane
from relay_gym.core.machinery.stages import Group, block_of, lanes_of
from relay_gym.core.model.behaviours import steer_agents
from relay_gym.core.model.control import bearing_law
from relay_gym.core.model.motion import (
    action_vector,
    ask_shield,
    command_relay,
    move_limited_relay,
    move_relay,
    start_offset,
)
from relay_gym.core.model.observing import observe_agent, observe_relay, observe_team
from relay_gym.core.model.recorded import follow
from relay_gym.core.model.scoring import (
    clear_outcome,
    clear_totals,
    expose,
    move_agents,
    reward_agents,
    score,
)
from relay_gym.core.model.sensing import sense
from relay_gym.core.model.shield import shield
from relay_gym.core.model.streams import SET_UP, derive, episode_key, uniform

Array = np.ndarray

# What a call of `advance` does to its worlds.
STEP = 0
EXTEND = 1  # a step that adds to the last outcome, and that finished worlds sit out
SETTLE = 2  # no step: worlds that `place` has just set up look around

_SET_UP_STREAM = 2**20  # beyond any agent's


@kernel
def draw(worlds: Array, rows: Array, purposes: Array, draws: Array) -> None:
    """For each purpose, a number from [0, 1) that belongs to the next episode of each row."""
    for j in range(len(rows)):
        world = lane(worlds[rows[j] // LANES], rows[j] % LANES)
        key = derive(episode_key(world.seed, world.episode), _SET_UP_STREAM)
        for i in range(len(purposes)):
            draws[i, j] = uniform(key, purposes[i], SET_UP)


@kernel
def place(
    physics: Array,
    worlds: Array,
    teams: Array,
    pasts: Array,
    rows: Array,
    relay_starts: Array,
    agent_starts: Array,
) -> None:
    """Set up the next episode of the worlds in `rows`. With no `agent_starts`, they are drawn."""
    for j in range(len(rows)):
        b, k, past = rows[j] // LANES, rows[j] % LANES, pasts[rows[j]]
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        key = episode_key(world.seed, world.episode)
        world.episode += 1
        world.key = derive(key, 0)
        world.step = world.slot = 0
        world.position = world.previous = relay_starts[j]
        world.velocity = world.flown_base = world.asked = world.command = 0.0j
        world.min_bearing_rate = world.max_bearing_rate = 0.0
        clear_totals(world)
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            agent.key = derive(key, i + 1)
            drawn = world.position + start_offset(c, agent.key)
            agent.position = agent_starts[j, i] if agent_starts.shape[1] else drawn
            agent.velocity = 0.0j
            agent.redraw_step = 0
            # One that starts outside the cone counts as having left by the nearer border.
            agent.track = agent.position - world.position
            for slot in range(len(past)):
                past[slot, i], past[slot, -1] = agent.position, world.position


@rule
def _take_actions(group: Group, actions: Array) -> None:
    for k in range(group.first, group.last):
        lane(group.worlds, k).action = action_vector(actions[k, 0], actions[k, 1])


@rule
def _takes_part(world: Any, mode: int) -> bool:
    return world.step == 0 if mode == SETTLE else mode == STEP or not world.outcome.finished


@kernel
def advance(
    physics: Array,
    designs: Array,
    worlds: Array,
    teams: Array,
    pasts: Array,
    views: Array,
    outcomes: Array,
    relay_actions: Array,
    agent_actions: Array,
    reward_both: bool,
    mode: int,
    first: int,
    last: int,
) -> None:
    """Move the worlds from `first` up to `last` on by one simulation step."""
    while first < last:
        b, low, high = lanes_of(first, last)
        end = low
        while end < high and _takes_part(lane(worlds[b], end), mode):
            end += 1
        group = Group(worlds[b], teams[b], low, end)
        c, d, row = block_of(physics, b), block_of(designs, b), b * LANES
        first = max(row + end, first + 1)

        if mode != EXTEND:
            clear_outcome(c, group)
        if mode != SETTLE:
            _take_actions(group, relay_actions[row:])
            command_relay(d, group)
            steer_agents(c, group, agent_actions[row:])
            move_relay(c, group)
            move_limited_relay(c, group)
        move_agents(c, group)
        if mode != SETTLE:
            if lane(c, 0).risk_weight > 0.0:
                expose(c, group)
            score(c, group)
            if reward_both:
                reward_agents(c, group)
        sense(c, d, group, pasts[row:])
        bearing_law(d, group)
        observe_relay(d, group)
        for k in range(group.first, group.last):
            copy_out(lane(group.worlds, k).sight, views[row + k])
            copy_out(lane(group.worlds, k).outcome, outcomes[row + k])


@kernel
def guard(
    limits: Array,
    designs: Array,
    worlds: Array,
    teams: Array,
    relay_actions: Array,
    fences: Array,
    guards: Array,
    lines: Array,
    first: int,
    last: int,
) -> None:
    """Before `advance`: the shield's answer to each action. The last three arrays are scratch."""
    while first < last:
        b, low, high = lanes_of(first, last)
        group = Group(worlds[b], teams[b], low, high)
        _take_actions(group, relay_actions[b * LANES :])
        ask_shield(block_of(designs, b), group)
        shield(block_of(limits, b), group, guards[0], fences, lines)
        first = b * LANES + high


@kernel
def replay(
    physics: Array, worlds: Array, teams: Array, times: Array, points: Array, first: int, last: int
) -> None:
    """Before `advance`: the velocities that keep the agents on their recorded tracks."""
    for w in range(first, last):
        b, k = w // LANES, w % LANES
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        for i in range(teams.shape[1]):
            follow(c, world, lane(teams[b, i], k), times, points)


@kernel
def view_teams(physics: Array, worlds: Array, teams: Array, shared: Array, views: Array) -> None:
    for w in range(len(shared)):
        b, k = w // LANES, w % LANES
        c, world = lane(block_of(physics, b), k), lane(worlds[b], k)
        observe_team(c, world, shared[w])
        for i in range(teams.shape[1]):
            observe_agent(c, world, lane(teams[b, i], k), views[w, i])


@kernel
def tabulate(outcomes: Array, figures: Array, flags: Array) -> None:
    """Split the records into rows, in their fields' order: one pass where NumPy would make nine."""
    for w in range(len(outcomes)):
        o = outcomes[w]
        figures[0, w], figures[1, w] = o.relay_reward, o.agents_reward
        figures[2, w], figures[3, w], figures[4, w] = o.min_distance, o.cost, o.shield_change
        flags[0, w], flags[1, w] = o.finished, o.all_in_view
        flags[2, w], flags[3, w] = o.collision, o.all_linked
