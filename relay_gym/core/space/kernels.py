"""The order in which the rules of three dimensions apply, over a batch of worlds."""

from typing import Any, NamedTuple

import numpy as np

from relay_gym.core.kernels import EXTEND, SETTLE, next_run
from relay_gym.core.model.scoring import clear_outcome, link_by_distance, reward_agents, score
from relay_gym.core.space.behaviours import plan, set_velocity
from relay_gym.core.space.evader_observation import observe_agent, observe_shared
from relay_gym.core.space.facts import expose, judge, move_agents, note_sight_gap
from relay_gym.core.space.fence import note_outside
from relay_gym.core.space.flight import command_relay, fly, take_action
from relay_gym.core.space.law import bearing_law
from relay_gym.core.space.observing import look_up_team, observe_relay, observe_team
from relay_gym.core.space.pose_error import misplace
from relay_gym.core.space.sensing import sense
from relay_gym.core.space.shield import note_headroom
from relay_gym.core.space.tracking import follow_tracks, locate
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, copy_out, lane
from relay_gym.machinery.stages import Group, block_of, lane_of
from relay_gym.terrain.ground import Ground, fetch_height, fetch_surface

Array = np.ndarray


@rule
def perceive(nominal: Any, worst: Any, frame: Any, group: Group, observations: Array) -> None:
    """Update the relay's estimates, its controller and its observation from its readings."""
    locate(nominal, frame, group)
    look_up_team(nominal, frame, group)
    if lane(nominal, 0).walking:
        note_headroom(worst, frame, group)
    follow_tracks(nominal, group)
    bearing_law(nominal, group)
    observe_team(nominal, frame, group)
    observe_relay(nominal, group)
    for k in range(group.first, group.last):
        copy_out(lane(group.worlds, k).observation, observations[k])


@rule
def _move(
    true: Any, nominal: Any, worst: Any, frame: Any, group: Group, actions: Any, sent: Array
) -> None:
    relay, agents = actions
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        take_action(world, relay[k])
        ground = Ground(lane(frame, k), world.layer)
        for i in range(len(group.members)):
            agent = lane(group.members[i], k)
            fetch_surface(ground.frame, agent.underfoot)
            fetch_height(ground.frame, agent.probed)
            plan(lane(true, k), ground, world, agent, i, agents[k])
    command_relay(nominal, worst, frame, group)
    set_velocity(true, group)
    fly(true, group, sent)
    move_agents(true, frame, group)


class Block(NamedTuple):
    """The worlds of one block that take part in a step, and their constants."""

    true: Any
    nominal: Any
    worst: Any
    frame: Any
    group: Group
    row: int  # of the block's first world


@rule
def move_and_judge(block: Block, mode: int, actions: tuple[Array, Array], sent: Array) -> None:
    true, nominal, worst, frame, group, row = block
    if mode != EXTEND:
        clear_outcome(true, group)
    if mode != SETTLE:
        _move(true, nominal, worst, frame, group, (actions[0][row:], actions[1][row:]), sent[row:])
    judge(true, frame, group)
    note_outside(worst, frame, group)


@rule
def score_and_sense(block: Block, mode: int, reward_both: bool, delay_lines: Array) -> None:
    true, nominal, _, frame, group, row = block
    if mode != SETTLE:
        at_risk = lane(true, 0).risk_weight > 0.0
        if lane(true, 0).walking and (at_risk or reward_both):
            note_sight_gap(true, frame, group)
        if at_risk:
            expose(true, group)
        score(true, group)
        if reward_both:
            reward_agents(true, group)
    sense(true, nominal, group, delay_lines[row:])


@rule
def report(block: Block, observations: Array, outcomes: Array) -> None:
    """Write each relay's observation, from where it takes itself to be, and each outcome."""
    _, nominal, worst, frame, group, row = block
    misplaced_end = group.last if lane(worst, 0).misplaced else group.first
    for k in range(group.first, misplaced_end):
        world = lane(group.worlds, k)
        world.sensed_at += world.pose_error
        world.sensed_at_z += world.pose_error_z
        misplace(world, 1.0)
    perceive(nominal, worst, frame, group, observations[row:])
    for k in range(group.first, misplaced_end):
        misplace(lane(group.worlds, k), -1.0)
    for k in range(group.first, group.last):
        copy_out(lane(group.worlds, k).outcome, outcomes[row + k])


@kernel
def advance(
    true_table: Array,
    nominal_table: Array,
    worst_table: Array,
    frames: Array,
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
        group, row = Group(worlds[b], teams[b], low, end), b * LANES
        true, nominal = block_of(true_table, b), block_of(nominal_table, b)
        block = Block(true, nominal, block_of(worst_table, b), block_of(frames, b), group, row)
        first = max(row + end, first + 1)

        move_and_judge(block, mode, (relay_actions, agent_actions), sent)
        link_by_distance(true, group)
        score_and_sense(block, mode, reward_both, delay_lines)
        report(block, observations, outcomes)


@kernel
def observe_teams(
    true_table: Array,
    worlds: Array,
    teams: Array,
    shared: Array,
    observations: Array,
    frames: Array,
) -> None:
    for w in range(len(shared)):
        b, k = w // LANES, w % LANES
        true, world = lane(block_of(true_table, b), k), lane(worlds[b], k)
        ground = Ground(lane_of(frames, w), world.layer)
        observe_shared(true, world, shared[w])
        for i in range(teams.shape[1]):
            observe_agent(true, ground, world, lane(teams[b, i], k), observations[w, i])


@kernel
def read_places(worlds: Array, bodies: Array, out: Array) -> None:
    for w in range(len(out)):
        b, k = w // LANES, w % LANES
        for i in range(out.shape[1]):
            body = lane(bodies[b, i], k)
            place = body.position - lane(worlds[b], k).origin
            out[w, i, 0], out[w, i, 1], out[w, i, 2] = place.real, place.imag, body.position_z
