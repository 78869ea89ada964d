"""What the agents do: the scripted behaviours, and the team radius that binds them all."""

import numpy as np

from relay_gym.core.model import manoeuvres as m
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.vectors import direction, either, length, limit, on_side
from relay_gym.core.model.vehicle import action_vector
from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import lane
from relay_gym.machinery.stages import Group, each_member
from relay_gym.scenario.behaviours import HEADING, RELAY, WAY_OUT, WEAVE


@rule
def _plan(true: Constants, world: World, agent: Agent, index: int, actions: np.ndarray) -> None:
    """Make an agent's rare decisions, and those that need trigonometry. These run for one agent at
    a time."""
    if agent.behaviour == m.STEERED:
        m.take_aim(agent, m.STEERED)
        agent.wish = limit(action_vector(actions[2 * index], actions[2 * index + 1]), 1.0)
        return
    if world.step >= agent.redraw_step:
        m.redraw(true, agent, world.step)
    if m.has_formula(agent):
        agent.wish = m.by_formula(true, world, agent, index, 1.0 + 0.0j)


@rule
def _wish(true: Constants, world: World, agent: Agent) -> complex:
    """Return the agent's velocity, in units of its top speed. To avoid a branch, it sums every kind
    of wish, each times 0 or 1."""
    offset = agent.position - world.position
    aim = agent.aim if agent.distance > m.NEAR * true.safe_distance else agent.near_aim
    return (
        agent.heading * (aim == HEADING)
        - direction(offset, agent.distance) * (aim == RELAY)
        - on_side(true.inward, offset.imag) * (aim == WAY_OUT)
        + agent.wish * (aim >= WEAVE)
    )


@rule
def _turned_back(true: Constants, wish: complex, from_centroid: complex) -> complex:
    """Return `wish`, bent towards the team's centroid if the agent is past the team radius."""
    distance = length(from_centroid)
    share = m.straying(true, distance)
    return wish * (1.0 - share) - direction(from_centroid, distance) * share


@each_member
def _set_velocity(true: Constants, world: World, agent: Agent) -> None:
    wish = _turned_back(true, _wish(true, world, agent), agent.position - world.centroid)
    agent.velocity = either(agent.behaviour == m.RECORDED, agent.velocity, wish * true.agent_speed)


@rule
def steer_agents(true_block: Constants, group: Group, actions: np.ndarray) -> None:
    """Set each agent's velocity, from its script or from its pair in its lane's `actions`."""
    for i in range(len(group.members)):
        agents = group.members[i]
        for k in range(group.first, group.last):
            _plan(lane(true_block, k), lane(group.worlds, k), lane(agents, k), i, actions[k])
    _set_velocity(true_block, group)
