"""Path loss over a height map. docs/radio.md has the model, its errors and its limits.

Two ways round an obstacle add in power. One goes over it: Bullington's equivalent knife edge, from
ITU-R P.526. The other is all that bounces, which weakens with the span of the obstructions.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.machinery.jit import kernel, rule
from relay_gym.machinery.lanes import lane
from relay_gym.numerics import TINY
from relay_gym.terrain.ground import Ground, cell_at, height, highest
from relay_gym.terrain.lines import deepest_cut, is_clear
from relay_gym.terrain.lookups import PENDING, Maps, ends_of
from relay_gym.terrain.options import checked_frequency

Array = np.ndarray
Point = tuple[complex, float]  # x + iy, and z

LIGHT = 0.299_792_458  # m × GHz
PER_DB = math.log(10) / 10
_BOUNCE_DB, _SPAN_DB = 6.5, 2.3  # below free space; and more, for each √m of the span
CLEAR_GAIN = 1.0 + math.exp(-PER_DB * _BOUNCE_DB)  # of a clear line, over free space
_HARMLESS = -0.78  # the diffraction parameter under which an edge costs nothing
_LONG = 64.0  # m, from which it is quicker to ask first whether a line is well clear
_PIECE = 16  # samples, which are passed over together if they are clear
_FRACTION = 28  # bits of a cell's number, which is quicker to step along than a float


@rule
def _obstruction(
    ground: Ground, line: Any, one: Point, other: Point, wavelength: float, known_clear: bool
) -> tuple[float, float]:
    """Return the diffraction parameter, and the level metres from the first obstruction to the
    last."""
    (a, a_z), (b, b_z) = one, other
    if (a_z, a.real, a.imag) > (b_z, b.real, b.imag):  # so that it is the same both ways
        a, a_z, b, b_z = b, b_z, a, a_z
    run = max(math.sqrt((b - a).real ** 2 + (b - a).imag ** 2), 1e-3)
    count = int(min(run * max(ground.frame.per_x, ground.frame.per_y, 1.0), 1e6)) + 1
    share, near = 1.0 / count, _HARMLESS * math.sqrt(wavelength * run / 8.0)
    if run > _LONG and is_clear(ground, line, a, a_z + near, b, b_z + near):
        return _HARMLESS, 0.0
    step, rise, frame = (b - a) * share, (b_z - a_z) * share, ground.frame
    wanted = int(min(max(highest(ground, a, b, 0.0) - near - a_z, 0.0) / (rise + TINY) + 1, count))
    per_x, per_y = frame.per_x * 2.0**_FRACTION, frame.per_y * 2.0**_FRACTION
    east, north = int(step.real * per_x), int(step.imag * per_y)
    x, y = int(a.real * per_x) + east // 2, int(a.imag * per_y) + north // 2
    from_a, from_b, deepest, first, last = 0.0, 0.0, -1e9, count, -1
    for begin in range(0, wanted, _PIECE):
        end = min(begin + _PIECE, wanted)
        if highest(ground, a + step * begin, a + step * end, 0.0) - (a_z + rise * begin) <= near:
            continue
        for k in range(begin, end):
            at = cell_at(ground, (x + east * k) >> _FRACTION, (y + north * k) >> _FRACTION)
            over = height(ground, at) - (a_z + rise * (k + 0.5))
            if over > near:
                t = (k + 0.5) * share
                weight = over / (t * (1.0 - t))
                deepest = max(deepest, weight * abs(over))
                if over > 0.0:
                    from_a, from_b = max(from_a, weight * (1.0 - t)), max(from_b, weight * t)
                    first, last = min(first, k), k
    scale = 2.0 / (wavelength * run)
    if last < 0 and (known_clear or is_clear(ground, line, a, a_z, b, b_z)):
        return -math.sqrt(-deepest * scale), 0.0
    if last < 0:  # it clips a corner between two samples
        over, t = deepest_cut(ground, line)
        return over * math.sqrt(scale / max(t * (1.0 - t), 0.5 * share)), 0.0
    # The steepest sight lines from the two ends meet at Bullington's edge.
    return math.sqrt(from_a * from_b * scale), (last - first) * share * run


@rule
def path_gain(
    ground: Ground, line: Any, one: Point, other: Point, wavelength: float, known_clear: bool
) -> float:
    """Return the mean share of the power that passes between isotropic antennas. `line` is
    scratch, and `known_clear` spares it the exact test of a line that the caller has tested."""
    (a, a_z), (b, b_z) = one, other
    squared = max((b - a).real ** 2 + (b - a).imag ** 2 + (b_z - a_z) ** 2, 1.0)
    free = (wavelength / (4.0 * math.pi)) ** 2 / squared
    nu, span = _obstruction(ground, line, one, other, wavelength, known_clear)
    if nu <= _HARMLESS:
        return free * CLEAR_GAIN
    edge = 6.9 + 2.0 / PER_DB * math.log(math.sqrt((nu - 0.1) ** 2 + 1.0) + nu - 0.1)
    over = edge + (1.0 - math.exp(-edge / 6.0)) * (10.0 + 2e-5 * math.sqrt(squared))
    bounced = _BOUNCE_DB + _SPAN_DB * math.sqrt(span)
    return free * (math.exp(-PER_DB * over) + math.exp(-PER_DB * bounced))


@kernel
def _losses(
    wavelength: float,
    scratch: Array,
    frames: Array,
    layers: Array,
    origins: Array,
    pairs: Array,
    out: Array,
) -> None:
    for w in range(len(out)):
        ground = Ground(lane(frames[0], 0), layers[w])
        for k in range(out.shape[1]):
            a, a_z, b, b_z = ends_of(origins[w], pairs[w, k])
            gain = path_gain(
                ground, lane(scratch[0], 0).line, (a, a_z), (b, b_z), wavelength, False
            )
            out[w, k] = -math.log(gain) / PER_DB


def path_loss_db(maps: Maps, a: ArrayLike, b: ArrayLike, frequency_ghz: float) -> Array:
    wavelength = LIGHT / checked_frequency("frequency_ghz", frequency_ghz)
    return maps.along(lambda *rest: _losses(wavelength, np.zeros(1, PENDING), *rest), a, b, float)
