"""`Table`: an array of blocks, read and written from Python a field at a time."""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from relay_gym.machinery.lanes import CACHE_LINE, LANES, block_layout

Rows = np.ndarray | slice

_layout = functools.cache(block_layout)


class Table:
    """`count` rows of a record, or of `members` records each. The kernels take `blocks`."""

    def __init__(self, layout: np.dtype, count: int, *members: int) -> None:
        self.count = count
        self.blocks = _aligned((math.ceil(count / LANES), *members), _layout(layout))

    def __getitem__(self, name: str) -> np.ndarray:
        """A copy of a field, with a row for each world. A dot reaches into an inner record."""
        parts = [
            np.array(part.swapaxes(1, -1)).reshape(-1, *self.blocks.shape[1:])[: self.count]
            for part in self._parts(name)
        ]
        return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]

    def row(self, row: int) -> Callable[[str], np.ndarray]:
        """A function from a field's name to a copy of its value in one world."""
        block, index = divmod(row, LANES)

        def read(name: str) -> np.ndarray:
            parts = [part[min(block, len(part) - 1), ..., index] for part in self._parts(name)]
            return parts[0].copy() if len(parts) == 1 else parts[0] + 1j * parts[1]

        return read

    def put(self, name: str, values: Any, rows: Rows = slice(None)) -> None:
        block, index = np.divmod(np.arange(self.count)[rows], LANES)
        for part, own in zip(self._parts(name), (np.real(values), np.imag(values)), strict=False):
            part[block, ..., index] = own

    def _parts(self, name: str) -> list[np.ndarray]:
        stored = self.blocks
        for field in name.split("."):
            stored = stored[field]
        if stored.ndim == self.blocks.ndim + 2:
            return [stored[..., 0, :], stored[..., 1, :]]
        return [stored.view(bool) if stored.dtype == "u1" else stored]

    def copies(self, rows: np.ndarray) -> Self:
        """A new table whose k-th row is this one's row `rows[k]`."""
        twin, size = copy.copy(self), math.ceil(len(rows) / LANES)
        twin.count = len(rows)
        twin.blocks = _aligned((size, *self.blocks.shape[1:]), self.blocks.dtype)
        _gather(twin.blocks, self.blocks, *np.divmod(np.resize(rows, (size, LANES)), LANES))
        return twin


def _aligned(shape: tuple[int, ...], layout: np.dtype) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector of lanes straddles two."""
    raw = np.zeros(math.prod(shape) * layout.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(shape, layout, raw, -raw.ctypes.data % CACHE_LINE)


def _gather(target: np.ndarray, source: np.ndarray, block: np.ndarray, index: np.ndarray) -> None:
    if not target.dtype.names:
        target[...] = np.moveaxis(source[block, ..., index], 1, -1)
    for name in target.dtype.names or ():
        _gather(target[name], source[name], block, index)
