"""The order in which the rules apply, over a batch of worlds."""

from typing import Any

import numpy as np

from relay_gym.core.kernels import EXTEND, SETTLE, next_run
from relay_gym.core.model.scoring import (
    clear_outcome,
    clear_totals,
    forget_facts,
    link_by_distance,
    reward_agents,
    score,
    tally,
)
from relay_gym.core.model.senses import measure_link
from relay_gym.core.model.streams import derive, episode_key
from relay_gym.core.model.vehicle import action_vector
from relay_gym.core.plane import imperfect
from relay_gym.core.plane.behaviours import steer_agents
from relay_gym.core.plane.facts import expose, move_agents
from relay_gym.core.plane.law import bearing_law
from relay_gym.core.plane.motion import (
    any_is_limited,
    ask_shield,
    command_relay,
    move_limited_relay,
    move_relay,
    start_offset,
)
from relay_gym.core.plane.observing import observe_agent, observe_relay, observe_team
from relay_gym.core.plane.sensing import measure, recall
from relay_gym.core.plane.shield import shield
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, copy_out, lane
from relay_gym.machinery.stages import Group, block_of, lanes_of

Array = np.ndarray


@kernel
def place(
    true_table: Array,
    worlds: Array,
    teams: Array,
    delay_lines: Array,
    rows: Array,
    relay_starts: Array,
    agent_starts: Array,
) -> None:
    """Set up the next episode of the worlds in `rows`. With no `agent_starts`, they are drawn."""
    for j in range(len(rows)):
        b, k, delay_line = rows[j] // LANES, rows[j] % LANES, delay_lines[rows[j]]
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        key = episode_key(world.seed, world.episode)
        world.episode += 1
        world.key = derive(key, 0)
        world.step = world.slot = 0
        world.position = world.previous = relay_starts[j]
        world.velocity = world.flown_base = world.asked = world.command = 0.0j
        world.yaw_error = 1.0
        world.min_bearing_rate = world.max_bearing_rate = 0.0
        clear_totals(world)
        for i in range(teams.shape[1]):
            agent = lane(teams[b, i], k)
            agent.key = derive(key, i + 1)
            drawn = world.position + start_offset(true, agent.key)
            agent.position = agent_starts[j, i] if agent_starts.shape[1] else drawn
            agent.velocity = 0.0j
            agent.redraw_step = 0
            # One that starts outside the cone counts as having left by the nearer border.
            agent.track = agent.position - world.position
            for slot in range(len(delay_line)):
                delay_line[slot, i], delay_line[slot, -1] = agent.position, world.position


@rule
def _take_actions(group: Group, actions: Array) -> None:
    for k in range(group.first, group.last):
        lane(group.worlds, k).action = action_vector(actions[k, 0], actions[k, 1])


def _advancing(errors: bool) -> Any:
    """Return the kernel of a step, compiled with the stages of `imperfect` or without them."""

    def advance(
        true_table: Array,
        nominal_table: Array,
        worlds: Array,
        teams: Array,
        delay_lines: Array,
        sent: Array,
        observations: Array,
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
            b, low, end = next_run(worlds, mode, first, last)
            group = Group(worlds[b], teams[b], low, end)
            true, nominal, row = block_of(true_table, b), block_of(nominal_table, b), b * LANES
            first = max(row + end, first + 1)

            if errors:  # noqa: SIM102 (so that the compiler prunes it)
                if mode == SETTLE:
                    imperfect.begin(true, group)
            if mode != EXTEND:
                clear_outcome(true, group)
            if mode != SETTLE:
                _take_actions(group, relay_actions[row:])
                command_relay(nominal, group)
                steer_agents(true, group, agent_actions[row:])
                if errors:
                    imperfect.move_relay(true, group, sent[row:])
                else:
                    move_relay(true, group)
                    if any_is_limited(true, group):
                        move_limited_relay(true, group)
            forget_facts(true, group)
            move_agents(true, group)
            tally(true, group)
            link_by_distance(true, group)
            if mode != SETTLE:
                if lane(true, 0).risk_weight > 0.0:
                    expose(true, group)
                score(true, group)
                if reward_both:
                    reward_agents(true, group)
            recall(true, nominal, group, delay_lines[row:])
            if errors:
                imperfect.measure(true, group)
            else:
                measure(true, group)
            measure_link(true, group)
            bearing_law(nominal, group)
            observe_relay(nominal, group)
            for k in range(group.first, group.last):
                copy_out(lane(group.worlds, k).observation, observations[row + k])
                copy_out(lane(group.worlds, k).outcome, outcomes[row + k])

    advance.__qualname__ = f"advance_{errors}"
    return kernel(advance)


advance, advance_with_errors = _advancing(False), _advancing(True)


@kernel
def foresee(worst_table: Array, worlds: Array, sent: Array, first: int, last: int) -> None:
    """Work out what the pending commands will do. If there are errors, call this before `guard`."""
    for w in range(first, last):
        b, k = w // LANES, w % LANES
        imperfect.foresee(lane(block_of(worst_table, b), k), lane(worlds[b], k), sent[w, 0])


@kernel
def guard(
    worst_table: Array,
    nominal_table: Array,
    worlds: Array,
    teams: Array,
    relay_actions: Array,
    fences: Array,
    guards: Array,
    lines: Array,
    first: int,
    last: int,
) -> None:
    """Work out the shield's answer to each action. Call this before `advance`. The last three
    arrays are scratch."""
    while first < last:
        b, low, high = lanes_of(first, last)
        group = Group(worlds[b], teams[b], low, high)
        _take_actions(group, relay_actions[b * LANES :])
        ask_shield(block_of(nominal_table, b), group)
        shield(block_of(worst_table, b), group, guards[0], fences, lines)
        first = b * LANES + high


@kernel
def observe_teams(
    true_table: Array, worlds: Array, teams: Array, shared: Array, observations: Array
) -> None:
    for w in range(len(shared)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        observe_team(true, world, shared[w])
        for i in range(teams.shape[1]):
            observe_agent(true, world, lane(teams[b, i], k), observations[w, i])
