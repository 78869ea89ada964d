"""The bearing law of Fabris and Zelazo, with its collision avoidance."""

from relay_gym.core.model.state import Constants
from relay_gym.core.model.vectors import clip
from relay_gym.machinery.jit import rule

TIE_TOLERANCE = 1e-9  # m


@rule
def pull(bearing: complex) -> complex:
    """Return the pull of an agent at this bearing: −P(g)·g*, which is (−sin²θ, sin θ cos θ)."""
    return complex(-bearing.imag * bearing.imag, bearing.imag * bearing.real)


@rule
def tracking(gain: float, lowest: complex, highest: complex) -> complex:
    """Return the sum of the pulls of the outermost agent on each side of the bisector."""
    return (pull(lowest) * (lowest.imag < 0.0) + pull(highest) * (highest.imag > 0.0)) * gain


@rule
def alert(distance: float, full: float, end: float) -> float:
    """Return the alert level η, which is 1 up to the distance `full`, and falls to 0 at `end`."""
    return clip((end - distance) / (end - full), 0.0, 1.0)


@rule
def closing_speed(nominal: Constants, towards: float) -> float:
    """Return [v_M + u·g]₊, the speed at which an agent could close in on a relay that flies
    `towards` it."""
    return max(nominal.agent_speed + towards, 0.0)
