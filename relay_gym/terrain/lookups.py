"""`Maps`: compiled look-ups for a batch of worlds, each in its own part of one map."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError, finite_array, number_array
from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import block_layout, lane
from relay_gym.machinery.threads import run_split
from relay_gym.terrain.ground import Ground, cell, height
from relay_gym.terrain.lines import LINE, LONGEST, is_clear

Array = np.ndarray

_SCRATCH = block_layout(LINE)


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


@kernel
def _test_lines(
    scratch: Array, frames: Array, layers: Array, origins: Array, pairs: Array, out: Array
) -> None:
    line = lane(scratch[0], 0)
    for w in range(len(out)):
        ground = Ground(lane(frames[0], 0), layers[w])
        for k in range(out.shape[1]):
            a, a_z, b, b_z = ends_of(origins[w], pairs[w, k])
            out[w, k] = is_clear(ground, line, a, a_z, b, b_z)


def finite(**given: ArrayLike) -> list[Array]:
    return [finite_array(name, x, number_array(name, x).shape) for name, x in given.items()]


def paired(a: Array, b: Array) -> Array:
    """Points of shape (..., 3) as one array of (..., 2, 3)."""
    try:
        if a.shape[-1:] == b.shape[-1:] == (3,):
            return np.stack(np.broadcast_arrays(a, b), axis=-2, dtype=float)
    except ValueError:
        pass
    raise InputError(
        f"a and b have shapes {a.shape} and {b.shape}, and must be points that pair up, (..., 3)."
    )


class Maps(NamedTuple):
    """The first axis of every argument is the world, and points are in that world's frame."""

    frame: Array
    layers: Array
    origins: Array
    threads: int = 1

    def height(self, points: Array) -> Array:
        """At points x + iy."""
        out, rows = np.empty(points.shape), (len(points), -1)
        _heights(self.frame, self.layers, self.origins, points.reshape(rows), out.reshape(rows))
        return out

    def visible(self, pairs: Array) -> Array:
        return self.along(lambda *rest: _test_lines(np.zeros(1, _SCRATCH), *rest), pairs, bool)

    def along(self, work: Callable[..., None], pairs: Array, kind: Any) -> Array:
        """What a kernel finds of each line. It takes the first three fields, `pairs` and `out`."""
        out, count = np.empty(pairs.shape[:-2], kind), len(pairs)
        pairs = np.ascontiguousarray(pairs).reshape(count, out.size // count, 2, 3)
        for axis, per_metre in enumerate(("per_x", "per_y")):
            runs = np.abs(pairs[:, :, 1, axis] - pairs[:, :, 0, axis])
            if runs.max(initial=0) * self.frame[per_metre][0, 0] >= LONGEST:
                raise InputError(f"A line crosses over {LONGEST:,} cells, which is too long.")
        arrays = self.layers, self.origins, pairs, out.reshape(pairs.shape[:2])
        share = functools.partial(work, self.frame)
        run_split(lambda low, end: share(*(x[low:end] for x in arrays)), count, self.threads, 16)
        return out
