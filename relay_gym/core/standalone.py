"""The law and the shield on one set of measurements, with no world around them."""

import numpy as np

from relay_gym.core.control import bearing_law, extremes
from relay_gym.core.jit import kernel
from relay_gym.core.shield import shielded


@kernel
def law_command(constants: np.ndarray, team: np.ndarray) -> complex:
    lowest, highest, nearest = extremes(team)
    return bearing_law(constants[0], team, lowest, highest, nearest)


@kernel
def shield_command(
    constants: np.ndarray, team: np.ndarray, asked: complex, drift: complex, fences: np.ndarray
) -> complex:
    return shielded(constants[0], team, asked, drift, fences)
