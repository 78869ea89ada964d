"""The plane's stages under wind, dead time and imperfect sensors. Without those, none compiles."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member, each_world
from relay_gym.core.model.errors import blow, draw_weather, drop_out, misranged
from relay_gym.core.model.state import Agent, Limits, Physics, World
from relay_gym.core.model.vectors import either, length, limit, on_side
from relay_gym.core.model.vehicle import due_age, flown, parts_of_step, send
from relay_gym.core.plane.sensing import reading
from relay_gym.core.plane.shield.memory import forget_gaps
from relay_gym.scenario.envelope import GAP_STEPS


@rule
def begin(physics: Physics, group: Group) -> None:
    for k in range(group.first, group.last):
        draw_weather(lane(physics, k), lane(group.worlds, k))
        forget_gaps(lane(group.worlds, k))
        for i in range(len(group.members)):
            agent = lane(group.members[i], k)
            agent.missed, agent.silent = 0, GAP_STEPS  # so there is no reading to hold


@each_world
def _follow(c: Physics, world: World) -> None:
    command = limit(world.due, c.drawn_cap)
    moved, world.velocity = flown(world.velocity, command, c.lag, c.relay_accel, world.due_seconds)
    world.position += moved


@each_world
def _drift(c: Physics, world: World) -> None:
    blow(c, world)
    world.step += 1


@rule
def move_relay(physics: Physics, group: Group, sent: np.ndarray) -> None:
    for k in range(group.first, group.last):
        world = lane(group.worlds, k)
        send(sent[k, 0], world.command)
        world.previous = world.position
    for older in range(parts_of_step(physics, group) - 1, -1, -1):
        for k in range(group.first, group.last):
            world = lane(group.worlds, k)
            world.due = sent[k, 0, due_age(lane(physics, k), world, older)]
        _follow(physics, group)
    _drift(physics, group)


@each_member
def measure(c: Physics, world: World, agent: Agent) -> None:
    """The relay cannot tell a gap from a loss. Where it expects gaps, it holds any last reading
    for as long as one lasts."""
    distance, measured, seen = reading(c, world, agent, agent.recalled * world.squint.conjugate())
    drop_out(c, agent, world.step)
    arrives = agent.missed == 0
    seen, in_reach = seen & arrives, (distance < c.sense_distance) & arrives
    followed = seen | (arrives & (not c.blind))
    agent.silent = 0 if followed | in_reach else agent.silent + 1
    holds = c.gaps & (agent.silent > 0) & (agent.silent <= GAP_STEPS)

    track = either(followed, measured, on_side(c.border, agent.track.imag))
    agent.bearing = either(holds, agent.bearing, either(in_reach, measured, track))
    agent.track, agent.seen = either(holds, agent.track, track), agent.seen if holds else seen
    ranged = misranged(c, agent, world.step, distance) if in_reach else math.inf
    agent.range = agent.range if holds else ranged
    oldest = world.position - world.travelled
    agent.anchor = either(holds, agent.anchor, oldest)
    agent.stale, agent.moved = holds * agent.silent * c.dt, oldest - agent.anchor


@rule
def expect(e: Limits, world: World, ahead: complex, change: complex, farthest: float) -> None:
    """Tell the shield what the pending commands do. A known vehicle goes `ahead` and its velocity
    makes that `change`. Of any other, it is known only that they are within `farthest` of that."""
    swerve = min(e.most_accel * (e.dead_time + 1e-200), (farthest + e.wind) * e.while_dead)
    world.foreseen, world.ahead = (change, ahead) if e.known else (world.drift, 0.0j)
    world.doubt = 0.0 if e.known else e.wind + swerve


@rule
def foresee(e: Limits, world: World, sent: np.ndarray) -> None:
    """Fly the scenario's vehicle through the commands that are still pending."""
    world.seconds = world.step * e.dt
    velocity, ahead, farthest = world.velocity, 0.0j, 0.0
    for age in range(e.dead_whole if e.dead_fraction else e.dead_whole - 1, -1, -1):
        farthest = max(farthest, length(sent[age] - world.velocity - world.drift))
        seconds = e.dt * (e.dead_fraction if age == e.dead_whole else 1.0)
        moved, velocity = flown(velocity, sent[age], e.lag, e.accel, seconds)
        ahead += moved
    expect(e, world, ahead, velocity - world.velocity, farthest)
