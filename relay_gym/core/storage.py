"""How much room a batch takes, and making more of it for a longer delay."""

import math

import numpy as np

from relay_gym.core.model.state import AGENT, OUTCOME, RELAY_VIEW, WORLD
from relay_gym.errors import InputError
from relay_gym.scenario import Scenario

MAX_STATE_BYTES = 4 * 10**9


def delay_rows(scenario: Scenario) -> int:
    return math.ceil(scenario.delay_steps) + 1


def bytes_per_world(scenario: Scenario) -> int:
    agent = AGENT.itemsize + 16 * (delay_rows(scenario) + 1)
    return WORLD.itemsize + RELAY_VIEW.itemsize + OUTCOME.itemsize + (scenario.n_agents + 1) * agent


def require_room(scenario: Scenario, count: int) -> None:
    memory = count * bytes_per_world(scenario)
    if memory > MAX_STATE_BYTES:
        raise InputError(
            f"num_envs={count:,} with n_agents={scenario.n_agents:,} and a delay of "
            f"{scenario.delay_steps:g} steps needs {memory / 1e9:.1f} GB; the limit is "
            f"{MAX_STATE_BYTES / 1e9:g} GB."
        )


def lengthened(pasts: np.ndarray, newest: np.ndarray, rows: int) -> np.ndarray:
    """Delay lines of more `rows`. The newest goes last, and the oldest fills the new room."""
    ages = np.minimum(np.arange(rows)[::-1], pasts.shape[1] - 1)
    slots = (newest[:, None] - ages) % pasts.shape[1]
    return np.take_along_axis(pasts, slots[..., None], axis=1)
