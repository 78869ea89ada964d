"""What the agents do: the scripted behaviours, and the team radius that binds them all."""

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import lane
from relay_gym.core.machinery.stages import Group, each_member
from relay_gym.core.model.manoeuvres import (
    DART,
    DART_TURN,
    ESCAPE,
    PATROL,
    PINCER,
    RAM,
    RECORDED,
    STEERED,
    WANDER,
    WEAVE,
    pincer,
    redraw,
    straying,
    weave,
)
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.vectors import direction, either, length, limit, on_side
from relay_gym.core.model.vehicle import action_vector


@rule
def _plan(c: Physics, world: World, agent: Agent, index: int, actions: np.ndarray) -> None:
    """What is rare, or needs trigonometry, and so is done for one agent at a time."""
    if agent.behaviour == STEERED:
        agent.manoeuvre = STEERED
        agent.wish = limit(action_vector(actions[2 * index], actions[2 * index + 1]), 1.0)
        return
    if world.step >= agent.redraw_step:
        redraw(c, agent, world.step)
    if agent.manoeuvre == WEAVE:
        agent.wish = weave(c, agent, world.step)
    elif agent.manoeuvre == PINCER:
        agent.wish = pincer(c, world.velocity, agent.position - world.position, index)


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
    share = straying(c, distance)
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
