"""A depth image of a height map.

Rays in one vertical plane cross the same cells, and a lower one is always stopped first. So one
walk outward along that plane serves them all. Each pixel's ray is moved sideways, by a small part
of a pixel, onto one of a fan of such planes.
"""

from typing import NamedTuple

import numpy as np

from relay_gym.machinery.jit import kernel, rule
from relay_gym.terrain.ground import Ground, cell_at, height, whole

FARTHEST = 100.0  # m along the camera's axis, which is a depth of 255
_MOST_CELLS = 20_000  # that a ray crosses


class Fan(NamedTuple):
    """The planes of one camera. Its rays are in order of plane, and then from the lowest up."""

    ways: np.ndarray  # each plane's level direction, in the level frame
    reaches: np.ndarray  # and the level distance beyond which all its rays are too far
    starts: np.ndarray  # its first ray
    rays: np.ndarray  # for each: its slope, its inverse, and its depth for each level metre
    pixels: np.ndarray  # and its place in the flattened image


@kernel
def _share_planes(
    turns: np.ndarray, slacks: np.ndarray, planes: np.ndarray, ways: np.ndarray
) -> int:
    """Find the fewest planes that pass within each ray's slack. The rays come in order of turn +
    slack."""
    count = 0
    for k in range(len(turns)):
        if not count or turns[k] - slacks[k] > ways[count - 1]:
            ways[count], count = turns[k] + slacks[k], count + 1
        planes[k] = count - 1
    return count


def fan_of(size: tuple[int, int], tilt: complex, wide: float, high: float, slack: float) -> Fan:
    """Return the rays of a camera, grouped into vertical planes. `wide` and `high` are the tangents
    of half the image. Grouping moves no ray by over `slack` rad."""
    up, left = (1 - (2 * np.arange(count) + 1) / count for count in size)
    upright = (1 + 1j * high * up[:, None]) * tilt.conjugate()
    level = (upright.real + 1j * wide * left).ravel()
    run, rise = np.abs(level) + 1e-9, np.repeat(upright.imag, size[1])
    turns, slacks = np.angle(level), np.minimum(slack * np.hypot(run, rise) / run, 0.1)
    order, planes, ways = np.argsort(turns + slacks), np.empty(len(run), int), np.empty(len(run))
    count = _share_planes(turns[order], slacks[order], planes, ways)
    starts = np.searchsorted(planes, np.arange(count + 1))
    # As near to the mean of its rays as their slacks allow.
    least = np.maximum.reduceat((turns - slacks)[order], starts[:-1])
    ways = np.clip(
        np.add.reduceat(turns[order], starts[:-1]) / np.diff(starts), least, ways[:count]
    )
    pixels = order[np.lexsort(((rise / run)[order], planes))]
    run, slopes = run[pixels], (rise / run)[pixels]
    rays = np.stack([slopes, 1 / np.minimum(slopes, -1e-30), 255 / FARTHEST / run], axis=1)
    reaches = FARTHEST * np.maximum.reduceat(run, starts[:-1])
    return Fan(np.exp(1j * ways), reaches, starts, rays, pixels.astype(np.uint32))


class _Axis(NamedTuple):
    """A plane's way along one axis of the map, in cells from the first of `offsets`."""

    start: float
    speed: float  # for each level metre
    offsets: np.ndarray  # each cell's part in its address


@rule
def draw_depths(
    ground: Ground,
    eye: complex,
    z: float,
    looking: complex,
    fan: Fan,
    offsets: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill every other byte of `out`. `offsets` is from `scratch_for`."""
    frame, middle = ground.frame, offsets.shape[1] // 2
    x, y = eye.real * frame.per_x, eye.imag * frame.per_y
    column, row = whole(x) - middle, whole(y) - middle
    for k in range(offsets.shape[1]):
        offsets[0, k] = cell_at(ground, column + k, 0) - cell_at(ground, 0, 0)
        offsets[1, k] = cell_at(ground, 0, row + k)
    x, y = min(max(x - column, middle), middle + 1.0), min(max(y - row, middle), middle + 1.0)
    for plane in range(len(fan.ways)):
        way = fan.ways[plane] * looking
        east = _Axis(x, way.real * frame.per_x, offsets[0])
        north = _Axis(y, way.imag * frame.per_y, offsets[1])
        along, across = (east, north) if abs(east.speed) >= abs(north.speed) else (north, east)
        _sweep(ground, z, along, across, fan, plane, out)


def scratch_for(fan: Fan, cells_per_metre: float) -> np.ndarray:
    return np.empty((2, 2 * min(int(fan.reaches.max() * cells_per_metre), _MOST_CELLS) + 8), int)


@rule
def _meets(slope: float, inverse: float, above: float, near: float) -> float:
    """Return the level distance at which a ray would meet a cell that began at `near` and had no
    end."""
    if slope < 0.0:
        return max(near, above * inverse)
    return near if slope * near <= above else 1e30


@rule
def _sweep(
    ground: Ground, z: float, along: _Axis, across: _Axis, fan: Fan, plane: int, out: np.ndarray
) -> None:
    """Find the depth of every ray in one plane. Each stride is one cell `along`, in which the plane
    meets one or two cells `across`."""
    ray, last = np.uint64(fan.starts[plane]), np.uint64(fan.starts[plane + 1])
    slope, inverse = fan.rays[ray, 0], fan.rays[ray, 1]
    stride, step = 1.0 / abs(along.speed), 1 if along.speed > 0 else -1
    reach = min(fan.reaches[plane], (len(along.offsets) // 2 - 3) * stride)
    near = min(max((ground.frame.top - z) * inverse, 0.0), reach)
    index, per_cell = int(along.start + along.speed * near), 1.0 / (across.speed + 1e-30)
    far = abs(index + (step > 0) - along.start) * stride
    leaves = int(across.start + across.speed * near)
    while near < reach:
        enters, leaves = leaves, int(across.start + across.speed * far)
        base = along.offsets[np.uint64(index)]
        first = height(ground, base + across.offsets[np.uint64(enters)]) - z
        second = height(ground, base + across.offsets[np.uint64(leaves)]) - z
        while min(slope * near, slope * far) <= max(first, second):
            between = min((enters + (per_cell > 0.0) - across.start) * per_cell, far)
            hit = _meets(slope, inverse, first, near)
            # As a sum, since no processor can predict which cell it is.
            hit = min(hit + 1e30 * (hit > between), _meets(slope, inverse, second, between))
            if hit > far:
                break
            out[np.uint64(2) * fan.pixels[ray]] = np.uint8(min(hit * fan.rays[ray, 2] + 0.5, 255.0))
            ray += np.uint64(1)
            if ray == last:
                return
            slope, inverse = fan.rays[ray, 0], fan.rays[ray, 1]
        near, far, index = far, far + stride, index + step
