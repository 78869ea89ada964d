"""What the agents do in three dimensions. A walker takes the level part of a flyer's wish."""

import math

import numpy as np

from relay_gym.core.model import manoeuvres as m
from relay_gym.core.model.senses import border_distance
from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import LIFT, uniform
from relay_gym.core.model.vectors import clip, either, limit, on_side
from relay_gym.core.model.vehicle import action_vector
from relay_gym.core.space.camera import norm, to_camera, to_level, unit, vertical_distance
from relay_gym.core.space.walking import find_refuge
from relay_gym.machinery.jit import rule
from relay_gym.machinery.stages import each_member
from relay_gym.scenario.behaviours import COVER, HEADING, RELAY, WAY_OUT, WEAVE
from relay_gym.terrain.ground import Ground

HIDING_SHARE = 0.25  # of the draws of `mixed`, on foot
LOOK_AROUND_SECONDS = 1.0


@rule
def _redraw(true: Constants, world: World, agent: Agent) -> None:
    wanders, draw = m.redraw(true, agent, world.step), uniform(agent.key, world.step, LIFT)
    agent.heading_z = (2.0 * draw - 1.0) * wanders * (not true.walking)
    if true.walking and agent.behaviour == m.MIXED and draw < HIDING_SHARE:
        m.take_aim(agent, m.HIDE)


@rule
def _wake(true: Constants, ground: Ground, world: World, agent: Agent) -> None:
    if world.step >= agent.redraw_step:
        _redraw(true, world, agent)
    agent.wake_step, agent.wish_z = agent.redraw_step, 0.0
    if COVER in (agent.aim, agent.near_aim):
        find_refuge(ground, world, agent)
        agent.wake_step = min(
            agent.wake_step, world.step + max(1, int(LOOK_AROUND_SECONDS / true.dt + 0.5))
        )


@rule
def plan(
    true: Constants, ground: Ground, world: World, agent: Agent, index: int, actions: np.ndarray
) -> None:
    """Make an agent's rare decisions, and those that need trigonometry or the map. These run for
    one agent at a time."""
    if agent.behaviour == m.STEERED:
        first = index * (2 if true.walking else 3)
        wish = action_vector(actions[first], actions[first + 1])
        up = 0.0 if true.walking else clip(actions[first + 2], -1.0, 1.0)
        scale = 1.0 / max(norm(wish, up), 1.0)
        m.take_aim(agent, m.STEERED)
        agent.wish, agent.wish_z = wish * scale * world.facing, up * scale
        return
    if world.step >= agent.wake_step:
        _wake(true, ground, world, agent)
    if m.has_formula(agent):
        agent.wish = m.by_formula(true, world, agent, index, world.facing)


@rule
def way_out(true: Constants, world: World, offset: complex, up: float) -> tuple[complex, float]:
    """Return the outward normal of the nearest face."""
    across, z = to_camera(true, offset * world.facing.conjugate(), up)
    by_side = border_distance(true, across) <= vertical_distance(true, across, z)
    side, face = -on_side(true.inward, across.imag), -on_side(true.vertical_inward, z)
    level, up = to_level(true, either(by_side, side, face.real + 0.0j), face.imag * (not by_side))
    return level * world.facing, up


@each_member
def set_velocity(true: Constants, world: World, agent: Agent) -> None:
    """Set an agent's velocity. To avoid a branch, it sums every kind of wish, each times 0 or 1."""
    flying = 1.0 * (not true.walking)
    offset, up = agent.position - world.position, agent.position_z - world.position_z
    # A walker cannot come near a relay in the air, so it goes by its level distance.
    far = (agent.distance if flying else norm(offset, 0.0)) > m.NEAR * true.safe_distance
    aim = agent.aim if far else agent.near_aim
    cruising = aim == HEADING
    ramming = aim == RELAY
    escaping = aim == WAY_OUT
    planned = aim >= WEAVE

    out, out_z = way_out(true, world, offset, up)
    level = agent.heading * math.sqrt(1.0 - agent.heading_z * agent.heading_z)
    way = level * cruising - offset * ramming + out * escaping
    way, way_z = unit(way, (agent.heading_z * cruising - up * ramming + out_z * escaping) * flying)
    scripted = ramming | escaping | cruising
    wish, wish_z = way * scripted + agent.wish * planned, way_z * scripted + agent.wish_z * planned
    homing = limit((agent.refuge - agent.position) * (1.0 / (true.agent_speed * true.dt)), 1.0)
    wish += homing * (aim == COVER)

    apart, apart_z = agent.position - world.centroid, (agent.position_z - world.centroid_z) * flying
    share = m.straying(true, norm(apart, apart_z))
    away, away_z = unit(apart, apart_z)
    velocity = (wish * (1.0 - share) - away * share) * true.agent_speed
    agent.velocity = either(agent.behaviour == m.RECORDED, agent.velocity, velocity)
    agent.velocity_z = (wish_z * (1.0 - share) - away_z * share) * true.agent_speed
