"""`Maps`: compiled look-ups for a batch of worlds, each in its own part of one map."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError, finite_array
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import LANES, REAL, VECTOR, WHOLE, block_layout, lane, record
from relay_gym.machinery.loops import across
from relay_gym.machinery.threads import run_split
from relay_gym.terrain.ground import Ground, cell, height
from relay_gym.terrain.lines import LINE, LONGEST, aim_at_blocks, aim_at_cells, passes, skim_blocks

Array = np.ndarray

PENDING = block_layout(record(a=VECTOR, a_z=REAL, b=VECTOR, b_z=REAL, layer=WHOLE, line=LINE))


@kernel
def _heights(frames: Array, layers: Array, origins: Array, points: Array, out: Array) -> None:
    for w in range(len(out)):
        ground = Ground(lane(frames[0], 0), layers[w])
        for k in range(out.shape[1]):
            out[w, k] = height(ground, cell(ground, origins[w] + points[w, k]))


@rule
def ends_of(origin: complex, pair: Array) -> tuple[complex, float, complex, float]:
    a, b = origin + complex(pair[0, 0], pair[0, 1]), origin + complex(pair[1, 0], pair[1, 1])
    return a, pair[0, 2], b, pair[1, 2]


@across
def _aim(frame: Any, query: Any) -> None:
    aim_at_blocks(
        Ground(frame, query.layer), query.line, query.a, query.a_z, query.b, query.b_z, frame.top
    )


@across
def _aim_closer(frame: Any, query: Any) -> None:
    aim_at_cells(frame, query.line)


@kernel
def _test_lines(
    pending: Array, frames: Array, layers: Array, origins: Array, pairs: Array, out: Array
) -> None:
    """Run `is_clear` one step at a time for a block of lines, so that their waits for memory
    overlap."""
    block, frame, each = pending[0], lane(frames[0], 0), out.shape[1]
    for first in range(0, out.size, LANES):
        count = min(out.size - first, LANES)
        for k in range(count):
            query, (w, j) = lane(block, k), divmod(first + k, each)
            query.a, query.a_z, query.b, query.b_z = ends_of(origins[w], pairs[w, j])
            query.layer = layers[w]
        _aim(0, count, (frames[0], block))
        for k in range(count):
            skim_blocks(Ground(frame, lane(block, k).layer), lane(block, k).line)
        _aim_closer(0, count, (frames[0], block))
        for k in range(count):
            out.flat[first + k] = passes(Ground(frame, lane(block, k).layer), lane(block, k).line)


@kernel
def _fill_pairs(frames: Array, a: Array, b: Array, pairs: Array) -> float:
    """Fill in each line's pair of ends, and return the most cells that any of the lines crosses."""
    frame, most = lane(frames[0], 0), 0.0
    for w in range(len(pairs)):
        for k in range(pairs.shape[1]):
            for axis in range(3):
                pairs[w, k, 0, axis], pairs[w, k, 1, axis] = a[w, k, axis], b[w, k, axis]
            east, north = abs(b[w, k, 0] - a[w, k, 0]), abs(b[w, k, 1] - a[w, k, 1])
            most = max(most, east * frame.per_x, north * frame.per_y)
    return most


class Maps(NamedTuple):
    """Points are in their own world's frame. In a batch, their first axis is the world."""

    frames: tuple[Array, ...]  # of each map
    layers: Array  # with no axis, for a map on its own
    origins: Array
    threads: int = 1
    chosen: Array | None = None  # each world's map, where there are several

    def _on_each_map(
        self, work: Callable[..., None], rows: slice, given: Array, out: Array
    ) -> None:
        """Call a kernel with a map's frame, and the layers, origins, `given` and `out` of those of
        the worlds in `rows` that are on it."""
        layers, origins = self.layers.ravel()[rows], self.origins.ravel()[rows]
        if self.chosen is None:
            work(self.frames[0], layers, origins, given, out)
            return
        for index in np.unique(self.chosen[rows]).tolist():
            here = self.chosen[rows] == index
            found = out[here]
            work(self.frames[index], layers[here], origins[here], given[here], found)
            out[here] = found

    def height(self, x: ArrayLike, y: ArrayLike) -> Array:
        east, north = self._lined_up((), x=x, y=y)
        out, points = np.empty(east.shape), (east + 1j * north).reshape(len(east), -1)
        self._on_each_map(_heights, slice(None), points, out.reshape(points.shape))
        return out

    def visible(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self.along(lambda *rest: _test_lines(np.zeros(1, PENDING), *rest), a, b, bool)

    def along(self, work: Callable[..., None], a: ArrayLike, b: ArrayLike, kind: Any) -> Array:
        """Return what the kernel `work` finds of each line. It is called as `_on_each_map` says."""
        (a, b), count = self._lined_up((3,), a=a, b=b), self.layers.size
        out = np.empty(a.shape[:-1], kind)
        found = out.reshape(count, -1)
        finest = max(self.frames, key=lambda frame: frame["per_x"][0, 0])
        starts, ends = a.reshape(*found.shape, 3), b.reshape(*found.shape, 3)

        def share(low: int, end: int) -> None:
            pairs = np.empty((end - low, found.shape[1], 2, 3))
            if _fill_pairs(finest, starts[low:end], ends[low:end], pairs) >= LONGEST:
                raise InputError(f"A line crosses over {LONGEST:,} cells, and is too long to test.")
            self._on_each_map(work, slice(low, end), pairs, found[low:end])

        run_split(share, count, self.threads, 16)
        return out[()]

    def _lined_up(self, point: tuple[int, ...], **given: ArrayLike) -> list[Array]:
        """Broadcast the arrays to one shape, which ends in `point`. A batch's arrays line up from
        the first axis, unlike in NumPy."""
        arrays = [finite_array(name, x).astype(float, copy=False) for name, x in given.items()]
        worlds = self.layers.shape
        rank, padded = max(len(worlds + point), *(x.ndim for x in arrays)), []
        for x in (x for x in arrays if x.shape[x.ndim - len(point) :] == point):
            at = (x.ndim - len(point)) * len(worlds)
            padded.append(x.reshape(x.shape[:at] + (1,) * (rank - x.ndim) + x.shape[at:]))
        with contextlib.suppress(ValueError):
            first, second = padded
            shape = worlds + np.broadcast_shapes(first.shape, second.shape)[len(worlds) :]
            return [np.broadcast_to(x, shape) for x in padded]
        shapes, wanted = (x.shape for x in arrays), ", ".join(map(str, (*worlds, "...", *point)))
        raise InputError(
            f"{' and '.join(given)} have shapes {' and '.join(map(str, shapes))}, and must be "
            f"points that pair up, ({wanted})."
        )
