"""Reading a simulator's outcomes."""

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.model.state import OUTCOME
from relay_gym.core.simulator import Simulator

Columns = dict[str, np.ndarray]


def outcome_columns(simulator: Simulator) -> Columns:
    """Return a new array for each field of the outcomes, and for each metric."""
    figures, flags = np.empty((5, simulator.count)), np.empty((6, simulator.count), bool)
    kernels.tabulate(simulator.outcomes, figures, flags)
    columns = dict(zip(OUTCOME.names or (), (*figures, *flags), strict=True))
    if simulator.meter:
        columns |= zip(simulator.meter.names, simulator.readings["latest"].T.copy(), strict=True)
    return columns
