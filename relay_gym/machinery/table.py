"""`Table`: an array of blocks, read and written from Python a field at a time."""

import copy
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import CACHE_LINE, LANES, block_layout

Rows = np.ndarray | slice

_layout = functools.cache(block_layout)


class Table:
    """`count` rows of a record, or of `members` records each. The kernels take `blocks`."""

    def __init__(self, layout: np.dtype, count: int, *members: int) -> None:
        self.count = count
        self.blocks = _aligned((math.ceil(count / LANES), *members), _layout(layout))

    def __getitem__(self, name: str) -> np.ndarray:
        """Return a copy of a field, with a row for each world. A dot in the name reaches into an
        inner record."""
        parts = [
            np.array(part.swapaxes(1, -1)).reshape(-1, *self.blocks.shape[1:])[: self.count]
            for part in self._parts(name)
        ]
        return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]

    def row(self, row: int) -> Callable[[str], np.ndarray]:
        """Return a function from a field's name to a copy of its value in one world."""
        block, index = divmod(row, LANES)

        def read(name: str) -> np.ndarray:
            parts = [part[min(block, len(part) - 1), ..., index] for part in self._parts(name)]
            return parts[0].copy() if len(parts) == 1 else parts[0] + 1j * parts[1]

        return read

    def put(self, name: str, values: Any, rows: Rows = slice(None)) -> None:
        block, index = np.divmod(np.arange(self.count)[rows], LANES)
        for part, component in zip(
            self._parts(name), (np.real(values), np.imag(values)), strict=False
        ):
            part[block, ..., index] = component

    def _parts(self, name: str) -> list[np.ndarray]:
        stored = self.blocks
        for field in name.split("."):
            stored = stored[field]
        if stored.ndim == self.blocks.ndim + 2:
            return [stored[..., 0, :], stored[..., 1, :]]
        return [stored.view(bool) if stored.dtype == "u1" else stored]

    def copies(self, rows: np.ndarray) -> Self:
        """Return a new table whose k-th row is this one's row `rows[k]`."""
        twin, members = copy.copy(self), self.blocks.shape[1:]
        twin.count = len(rows)
        twin.blocks = _aligned((math.ceil(len(rows) / LANES), *members), self.blocks.dtype)
        rows = np.resize(rows, len(twin.blocks) * LANES)
        for kind, starts in _columns(self.blocks.dtype).items():
            target, source = (x.view(kind).reshape(len(x), -1) for x in (twin.blocks, self.blocks))
            _gather(target, source, self.blocks.itemsize // kind.itemsize, starts, rows)
        return twin


def _aligned(shape: tuple[int, ...], layout: np.dtype) -> np.ndarray:
    """Return zeros that begin on a cache line, so that no vector of lanes straddles two lines."""
    raw = np.zeros(math.prod(shape) * layout.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, layout, raw, -raw.ctypes.data % CACHE_LINE)


@functools.cache
def _columns(layout: np.dtype) -> dict[np.dtype, np.ndarray]:
    """Return, for each width of entry, where each run of LANES such entries begins in a block."""

    def runs(kind: np.dtype, offset: int) -> Iterator[tuple[int, int]]:
        for name, (field, start, *_) in (kind.fields or {}).items():
            if field.names:
                yield from runs(field, offset + start)
            elif name != "padding":
                size, first = field.base.itemsize, offset + start
                yield from ((size, at) for at in range(first, first + field.itemsize, size * LANES))

    found = np.array(list(runs(layout, 0)))
    return {
        np.dtype(f"u{size}"): found[found[:, 0] == size, 1] // size for size in set(found[:, 0])
    }


@kernel
def _gather(
    target: np.ndarray, source: np.ndarray, width: int, starts: np.ndarray, rows: np.ndarray
) -> None:
    """Copy the lanes of `rows` from `source` to `target`. Each row of the two arrays holds a block,
    `width` long, for each member."""
    for b in range(len(target)):
        for member in range(0, target.shape[1], width):
            for start in starts:
                for k in range(LANES):
                    row, at = np.uint64(rows[b * LANES + k]), np.uint64(member + start)
                    value = source[row // np.uint64(LANES), at + row % np.uint64(LANES)]
                    target[b, at + np.uint64(k)] = value
