"""How much room a batch takes, and making more of it for a longer delay."""

import math

import numpy as np

from relay_gym.errors import InputError
from relay_gym.scenario import Scenario

MAX_STATE_BYTES = 4 * 10**9


def delay_rows(scenario: Scenario) -> int:
    return math.ceil(scenario.delay_steps) + 1


def sent_rows(scenario: Scenario) -> int:
    """How many commands to remember for the dead time."""
    return math.ceil(round(scenario.span("dead_time")[1] / scenario.dt, 9)) + 1


def require_room(scenario: Scenario, count: int, bytes_per_world: int) -> None:
    memory = count * bytes_per_world
    if memory > MAX_STATE_BYTES:
        raise InputError(
            f"num_envs={count:,} with n_agents={scenario.n_agents:,} and a delay of "
            f"{scenario.delay_steps:g} steps needs {memory / 1e9:.1f} GB; the limit is "
            f"{MAX_STATE_BYTES / 1e9:g} GB."
        )


def lengthened(delay_lines: np.ndarray, newest: np.ndarray, rows: int) -> np.ndarray:
    """Delay lines of more `rows`. The newest goes last, and the oldest fills the new room."""
    ages = np.minimum(np.arange(rows)[::-1], delay_lines.shape[1] - 1)
    slots = (newest[:, None] - ages) % delay_lines.shape[1]
    return np.take_along_axis(delay_lines, slots[..., None], axis=1)
