"""Whether a straight line stays above the surface.

It is exact: followed upward, a line is lowest in each cell where it enters it. `aim` has no loop,
so it vectorises across worlds, and `passes` vectorises along the line.
"""

import math
from typing import Any

from relay_gym.core.machinery.jit import rule
from relay_gym.core.machinery.lanes import FLAG, REAL, WHOLE, record
from relay_gym.core.machinery.loops import least_of
from relay_gym.terrain.ground import Ground, cell, cell_at, fetch_height, height, highest, whole

_LONGEST = 20_000  # cells
_OVER_THE_EDGE = 1e-9  # of a cell, so that no rounding leaves a crossing in the cell before it
_PROBE_RISE = 5.0  # m; most lines that are cut at all are inside a building there

# A line along one axis of the grid, in cells.
_AXIS = record(
    first=WHOLE,  # the cell that it starts in
    within=REAL,  # and where in that
    travel=REAL,
    to_edge=REAL,
    per_cell=REAL,  # the share of the line from one edge to the next
    edges=WHOLE,  # that have to be looked at
)
LINE = record(
    x=_AXIS,
    y=_AXIS,
    z=REAL,
    rise=REAL,
    cells=WHOLE,  # how many have to be looked at
    near=WHOLE,  # three of them, to send for
    middle=WHOLE,
    far=WHOLE,
    buried=FLAG,  # whether a point of it is already known to be under the surface
)


@rule
def _aim_axis(axis: Any, start: float, travel: float, share: float) -> None:
    axis.first = first = whole(start)
    axis.within = start - first + math.copysign(_OVER_THE_EDGE, travel)
    axis.to_edge = first + 1.0 - start if travel > 0.0 else start - first
    axis.travel, axis.per_cell = travel, 1.0 / (abs(travel) + 1e-200)
    axis.edges = min(abs(whole(start + travel * share) - first), _LONGEST)


@rule
def aim(g: Ground, line: Any, a: complex, a_z: float, b: complex, b_z: float, top: float) -> None:
    """Set up `line` from a to b, over a surface that is nowhere near it higher than `top`."""
    f, low, z = g.frame, a if a_z <= b_z else b, min(a_z, b_z)
    travel, rise = (b - a) * (1.0 if a_z <= b_z else -1.0), abs(b_z - a_z)
    per_rise = 1.0 / (rise + 1e-200)
    share, probed = min(max(top - z, 0.0) * per_rise, 1.0), min(_PROBE_RISE * per_rise, 1.0)
    _aim_axis(line.x, low.real * f.per_x, travel.real * f.per_x, share)
    _aim_axis(line.y, low.imag * f.per_y, travel.imag * f.per_y, share)
    line.z, line.rise = z, rise
    line.buried = z + rise * probed < height(g, cell(g, low + travel * probed))
    line.cells = (line.x.edges + line.y.edges + 1) * ((z < top) & (not line.buried))
    way = travel * (share * (line.cells > 0))
    line.near, line.middle = cell(g, low + way * 0.45), cell(g, low + way * 0.72)
    line.far = cell(g, low + way)


@rule
def fetch_along(frame: Any, line: Any) -> None:
    fetch_height(frame, line.near)
    fetch_height(frame, line.middle)
    fetch_height(frame, line.far)


@least_of
def _clearance(k: int, g: Ground, line: Any) -> float:
    """Above the k-th cell entered: first those across x, then those across y, then the start's."""
    x, y, later = line.x, line.y, k - line.x.edges
    across, along = (k + x.to_edge) * x.per_cell, (later + y.to_edge) * y.per_cell
    share = (across if later < 0 else along) * (later < y.edges)
    column, row = math.floor(x.within + x.travel * share), math.floor(y.within + y.travel * share)
    return line.z + line.rise * share - height(g, cell_at(g, x.first + column, y.first + row))


@rule
def passes(g: Ground, line: Any) -> bool:
    return (_clearance(line.cells, (g, line)) >= 0.0) & (not line.buried)


@rule
def is_clear(g: Ground, line: Any, a: complex, a_z: float, b: complex, b_z: float) -> bool:
    """Both at once. `line` is scratch."""
    aim(g, line, a, a_z, b, b_z, highest(g, a, b, 0.0))
    return passes(g, line)
