"""The point of a disc that is nearest a given one, and on the right side of some lines."""

import math

import numpy as np

from relay_gym.core.model.vectors import clip, dot, limit
from relay_gym.machinery.jit import rule

_SLACK = 1e-9  # m/s; rounding must not make two copies of one line contradict each other
_BISECTIONS = 20


@rule
def nearest_allowed(asked: complex, cap: float, lines: np.ndarray) -> tuple[bool, complex]:
    """Return whether some velocity within `cap` meets every line, and the one that is nearest to
    `asked`.

    Fences are added one by one. If the best velocity so far breaks the next line, the new best
    lies on it, in the stretch that the cap and the earlier lines leave.
    """
    best = limit(asked, cap)
    for k in range(len(lines)):
        normal, bound = lines[k].normal, lines[k].bound
        if dot(normal, best) <= bound + _SLACK:
            continue
        if bound < -cap:
            return False, best
        foot, along = normal * bound, normal * 1.0j
        high = math.sqrt(max(cap * cap - bound * bound, 0.0))
        low = -high
        for j in range(k):
            slope = dot(lines[j].normal, along)
            room = lines[j].bound + _SLACK - dot(lines[j].normal, foot)
            if slope > 0.0:
                high = min(high, room / slope)
            elif slope < 0.0:
                low = max(low, room / slope)
            elif room < 0.0:
                return False, best
        if low > high:
            return False, best
        best = foot + along * clip(dot(asked, along), low, high)
    return True, best


@rule
def meets(point: complex, lines: np.ndarray, slack: float) -> bool:
    met = True
    for k in range(len(lines)):
        met &= dot(lines[k].normal, point) <= lines[k].bound + slack
    return met


@rule
def _shift(lines: np.ndarray, amount: float) -> None:
    for k in range(len(lines)):
        lines[k].bound += amount


@rule
def give_way(asked: complex, cap: float, lines: np.ndarray, first: int) -> complex:
    """Return the nearest allowed velocity, once the lines from `first` on have all given way by the
    least amount that leaves one."""
    possible, best = nearest_allowed(asked, cap, lines)
    if possible:
        return best
    soft = lines[first:]
    stride = 0.0  # with this much they would allow every velocity
    for k in range(len(soft)):
        stride = max(stride, cap - soft[k].bound)
    for _ in range(_BISECTIONS):
        stride *= 0.5
        _shift(soft, stride)
        if nearest_allowed(asked, cap, lines)[0]:
            _shift(soft, -stride)
    _shift(soft, stride + _SLACK)
    return nearest_allowed(asked, cap, lines)[1]
