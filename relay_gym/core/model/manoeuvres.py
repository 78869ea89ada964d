"""Which manoeuvre each agent is making, and the parts of them that need no particular world."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.core.model.state import Agent, Physics
from relay_gym.core.model.streams import HEADING, MANOEUVRE, PATIENCE, uniform
from relay_gym.core.model.vectors import clip, dot, polar
from relay_gym.scenario.values import WALKING_BEHAVIOURS

STILL, WANDER, ESCAPE, RAM, DART, WEAVE, PATROL, PINCER, MIXED, HIDE = range(
    len(WALKING_BEHAVIOURS)
)
STEERED, RECORDED = HIDE + 1, HIDE + 2  # by an action; by a recording

REDRAW_SECONDS = (2.0, 6.0)
DART_TURN = 2.4  # safe distances, which is 12 m in the presets
WEAVE_SECONDS = 8.0
PATROL_LEG_SECONDS = 10.0
TURN_BACK_METRES = 2.0


@rule
def redraw(c: Physics, agent: Agent, step: int) -> None:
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
def pincer(c: Physics, velocity: complex, offset: complex, index: int) -> complex:
    """The worst case of the two-agent lemma: even agents run for the border at −γ, while odd
    ones hold the bearing on the other side at which the law pulls least after them."""
    if index % 2 == 0:
        return -c.inward.conjugate()
    across = c.pincer_ray * 1.0j
    speed = dot(velocity, across) - dot(offset, across) / c.dt
    return across * clip(speed / c.agent_speed, -1.0, 1.0)


@rule
def weave(c: Physics, agent: Agent, step: int) -> complex:
    """To and fro across the bisector. The heading serves as the phase."""
    return 1.0j * (agent.heading * polar(math.tau * step * c.dt / WEAVE_SECONDS)).imag


@rule
def straying(c: Physics, from_centroid: float) -> float:
    """The share of an agent's wish that gives way to the direction of the team's centroid."""
    return clip((from_centroid - c.team_radius) / TURN_BACK_METRES, 0.0, 1.0)
