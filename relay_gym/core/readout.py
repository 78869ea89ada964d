"""Reading a simulator: its outcomes, and each episode's totals."""

import numpy as np

from relay_gym.core import kernels
from relay_gym.core.model.state import OUTCOME, TOTALS
from relay_gym.core.simulator import Simulator

Columns = dict[str, np.ndarray]


def outcome_columns(simulator: Simulator) -> Columns:
    """A new array for each field of the outcomes."""
    figures, flags = np.empty((5, simulator.count)), np.empty((5, simulator.count), bool)
    kernels.tabulate(simulator.outcomes, figures, flags)
    return dict(zip(OUTCOME.names or (), (*figures, *flags), strict=True))


def totals(simulator: Simulator) -> Columns:
    """The figures of each world's episode so far."""
    steps = simulator.worlds["step"]
    sums = {name: simulator.worlds[name] for name in TOTALS}
    begun, divisor = steps > 0, np.maximum(steps, 1)
    return {
        "fov_retention": np.where(begun, sums["steps_in_view"] / divisor, 1.0),
        "link_retention": np.where(begun, sums["steps_linked"] / divisor, 1.0),
        "collisions": sums["collisions"],
        "is_success": (sums["steps_in_view"] == steps) & (sums["collisions"] == 0),
        "least_distance": sums["least_distance"],
        "mean_range": sums["range_sum"] / divisor,
        "effort": sums["effort_sum"] / divisor,
        "return": sums["reward_sum"],
        "least_border": sums["least_border"],
        "command_change": sums["change_sum"] / divisor,
    }
