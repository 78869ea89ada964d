"""What the agents do: the scripted behaviours, and the team radius that binds them all."""

import math

import numpy as np

from relay_gym.core.jit import rule
from relay_gym.core.state import Agent, Constants, Team, World
from relay_gym.core.streams import HEADING, MANOEUVRE, PATIENCE, uniform
from relay_gym.core.vectors import clip, direction, dot, length, limit, on_side, polar
from relay_gym.scenario import BEHAVIOURS

STILL, WANDER, ESCAPE, RAM, DART, WEAVE, PATROL, PINCER, MIXED = range(len(BEHAVIOURS))
STEERED = len(BEHAVIOURS)  # by an action

REDRAW_SECONDS = (2.0, 6.0)
DART_TURN = 2.4  # safe distances, which is 12 m in the presets
WEAVE_SECONDS = 8.0
PATROL_LEG_SECONDS = 10.0
TURN_BACK_METRES = 2.0


@rule
def _redraw(c: Constants, agent: Agent, step: int) -> None:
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
def _pincer(c: Constants, world: World, offset: complex, index: int) -> complex:
    """The worst case of the two-agent lemma: even agents run for the border at −γ, while odd
    ones hold the bearing on the other side at which the law pulls least after them."""
    if index % 2 == 0:
        return -c.inward.conjugate()
    across = c.pincer_ray * 1.0j
    speed = dot(world.velocity, across) - dot(offset, across) / c.dt
    return across * clip(speed / c.agent_speed, -1.0, 1.0)


@rule
def _scripted(c: Constants, world: World, agent: Agent, index: int) -> complex:
    """The agent's velocity, in units of its top speed."""
    if world.step >= agent.redraw_step:
        _redraw(c, agent, world.step)
    offset = agent.position - world.position
    manoeuvre = agent.manoeuvre
    if manoeuvre == WEAVE:  # to and fro across the bisector; the heading serves as the phase
        return 1.0j * (agent.heading * polar(math.tau * world.step * c.dt / WEAVE_SECONDS)).imag
    if manoeuvre == PINCER:
        return _pincer(c, world, offset, index)
    # The rest are summed with weights of 0 or 1: in a mixed team, branches would be mispredicted.
    darting, far = manoeuvre == DART, agent.distance > DART_TURN * c.safe_distance
    ramming = (manoeuvre == RAM) | (darting & far)
    escaping = (manoeuvre == ESCAPE) | (darting & (not far))
    cruising = (manoeuvre == WANDER) | (manoeuvre == PATROL)
    return (
        agent.heading * cruising
        - direction(offset, agent.distance) * ramming
        - on_side(c.inward, offset.imag) * escaping
    )


@rule
def _turned_back(c: Constants, wish: complex, from_centroid: complex) -> complex:
    """`wish`, giving way to the direction of the centroid past the team radius."""
    if dot(from_centroid, from_centroid) <= c.team_radius * c.team_radius:
        return wish
    distance = length(from_centroid)
    share = min((distance - c.team_radius) / TURN_BACK_METRES, 1.0)
    return wish * (1.0 - share) - direction(from_centroid, distance) * share


@rule
def centroid(team: Team) -> complex:
    total = 0.0j
    for i in range(len(team)):
        total += team[i].position
    return total * (1.0 / len(team))


@rule
def action_vector(action: np.ndarray, start: int) -> complex:
    """The pair of entries from `start`, each clipped to the action space."""
    return complex(clip(action[start], -1.0, 1.0), clip(action[start + 1], -1.0, 1.0))


@rule
def steer_agents(c: Constants, world: World, team: Team, action: np.ndarray) -> None:
    """Set each agent's velocity, from its script or from its pair in `action`."""
    middle = centroid(team)
    for i in range(len(team)):
        agent = team[i]
        if agent.behaviour == STEERED:
            wish = limit(action_vector(action, 2 * i), 1.0)
        else:
            wish = _scripted(c, world, agent, i)
        agent.velocity = _turned_back(c, wish, agent.position - middle) * c.agent_speed
