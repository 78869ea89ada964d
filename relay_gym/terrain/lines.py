"""Whether a straight line stays above the surface.

It is exact: followed upward, a line is lowest in each cell where it enters it. The line is first
followed over blocks of cells, and then over the cells up to the last block that it does not clear.
The two `aim` rules vectorise across worlds, and the two that follow them along the line.
"""

import math
from typing import Any

from relay_gym.machinery.jit import rule
from relay_gym.machinery.lanes import FLAG, REAL, VECTOR, WHOLE, record
from relay_gym.machinery.loops import least_of
from relay_gym.numerics import TINY
from relay_gym.terrain.ground import Ground, block_top, cell, cell_at, height, highest, whole

LONGEST = 20_000  # cells
_OVER_THE_EDGE = 1e-9  # of a square, so that no rounding leaves a crossing in the one before it
_PROBE_RISE = 5.0  # m; most lines that are cut at all are inside a building there

# A line along one axis of a grid, whose squares are blocks or cells.
_AXIS = record(
    first=WHOLE,  # the square that it starts in
    within=REAL,  # and where in that
    travel=REAL,
    to_edge=REAL,
    per_square=REAL,  # the share of the line from one edge to the next
    edges=WHOLE,  # that have to be looked at
)
LINE = record(
    low=VECTOR,
    travel=VECTOR,
    z=REAL,
    rise=REAL,
    doubtful=REAL,  # the share of it, from its low end, that is not yet known to be clear
    x=_AXIS,
    y=_AXIS,
    probed=WHOLE,  # the cell at which it was first looked at
    squares=WHOLE,  # how many have to be looked at
    buried=FLAG,  # whether a point of it is already known to be under the surface
)


@rule
def _aim_axis(axis: Any, start: float, travel: float, share: float) -> None:
    axis.first = first = whole(start)
    axis.within = start - first + math.copysign(_OVER_THE_EDGE, travel)
    axis.to_edge = first + 1.0 - start if travel > 0.0 else start - first
    axis.travel, axis.per_square = travel, 1.0 / (abs(travel) + TINY)
    axis.edges = min(abs(whole(start + travel * share) - first), LONGEST)


@rule
def _aim_axes(line: Any, per_x: float, per_y: float, wanted: bool) -> None:
    _aim_axis(line.x, line.low.real * per_x, line.travel.real * per_x, line.doubtful)
    _aim_axis(line.y, line.low.imag * per_y, line.travel.imag * per_y, line.doubtful)
    line.squares = (line.x.edges + line.y.edges + 1) * wanted


@rule
def _entered(line: Any, k: int) -> tuple[float, int, int]:
    """Return the share of the line at which it enters its k-th square, and that square. The
    crossings in x come first, then those in y, and then the square of the start."""
    x, y, later = line.x, line.y, k - line.x.edges
    across, along = (k + x.to_edge) * x.per_square, (later + y.to_edge) * y.per_square
    share = (across if later < 0 else along) * (later < y.edges)
    column, row = math.floor(x.within + x.travel * share), math.floor(y.within + y.travel * share)
    return share, x.first + column, y.first + row


@rule
def aim_at_blocks(
    ground: Ground, line: Any, a: complex, a_z: float, b: complex, b_z: float, top: float
) -> None:
    """Set up `line` from a to b, over a surface that is nowhere near it higher than `top`."""
    line.low, line.travel = a if a_z <= b_z else b, (b - a) * (1.0 if a_z <= b_z else -1.0)
    line.z, line.rise = z, rise = min(a_z, b_z), abs(b_z - a_z)
    per_rise, per_block = 1.0 / (rise + TINY), 1.0 / (1 << ground.frame.shift)
    line.doubtful = min(max(top - z, 0.0) * per_rise, 1.0)
    share = min(_PROBE_RISE * per_rise, 1.0)
    line.probed = cell(ground, line.low + line.travel * share)
    line.buried = z + rise * share < height(ground, line.probed)
    wanted = (z < top) & (not line.buried)
    _aim_axes(line, ground.frame.per_x * per_block, ground.frame.per_y * per_block, wanted)


@least_of
def _earliness(k: int, ground: Ground, line: Any) -> float:
    """Return a rank that is lowest for the last block along the line that it does not clear."""
    share, column, row = _entered(line, k)
    return 1e30 * (line.z + line.rise * share >= block_top(ground, column, row)) - share


@rule
def skim_blocks(ground: Ground, line: Any) -> None:
    """Test a line against the blocks' tops. Afterwards `doubtful` is negative if it clears them
    all."""
    through = min(line.x.per_square, line.y.per_square, 1.0)
    line.doubtful = min(
        line.doubtful, max(through - _earliness(line.squares, (ground, line)), -1.0)
    )


@rule
def aim_at_cells(frame: Any, line: Any) -> None:
    _aim_axes(line, frame.per_x, frame.per_y, line.doubtful >= 0.0)


@least_of
def _clearance(k: int, ground: Ground, line: Any) -> float:
    share, column, row = _entered(line, k)
    return line.z + line.rise * share - height(ground, cell_at(ground, column, row))


@rule
def passes(ground: Ground, line: Any) -> bool:
    return (_clearance(line.squares, (ground, line)) >= 0.0) & (not line.buried)


@rule
def is_clear(ground: Ground, line: Any, a: complex, a_z: float, b: complex, b_z: float) -> bool:
    """Return whether a line clears the surface, by running all four steps of the test. `line` is
    scratch."""
    aim_at_blocks(ground, line, a, a_z, b, b_z, highest(ground, a, b, 0.0))
    skim_blocks(ground, line)
    aim_at_cells(ground.frame, line)
    return passes(ground, line)


@rule
def deepest_cut(ground: Ground, line: Any) -> tuple[float, float]:
    """Return the most by which the surface stands above the line, and at what share of the line
    from its low end. Call it after `is_clear`."""
    line.doubtful = 1.0
    aim_at_cells(ground.frame, line)
    deepest, where = -math.inf, 0.5
    for k in range(line.squares):
        share, column, row = _entered(line, k)
        over = height(ground, cell_at(ground, column, row)) - (line.z + line.rise * share)
        if over > deepest:
            deepest, where = over, share
    return deepest, where
