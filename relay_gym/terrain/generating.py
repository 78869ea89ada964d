"""`generate_town`: a town of the user's own."""

import math
from typing import Any

import numpy as np

from relay_gym.errors import real_number, refused, whole_number
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.height_map import Terrain
from relay_gym.terrain.towns import DEFAULT_SLOPE, DISTRICT, SIDE, Range, Style, town


def generate_town(
    seed: int = 0,
    *,
    size: int = SIDE,
    building_height: float | Range | None = None,
    street_width: float | Range | None = None,
    empty_share: float | Range | None = None,
    slope: float = DEFAULT_SLOPE,
) -> Terrain:
    """Generate a town for `terrain=`, in cells of 1 m. Whatever you leave at None varies as it does
    in the map `town`.

    Args:
        seed: The same seed and settings give the same town. It is never a preset's map.
        size: Its side, from 64 to 4,096 m. One that is a power of two repeats, and so has no edge.
            Any other has the shield's fence round it.
        building_height: In metres above the highest ground under each: one number, or a range.
        street_width: In metres, from 2 to 100: one number, or a range.
        empty_share: Of the blocks, which are left as open squares: one number, or a range.
        slope: Of the hills, on average, from 0 to 0.15.
    """
    seed, size = whole_number("seed", seed, 0, 2**63), whole_number("size", size, 64, 4096)
    style = Style(
        _range("building_height", building_height, 2, 500),
        _range("street_width", street_width, 2, 100),
        _range("empty_share", empty_share, 0, 1) or Style.empty_share,
        real_number("slope", slope, 0, 0.15),
    )
    heights = town(np.random.default_rng([seed, 1]), DISTRICT * math.ceil(size / DISTRICT), style)
    repeats = size.bit_count() == 1
    grid = Grid(
        np.ascontiguousarray(heights[:size, :size], np.float32), (1.0, 1.0), repeats=repeats
    )
    return Terrain(grid.digest, None, {"town": seed, "size": size, **vars(style)}, grid)


def _range(name: str, value: Any, least: float, most: float) -> Range | None:
    if value is None:
        return None
    ends = list(value) if isinstance(value, list | tuple | np.ndarray) else [value, value]
    checked = [real_number(name, end, least, most) for end in ends]
    if len(checked) != 2 or checked[0] > checked[1]:
        raise refused(name, value, "one number, or the least and the greatest")
    return checked[0], checked[1]
