"""Which manoeuvre each agent is making, and the parts of them that need no particular world."""

import math

import numpy as np

from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.core.model.streams import DIRECTION, MANOEUVRE, PATIENCE, uniform
from relay_gym.core.model.vectors import clip, dot, polar
from relay_gym.machinery.jit import rule
from relay_gym.scenario.behaviours import ACTION, BEHAVIOURS, HEADING, STAY, WEAVE, Behaviour

# An agent's `behaviour` is its row of the table, or one of two more: an action, or a recording.
_ROWS = [*BEHAVIOURS.values(), Behaviour(ACTION), Behaviour(STAY)]
STEERED, RECORDED = len(BEHAVIOURS), len(BEHAVIOURS) + 1
MIXED, HIDE = map(list(BEHAVIOURS).index, ("mixed", "hide"))
_AIMS = np.array([(row.aim, row.aim if row.near_aim is None else row.near_aim) for row in _ROWS])
_SECONDS, _CORNERS = np.array([r.seconds for r in _ROWS]), np.array([r.corners for r in _ROWS])
_MIXTURE = np.flatnonzero([row.mixed for row in _ROWS])

NEAR = 2.4  # safe distances, within which an agent takes its `near_aim`: 12 m in the presets
WEAVE_SECONDS = 8.0
TURN_BACK_METRES = 2.0


@rule
def take_aim(agent: Agent, row: int) -> None:
    agent.aim, agent.near_aim = _AIMS[row, 0], _AIMS[row, 1]


@rule
def redraw(true: Constants, agent: Agent, step: int) -> bool:
    """Begin the agent's next manoeuvre, and say whether it is on a heading drawn anew."""
    row = int(agent.behaviour)
    if row == MIXED:
        row = _MIXTURE[int(uniform(agent.key, step, MANOEUVRE) * len(_MIXTURE))]
    take_aim(agent, row)
    wanders = HEADING in (agent.aim, agent.near_aim) and not _CORNERS[row]
    if step == 0 or wanders:
        agent.heading = polar(math.tau * uniform(agent.key, step, DIRECTION))
    elif _CORNERS[row]:
        agent.heading *= polar(math.tau / _CORNERS[row])
    shortest, longest = _SECONDS[row, 0], _SECONDS[row, 1]
    seconds = shortest + (longest - shortest) * uniform(agent.key, step, PATIENCE)
    agent.redraw_step = step + max(1, int(seconds / true.dt + 0.5))
    return wanders


@rule
def has_formula(agent: Agent) -> bool:
    return max(agent.aim, agent.near_aim) >= WEAVE


@rule
def by_formula(true: Constants, world: World, agent: Agent, index: int, facing: complex) -> complex:
    """Return the wish of an agent that `has_formula`. `facing` is the sensor's horizontal
    direction."""
    if WEAVE in (agent.aim, agent.near_aim):
        # To and fro across the bisector. The heading serves as the phase.
        phase = agent.heading * polar(math.tau * world.step * true.dt / WEAVE_SECONDS)
        return 1.0j * phase.imag * facing
    offset, back = agent.position - world.position, facing.conjugate()
    return _pincer(true, world.velocity * back, offset * back, index) * facing


@rule
def _pincer(true: Constants, velocity: complex, offset: complex, index: int) -> complex:
    """Return a wish for the worst case of the two-agent lemma. Even agents run for the border at
    −γ. Odd ones hold the bearing on the other side at which the law pulls least after those."""
    if index % 2 == 0:
        return -true.inward.conjugate()
    across = true.pincer_ray * 1.0j
    speed = dot(velocity, across) - dot(offset, across) / true.dt
    return across * clip(speed / true.agent_speed, -1.0, 1.0)


@rule
def straying(true: Constants, from_centroid: float) -> float:
    """Return the share of an agent's wish that gives way to the direction of the team's
    centroid."""
    return clip((from_centroid - true.team_radius) / TURN_BACK_METRES, 0.0, 1.0)
