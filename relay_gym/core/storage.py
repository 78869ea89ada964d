"""How much memory a batch takes, and lengthening its delay lines."""

import math

import numpy as np

from relay_gym.errors import InputError
from relay_gym.scenario import Scenario

MAX_STATE_BYTES = 4 * 10**9


def delay_rows(scenario: Scenario) -> int:
    return math.ceil(scenario.delay_steps) + 1


def sent_rows(scenario: Scenario) -> int:
    """Return how many commands to remember for the dead time."""
    return math.ceil(round(scenario.span("dead_time")[1] / scenario.dt, 9)) + 1


def require_memory(scenario: Scenario, memory: int, asked: str) -> None:
    """Refuse a batch that needs too much `memory`. `asked` is the keyword that gave the batch's
    size, with its value."""
    if memory > MAX_STATE_BYTES:
        ranges = " and randomize" if scenario.randomize else ""
        raise InputError(
            f"{asked} with n_agents={scenario.n_agents:,}, a delay of {scenario.delay_steps:g} "
            f"steps{ranges} needs {memory / 1e9:.1f} GB; the limit is {MAX_STATE_BYTES / 1e9:g} GB."
        )


def lengthened(delay_lines: np.ndarray, newest: np.ndarray, rows: int) -> np.ndarray:
    """Return the delay lines with more `rows`. The newest reading goes last, and the oldest fills
    the new rows."""
    ages = np.minimum(np.arange(rows)[::-1], delay_lines.shape[1] - 1)
    slots = (newest[:, None] - ages) % delay_lines.shape[1]
    return np.take_along_axis(delay_lines, slots[..., None], axis=1)
