"""Exponentials for the rules that vectorise, which cannot call the maths library."""

import math
from typing import Any

from relay_gym.machinery.jit import rule
from relay_gym.numerics import TINY

_TERMS, _HALVINGS = 10, 8


@rule
def _expm1(x: Any) -> Any:
    """Return exp(x) − 1, within 1e-15 for a real x from −40 to 0, or an imaginary one up to π. It
    sums the Taylor series of a small fraction of x, and doubles the argument back up."""
    small = x * 0.5**_HALVINGS
    rest = small * (1.0 / _TERMS)
    for k in range(_TERMS - 1, 0, -1):
        rest = (rest + 1.0) * (small * (1.0 / k))
    for _ in range(_HALVINGS):
        rest *= rest + 2.0
    return rest


@rule
def settled(seconds: float, lag: float) -> float:
    """Return 1 − exp(−seconds / lag), the share of the way to its input that a first-order lag
    goes."""
    return -_expm1(-min(seconds / max(lag, TINY), 40.0))


@rule
def rotation(angle: float) -> complex:
    """Return the unit vector at `angle`."""
    turns = math.floor(angle * (1.0 / math.tau) + 0.5)
    return 1.0 + _expm1(complex(0.0, angle - math.tau * turns))
