"""`Tables`: all that is worked out once for a map, and that every world on it shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import CACHE_LINE, LANES, block_layout
from relay_gym.terrain.footing import footing_of, greatest_step, largest_stretch, on_the_ground
from relay_gym.terrain.ground import DIRECTIONS, EYE_HEIGHT, OPEN, WINDOW_LEVELS

HORIZON_METRES = 40.0
BLOCK_METRES = 4.0
_ENDLESS = 2**40


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    """Arrays of (layers, rows, columns), with rows from south to north. The kernels take `frame`,
    which holds the addresses of tiled copies, and keeps those alive for as long as it lives."""

    heights: np.ndarray
    footing: np.ndarray
    has_ground: bool
    frame: np.ndarray

    def __reduce__(self) -> NoReturn:
        raise TypeError("Addresses mean nothing in a copy. Hold the Terrain, and ask it again.")


class _Owner(bytearray):
    """The memory of a frame, which owns the arrays that the frame points into."""

    arrays: tuple[np.ndarray, ...]


@kernel
def _fill_horizons(
    padded: np.ndarray,
    offsets: np.ndarray,
    per_metre: np.ndarray,
    slopes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill in every cell's horizons. It works a row at a time, so that the inner loops run along
    memory."""
    down, right = offsets[DIRECTIONS // 4, -1, 1], offsets[0, -1, 0]
    rows, columns = len(padded) - 2 * down, len(slopes)
    for row in range(rows):
        here = padded[row + down, right:]
        for way in range(DIRECTIONS):
            slopes[:] = 0.0
            for k in range(offsets.shape[1]):
                there = padded[row + down + offsets[way, k, 1], right + offsets[way, k, 0] :]
                scale = per_metre[k]
                for c in range(columns):
                    slopes[c] = max(
                        slopes[c], (there[c] - here[c] - np.float32(EYE_HEIGHT)) * scale
                    )
            for c in range(columns):
                out[row >> 2, c >> 2, row & 3, c & 3, way] = np.uint8(
                    255.0 * slopes[c] / (1.0 + slopes[c]) + 0.5
                )


def _horizons(heights: np.ndarray, cell: Sequence[float], repeats: bool, out: np.ndarray) -> None:
    distances = [size := min(cell)]
    while distances[-1] < HORIZON_METRES:
        distances.append(distances[-1] + max(size, distances[-1] / 8))
    points = np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)[:, None] * distances
    offsets = np.round(np.stack([points.real, points.imag], axis=-1) / cell).astype(int)
    right, down = np.abs(offsets).max(axis=(0, 1))
    padded = np.pad(heights, [(down, down), (right, right)], "wrap" if repeats else "edge")
    to_wall = np.array(distances, np.float32) - np.float32(size / 2)
    _fill_horizons(padded, offsets, 1 / to_wall, np.empty(heights.shape[1], np.float32), out)


def _windows(layers: np.ndarray, size: int, repeats: bool) -> np.ndarray:
    """Return, for each layer, level and block, the top of the 2**level blocks to its north-east."""
    for axis in (1, 2):
        layers = np.maximum.reduceat(layers, np.arange(0, layers.shape[axis], size), axis)
    levels = [layers]
    for level in range(WINDOW_LEVELS - 1):
        for axis in (1, 2):
            further = np.arange(layers.shape[axis]) + 2**level
            layers = np.maximum(
                layers, layers.take(further, axis, mode="wrap" if repeats else "clip")
            )
        levels.append(layers)
    return np.stack(levels, axis=1)


def _tiled(layers: np.ndarray, stride: int) -> np.ndarray:
    count, rows, columns = layers.shape
    padded = np.pad(layers, [(0, 0), (0, -rows % 4), (0, 4 * stride - columns)])
    return np.ascontiguousarray(padded.reshape(count, -1, 4, stride, 4).swapaxes(2, 3))


