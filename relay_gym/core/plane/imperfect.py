"""The plane's stages under wind, dead time and imperfect sensors. Without those, none compiles."""

import math

import numpy as np

from relay_gym.core.model.errors import blow, draw_weather, drop_out, misranged
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import either, length, limit, on_side
from relay_gym.core.model.vehicle import due_age, flown, parts_of_step, send
from relay_gym.core.plane.sensing import reading
from relay_gym.core.plane.shield.memory import forget_gaps
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member, each_world
from relay_gym.numerics import TINY
from relay_gym.scenario.envelope import GAP_STEPS


@rule
def begin(true_block: Constants, group: Group) -> None:
    for k in range(group.first, group.last):
        draw_weather(lane(true_block, k), lane(group.worlds, k))
        forget_gaps(lane(group.worlds, k))
        for i in range(len(group.members)):
            agent = lane(group.members[i], k)
            agent.missed, agent.silent = 0, GAP_STEPS  # so there is no reading to hold


@each_world
def _follow(true: Constants, world: World) -> None:
    command = limit(world.due, true.drawn_cap)
    moved, world.velocity = flown(
        world.velocity, command, true.lag, true.relay_accel, world.due_seconds
    )
    world.position += moved


@each_world
def _drift(true: Constants, world: World) -> None:
    blow(true, world)
    world.step += 1


@rule
def move_relay(true_block: Constants, group: Group, sent: np.ndarray) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        send(sent[k, 0], world.command)
        world.previous = world.position
    for older in range(parts_of_step(true_block, group) - 1, -1, -1):
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            world.due = sent[k, 0, due_age(lane(true_block, k), world, older)]
        _follow(true_block, group)
    _drift(true_block, group)


@each_member
def measure(true: Constants, world: World, agent: Agent) -> None:
    """Measure an agent, with errors and dropouts. The relay cannot tell a dropout from a lost
    agent, so if it expects dropouts, it holds any last reading for as long as one lasts."""
    distance, measured, seen = reading(
        true, world, agent, agent.recalled * world.yaw_error.conjugate()
    )
    drop_out(true, agent, world.step)
    arrives = agent.missed == 0
    seen, in_reach = seen & arrives, (distance < true.sense_distance) & arrives
    followed = seen | (arrives & (not true.blind))
    agent.silent = 0 if followed | in_reach else agent.silent + 1
    holds = true.gaps & (agent.silent > 0) & (agent.silent <= GAP_STEPS)

    track = either(followed, measured, on_side(true.border, agent.track.imag))
    agent.bearing = either(holds, agent.bearing, either(in_reach, measured, track))
    agent.track, agent.seen = either(holds, agent.track, track), agent.seen if holds else seen
    ranged = misranged(true, agent, world.step, distance) if in_reach else math.inf
    agent.range = agent.range if holds else ranged
    oldest = world.position - world.travelled
    agent.anchor = either(holds, agent.anchor, oldest)
    agent.stale, agent.moved = holds * agent.silent * true.dt, oldest - agent.anchor


@rule
def expect(
    worst: Constants, world: World, ahead: complex, change: complex, farthest: float
) -> None:
    """Tell the shield what the pending commands do. A known vehicle goes `ahead` and its velocity
    makes that `change`. Of any other, it is known only that they are within `farthest` of that."""
    swerve = min(
        worst.most_accel * (worst.dead_time + TINY), (farthest + worst.wind) * worst.while_dead
    )
    world.foreseen, world.ahead = (change, ahead) if worst.known else (world.drift, 0.0j)
    world.velocity_error = 0.0 if worst.known else worst.wind + swerve


@rule
def foresee(worst: Constants, world: World, sent: np.ndarray) -> None:
    """Fly the scenario's vehicle through the commands that are still pending."""
    world.seconds = world.step * worst.dt
    velocity, ahead, farthest = world.velocity, 0.0j, 0.0
    for age in range(worst.dead_whole if worst.dead_fraction else worst.dead_whole - 1, -1, -1):
        farthest = max(farthest, length(sent[age] - world.velocity - world.drift))
        seconds = worst.dt * (worst.dead_fraction if age == worst.dead_whole else 1.0)
        moved, velocity = flown(velocity, sent[age], worst.lag, worst.accel, seconds)
        ahead += moved
    expect(worst, world, ahead, velocity - world.velocity, farthest)
