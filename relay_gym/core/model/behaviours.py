"""What the agents do: the scripted behaviours, and the team radius that binds them all."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.motion import action_vector
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.streams import HEADING, MANOEUVRE, PATIENCE, uniform
from relay_gym.core.model.vectors import clip, direction, dot, either, length, limit, on_side, polar
from relay_gym.scenario import BEHAVIOURS

STILL, WANDER, ESCAPE, RAM, DART, WEAVE, PATROL, PINCER, MIXED = range(len(BEHAVIOURS))
STEERED, RECORDED = len(BEHAVIOURS), len(BEHAVIOURS) + 1  # by an action; by a recording

REDRAW_SECONDS = (2.0, 6.0)
DART_TURN = 2.4  # safe distances, which is 12 m in the presets
WEAVE_SECONDS = 8.0
PATROL_LEG_SECONDS = 10.0
TURN_BACK_METRES = 2.0


@rule
def _redraw(c: Physics, agent: Agent, step: int) -> None:
    """Begin the agent's next manoeuvre."""
    agent.manoeuvre = agent.behaviour
    if agent.behaviour == MIXED:
        agent.manoeuvre = WANDER + int(uniform(agent.key, step, MANOEUVRE) * (DART - WANDER + 1))
    if step == 0 or agent.manoeuvre == WANDER:
        agent.heading = polar(math.tau * uniform(agent.key, step, HEADING))
    elif agent.manoeuvre == PATROL:
        agent.heading *= polar(math.tau / 3.0)
    shortest, longest = REDRAW_SECONDS
    seconds = shortest + (longest - shortest) * uniform(agent.key, step, PATIENCE)
    if agent.manoeuvre == PATROL:
        seconds = PATROL_LEG_SECONDS
    agent.redraw_step = step + max(1, int(seconds / c.dt + 0.5))


@rule
def _pincer(c: Physics, world: World, offset: complex, index: int) -> complex:
    """The worst case of the two-agent lemma: even agents run for the border at −γ, while odd
    ones hold the bearing on the other side at which the law pulls least after them."""
    if index % 2 == 0:
        return -c.inward.conjugate()
    across = c.pincer_ray * 1.0j
    speed = dot(world.velocity, across) - dot(offset, across) / c.dt
    return across * clip(speed / c.agent_speed, -1.0, 1.0)


@rule
def _plan(c: Physics, world: World, agent: Agent, index: int, actions: np.ndarray) -> None:
    """What is rare, or needs trigonometry, and so is done for one agent at a time."""
    if agent.behaviour == STEERED:
        agent.manoeuvre = STEERED
        agent.wish = limit(action_vector(actions[2 * index], actions[2 * index + 1]), 1.0)
        return
    if world.step >= agent.redraw_step:
        _redraw(c, agent, world.step)
    if agent.manoeuvre == WEAVE:  # to and fro across the bisector; the heading serves as the phase
        swing = agent.heading * polar(math.tau * world.step * c.dt / WEAVE_SECONDS)
        agent.wish = 1.0j * swing.imag
    elif agent.manoeuvre == PINCER:
        agent.wish = _pincer(c, world, agent.position - world.position, index)


@rule
def _wish(c: Physics, world: World, agent: Agent) -> complex:
    """The agent's velocity, in units of its top speed: a sum of each kind times 0 or 1."""
    offset, manoeuvre = agent.position - world.position, agent.manoeuvre
    darting, far = manoeuvre == DART, agent.distance > DART_TURN * c.safe_distance
    ramming = (manoeuvre == RAM) | (darting & far)
    escaping = (manoeuvre == ESCAPE) | (darting & (not far))
    cruising = (manoeuvre == WANDER) | (manoeuvre == PATROL)
    planned = (manoeuvre == WEAVE) | (manoeuvre == PINCER) | (manoeuvre == STEERED)
    return (
        agent.heading * cruising
        - direction(offset, agent.distance) * ramming
        - on_side(c.inward, offset.imag) * escaping
        + agent.wish * planned
    )


@rule
def _turned_back(c: Physics, wish: complex, from_centroid: complex) -> complex:
    """`wish`, giving way to the direction of the centroid past the team radius."""
    distance = length(from_centroid)
    share = clip((distance - c.team_radius) / TURN_BACK_METRES, 0.0, 1.0)
    return wish * (1.0 - share) - direction(from_centroid, distance) * share


@each_member
def _set_velocity(c: Physics, world: World, agent: Agent) -> None:
    wish = _turned_back(c, _wish(c, world, agent), agent.position - world.centroid)
    agent.velocity = either(agent.behaviour == RECORDED, agent.velocity, wish * c.agent_speed)


@rule
def steer_agents(physics: Physics, group: Group, actions: np.ndarray) -> None:
    """Set each agent's velocity, from its script or from its pair in its lane's `actions`."""
    for i in range(len(group.members)):
        agents = group.members[i]
        for k in range(group.first, group.last):
            _plan(lane(physics, k), lane(group.worlds, k), lane(agents, k), i, actions[k])
    _set_velocity(physics, group)
