"""`Tables`: all that is worked out once for a map, and that every world on it shares."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relay_gym.core.machinery.jit import kernel
from relay_gym.terrain.footing import footing_of, greatest_step
from relay_gym.terrain.ground import DIRECTIONS, EYE_HEIGHT, FRAME, OPEN

HORIZON_METRES = 40.0
BLOCK_METRES = 4.0
_ENDLESS = 2**40


class Tables(NamedTuple):
    """The arrays of a `Ground`, with `frame` as an array of one record."""

    frame: np.ndarray
    heights: np.ndarray
    footing: np.ndarray
    horizons: np.ndarray
    blocks: np.ndarray


@kernel
def _fill_horizons(
    padded: np.ndarray,
    offsets: np.ndarray,
    per_metre: np.ndarray,
    slopes: np.ndarray,
    out: np.ndarray,
) -> None:
    """A row at a time, so that the inner loops run along memory."""
    rows, columns, _ = out.shape
    down, right = (len(padded) - rows) // 2, (padded.shape[1] - columns) // 2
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
                out[row, c, way] = np.uint8(255.0 * slopes[c] / (1.0 + slopes[c]) + 0.5)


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


def _blocks(heights: np.ndarray, size: int) -> np.ndarray:
    by_rows = np.maximum.reduceat(heights, np.arange(0, heights.shape[1], size), axis=1)
    return np.maximum.reduceat(by_rows, np.arange(0, heights.shape[2], size), axis=2)


def tables_of(sheets: np.ndarray, cell: tuple[float, float], repeats: bool) -> Tables:
    """`sheets` are maps of one shape, with rows from south to north. One that `repeats` is a
    square whose side is a power of two."""
    sheets = np.ascontiguousarray(sheets, np.float32)
    _, rows, columns = sheets.shape
    step = greatest_step(sheets[0], cell)
    horizons = np.zeros((*sheets.shape, DIRECTIONS), np.uint8)
    if rows * columns == 1:
        footing = np.full(sheets.shape, OPEN, np.uint8)
    else:
        footing = np.stack([footing_of(sheet, step, repeats) for sheet in sheets])
        for sheet, out in zip(sheets, horizons, strict=True):
            _horizons(sheet, cell, repeats, out)
    shift = max(0, math.floor(math.log2(BLOCK_METRES / max(cell))))
    blocks = _blocks(sheets, 1 << shift)
    ends = (-_ENDLESS, _ENDLESS, _ENDLESS, rows - 1) if repeats else (0, columns - 1, rows - 1, -1)
    sizes = columns, rows, blocks.shape[2], blocks.shape[1]
    frame = np.array([(1 / cell[0], 1 / cell[1], sheets.max(), step, *sizes, *ends, shift)], FRAME)
    return Tables(frame, *(table.ravel() for table in (sheets, footing, horizons, blocks)))