def tables_of(
    layers: np.ndarray,
    cell: tuple[float, float],
    repeats: bool,
    holes: np.ndarray | None,
    ground: np.ndarray | None,
    tops: np.ndarray | None = None,
    surveyed_cell: tuple[float, float] | None = None,
) -> Tables:
    """Build the look-up tables of `layers`, which are maps of one shape. One that `repeats` is a
    square whose side is a power of 2. The other arguments are as a `Grid` has them."""
    surface = np.ascontiguousarray(layers, np.float32)
    count, rows, columns = surface.shape
    stride = math.ceil(columns / 4) | 1  # rows a power of two apart would fight for the cache
    step, surface_footing = (
        greatest_step(surface[0], surveyed_cell or cell, ground is not None),
        np.full(surface.shape, OPEN, np.uint8),
    )
    horizons = np.zeros((count, math.ceil(rows / 4), stride, 4, 4, DIRECTIONS), np.uint8)
    for k in range(count if rows * columns > 1 else 0):
        if ground is None:
            walkable = largest_stretch(surface[k], step, repeats)
        else:
            walkable = on_the_ground(surface[k], step, ground, cell)
        surface_footing[k] = footing_of(walkable, repeats)
        _horizons(surface[k], cell, repeats, horizons[k])
    heights, footing = _tiled(surface, stride), _tiled(surface_footing, stride)
    shift = max(1, round(math.log2(BLOCK_METRES / max(cell))))
    highest = surface if tops is None else np.fmax(surface, tops)
    windows = _windows(highest, 1 << shift, repeats)
    tables = {"heights": heights, "footing": footing, "horizons": horizons, "windows": windows}
    tables["from_holes"] = np.full(np.add(windows.shape[2:], 2), 1e9, np.float32)
    if holes is not None and holes.any():
        from relay_gym.terrain.holes import distances_from, walled_holes  # a town needs no SciPy

        if (wide := walled_holes(holes, cell)).any():
            tables["from_holes"] = distances_from(wide, cell, 1 << shift)
    ends = (-_ENDLESS, _ENDLESS, _ENDLESS, rows - 1) if repeats else (0, columns - 1, rows - 1, -1)
    reals = {"per_x": 1 / cell[0], "per_y": 1 / cell[1], "top": highest.max(), "step": step}
    wholes = dict(zip(("first", "last_x", "last_y", "mask"), ends, strict=True))
    wholes |= {
        "layers": count,
        "rows": rows,
        "columns": columns,
        "stride": stride,
        "tile_rows": heights.shape[1],
        "shift": shift,
        "fenced": not repeats and rows > 1,  # which `flat` is not
    }
    wholes |= {"block_rows": windows.shape[2], "block_stride": windows.shape[3]}
    fields = {"f8": reals, "i8": wholes, "u8": {k: x.ctypes.data for k, x in tables.items()}}
    layout = block_layout(np.dtype([(name, kind) for kind, x in fields.items() for name in x]))
    frame = _blank_frames(layout, 1, tuple(tables.values()))
    for name, value in (reals | wholes | fields["u8"]).items():
        frame[name] = value
    return Tables(surface, surface_footing, bool(surface_footing.any()), frame)


def frames_of_worlds(frames: Sequence[np.ndarray], chosen: np.ndarray) -> np.ndarray:
    """Return blocks of frames in which the k-th world has `frames[chosen[k]]`."""
    blocks = _blank_frames(frames[0].dtype, math.ceil(len(chosen) / LANES), tuple(frames))
    fields = np.array([frame.view(np.uint64)[::LANES] for frame in frames])  # all are 8 bytes wide
    by_lane = fields[np.resize(chosen, (len(blocks), LANES))]
    blocks.view(np.uint64)[...] = by_lane.swapaxes(1, 2).ravel()
    return blocks


def _blank_frames(layout: np.dtype, count: int, pointed_into: tuple[np.ndarray, ...]) -> np.ndarray:
    owner = _Owner(count * layout.itemsize + CACHE_LINE)
    owner.arrays, start = pointed_into, np.frombuffer(owner, np.uint8).ctypes.data
    return np.ndarray(count, layout, owner, -start % CACHE_LINE)
