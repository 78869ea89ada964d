"""What the agents do in three dimensions. A walker takes the level part of a flyer's wish."""

import math

import numpy as np

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.stages import each_member
from relay_gym.core.model import manoeuvres as m
from relay_gym.core.model.senses import border_distance
from relay_gym.core.model.state import Agent, Physics, World
from relay_gym.core.model.streams import LIFT, uniform
from relay_gym.core.model.vectors import clip, either, limit, on_side
from relay_gym.core.model.vehicle import action_vector
from relay_gym.core.space.camera import norm, to_camera, to_level, unit, vertical_distance
from relay_gym.core.space.walking import find_refuge
from relay_gym.terrain.ground import Ground

HIDING_SHARE = 0.25  # of the draws of `mixed`, on foot
LOOK_AROUND_SECONDS = 1.0


@rule
def _redraw(c: Physics, world: World, agent: Agent) -> None:
    m.redraw(c, agent, world.step)
    draw = uniform(agent.key, world.step, LIFT)
    agent.heading_z = (2.0 * draw - 1.0) * (agent.manoeuvre == m.WANDER) * (not c.walking)
    if c.walking and agent.behaviour == m.MIXED and draw < HIDING_SHARE:
        agent.manoeuvre = m.HIDE


@rule
def _wake(c: Physics, g: Ground, world: World, agent: Agent) -> None:
    if world.step >= agent.redraw_step:
        _redraw(c, world, agent)
    agent.wake_step, agent.wish_z = agent.redraw_step, 0.0
    if agent.manoeuvre == m.HIDE:
        find_refuge(g, world, agent)
        agent.wake_step = min(
            agent.wake_step, world.step + max(1, int(LOOK_AROUND_SECONDS / c.dt + 0.5))
        )


@rule
def plan(
    c: Physics, g: Ground, world: World, agent: Agent, index: int, actions: np.ndarray
) -> None:
    """What is rare, or needs trigonometry or the map, and so is done for one agent at a time."""
    if agent.behaviour == m.STEERED:
        first = index * (2 if c.walking else 3)
        wish = action_vector(actions[first], actions[first + 1])
        up = 0.0 if c.walking else clip(actions[first + 2], -1.0, 1.0)
        scale = 1.0 / max(norm(wish, up), 1.0)
        agent.manoeuvre, agent.wish, agent.wish_z = (
            m.STEERED,
            wish * scale * world.facing,
            up * scale,
        )
        return
    if world.step >= agent.wake_step:
        _wake(c, g, world, agent)
    if agent.manoeuvre == m.WEAVE:
        agent.wish = m.weave(c, agent, world.step) * world.facing
    elif agent.manoeuvre == m.PINCER:
        back = world.facing.conjugate()
        offset, velocity = (agent.position - world.position) * back, world.velocity * back
        agent.wish = m.pincer(c, velocity, offset, index) * world.facing


@rule
def _way_out(c: Physics, world: World, offset: complex, up: float) -> tuple[complex, float]:
    """The outward normal of the nearest face."""
    across, z = to_camera(c, offset * world.facing.conjugate(), up)
    by_side = border_distance(c, across) <= vertical_distance(c, across, z)
    side, face = -on_side(c.inward, across.imag), -on_side(c.vertical_inward, z)
    level, up = to_level(c, either(by_side, side, face.real + 0.0j), face.imag * (not by_side))
    return level * world.facing, up


@each_member
def set_velocity(c: Physics, world: World, agent: Agent) -> None:
    """A sum of each kind of wish times 0 or 1."""
    flying, manoeuvre = 1.0 * (not c.walking), agent.manoeuvre
    offset, up = agent.position - world.position, agent.position_z - world.position_z
    darting, far = manoeuvre == m.DART, agent.distance > m.DART_TURN * c.safe_distance
    # A walker cannot come that near a relay in the air, so it turns by its level distance.
    far = far if flying else norm(offset, 0.0) > m.DART_TURN * c.safe_distance
    ramming = (manoeuvre == m.RAM) | (darting & far)
    escaping = (manoeuvre == m.ESCAPE) | (darting & (not far))
    cruising = (manoeuvre == m.WANDER) | (manoeuvre == m.PATROL)
    planned = (manoeuvre == m.WEAVE) | (manoeuvre == m.PINCER) | (manoeuvre == m.STEERED)

    out, out_z = _way_out(c, world, offset, up)
    level = agent.heading * math.sqrt(1.0 - agent.heading_z * agent.heading_z)
    aim = level * cruising - offset * ramming + out * escaping
    aim, aim_z = unit(aim, (agent.heading_z * cruising - up * ramming + out_z * escaping) * flying)
    scripted = ramming | escaping | cruising
    wish, wish_z = aim * scripted + agent.wish * planned, aim_z * scripted + agent.wish_z * planned
    homing = limit((agent.refuge - agent.position) * (1.0 / (c.agent_speed * c.dt)), 1.0)
    wish += homing * (manoeuvre == m.HIDE)

    apart, apart_z = agent.position - world.centroid, (agent.position_z - world.centroid_z) * flying
    share = m.straying(c, norm(apart, apart_z))
    away, away_z = unit(apart, apart_z)
    velocity = (wish * (1.0 - share) - away * share) * c.agent_speed
    agent.velocity = either(agent.behaviour == m.RECORDED, agent.velocity, velocity)
    agent.velocity_z = (wish_z * (1.0 - share) - away_z * share) * c.agent_speed
