"""Score a quantity of your own, and have the planner pay for it: python examples/own_metric.py"""

from typing import Any

import numpy as np

import relay_gym


def altitude(state: Any) -> np.ndarray:
    """The relay's height above whatever is under it, for each world of a batch."""
    x, y, z = state.relay_position.T
    return z - state.height(x, y)


def main() -> None:
    # Each step adds weight × value to the reward, and +mpc plans for that reward.
    low = relay_gym.Metric("altitude", altitude, label="Altitude", unit="m", weight=-0.02)
    scores = relay_gym.evaluate(
        ["follow+shield", "follow+mpc+shield"],
        scenario="town",
        metrics=[low, "power_w"],  # a name is a built-in metric
        episodes=100,
    )
    print(scores)
    mean, least, most = scores["follow+mpc+shield"].differences["altitude"]
    print(f"The planner flies {-mean:.1f} m lower (95% interval: {-most:.1f} to {-least:.1f}).")


if __name__ == "__main__":
    main()
