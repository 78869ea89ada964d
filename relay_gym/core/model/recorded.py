"""Agents that move as a recording says."""

import numpy as np

from relay_gym.core.model.state import Agent, Constants, World
from relay_gym.machinery.jit import rule


@rule
def follow(
    true: Constants, world: World, agent: Agent, times: np.ndarray, points: np.ndarray
) -> None:
    """Steer an agent to where the recording has it at the end of this step. `points` are in the
    world frame, and the last point of an unbroken track is followed by a time of infinity."""
    time, sample = world.clock + (world.step + 1) * true.dt, agent.sample
    sample += times[sample + 1] <= time  # the usual case, with no branch to mispredict
    while times[sample + 1] <= time:
        sample += 1
    agent.sample = sample
    share = (time - times[sample]) / (times[sample + 1] - times[sample])
    point = points[sample] + (points[sample + 1] - points[sample]) * share
    agent.velocity = (point * true.to_world.conjugate() + world.origin - agent.position) * (
        1.0 / true.dt
    )
