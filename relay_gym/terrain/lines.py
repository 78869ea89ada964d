"""Whether a straight line stays above the surface."""

import math

from relay_gym.core.machinery.jit import rule
from relay_gym.terrain.ground import Ground, cell, cell_at, height, highest, whole

_LONGEST = 20_000  # cells


@rule
def _least_at_lines(
    g: Ground, start: complex, travel: complex, z: float, rise: float, share: float, swapped: bool
) -> float:
    """The least height above the cells that a line enters across the grid's lines of one
    direction, in `share` of its length. The real parts count those lines."""
    entered = whole(start.real)
    count = min(abs(whole(start.real + travel.real * share) - entered), _LONGEST)
    way, per_cell = 1 if travel.real > 0.0 else -1, 1.0 / (abs(travel.real) + 1e-200)
    along = abs(entered + (way > 0) - start.real) * per_cell
    other, z, least = start.imag + along * travel.imag, z + along * rise, math.inf
    for _ in range(count):
        entered += way
        at = (
            cell_at(g, math.floor(other), entered)
            if swapped
            else cell_at(g, entered, math.floor(other))
        )
        least = min(least, z - height(g, at))
        other, z = other + travel.imag * per_cell, z + rise * per_cell
    return least


@rule
def is_clear_below(g: Ground, a: complex, a_z: float, b: complex, b_z: float, top: float) -> bool:
    """Whether a line stays at or above a surface that is nowhere near it higher than `top`. It is
    exact: followed upward, the line is lowest in each cell where it enters it."""
    low, z, high, high_z = (a, a_z, b, b_z) if a_z <= b_z else (b, b_z, a, a_z)
    if z >= top:
        return True
    f, rise = g.frame, high_z - z
    share = min((top - z) / (rise + 1e-200), 1.0)
    x, y = low.real * f.per_x, low.imag * f.per_y
    east, north = (high.real - low.real) * f.per_x, (high.imag - low.imag) * f.per_y
    across = _least_at_lines(g, complex(x, y), complex(east, north), z, rise, share, False)
    along = _least_at_lines(g, complex(y, x), complex(north, east), z, rise, share, True)
    return min(across, along, z - height(g, cell(g, low))) >= 0.0


@rule
def is_clear(g: Ground, a: complex, a_z: float, b: complex, b_z: float) -> bool:
    return is_clear_below(g, a, a_z, b, b_z, highest(g, a, b, 0.0))
