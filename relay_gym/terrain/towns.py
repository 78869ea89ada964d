"""Generated towns: two counties of districts, each with a street plan and a skyline of its own.

A county repeats in both directions, so it has no edge. Scored episodes lie in one county, and all
others, training's and tuning's among them, in the second.
"""

import functools
from dataclasses import dataclass

import numpy as np

from relay_gym.terrain.grid import Grid

SIDE, DISTRICT = 1024, 128  # cells of 1 m
TEST, TRAIN = range(2)
DEFAULT_SLOPE = 0.07
Range = tuple[float, float]
_LOTS = 16  # more than fit across a district, in any direction


@functools.cache
def generated(name: str) -> Grid:
    if name == "flat":
        return Grid(np.zeros((1, 1), np.float32), (1.0, 1.0))
    return Grid(np.array([county(TEST), county(TRAIN)], np.float32), (1.0, 1.0), repeats=True)


@dataclass(frozen=True)
class Style:
    """Ranges, in metres. With None, each district draws its own, as in the two counties."""

    building_height: Range | None = None
    street_width: Range | None = None
    empty_share: Range = (0.0, 0.4)
    slope: float = DEFAULT_SLOPE


def county(seed: int) -> np.ndarray:
    return town(np.random.default_rng([seed, 2022]), SIDE, Style())


def town(rng: np.random.Generator, side: int, style: Style) -> np.ndarray:
    """Generate a town's heights. `side` is a whole number of districts."""
    heights = _hills(rng, side) * (style.slope / DEFAULT_SLOPE)
    for row in range(0, side, DISTRICT):
        for column in range(0, side, DISTRICT):
            _build(heights[row : row + DISTRICT, column : column + DISTRICT], rng, style)
    return np.round(heights * 64) / 64


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def _hills(rng: np.random.Generator, side: int) -> np.ndarray:
    """Return a sum of waves that repeat with the map, with slopes of 7% on average and 20% at
    most."""
    waves = np.round(rng.random((2, 12)) * 12 - 6)
    waves[0, ~waves.any(axis=0)] = 1
    sizes = 0.03 * side / (2 * np.pi * np.hypot(*waves)) * np.exp(2j * np.pi * rng.random(12))
    east, north = np.exp(2j * np.pi * waves[:, None] * np.arange(side)[:, None] / side)
    heights = ((north * sizes) @ east.T).real
    return heights - heights.min()


def _build(ground: np.ndarray, rng: np.random.Generator, style: Style) -> None:
    """Put blocks between streets on a district. Each block is up to four buildings, or is empty."""
    middle = np.arange(DISTRICT) - (DISTRICT - 1) / 2
    plan = (middle + 1j * middle[:, None]) * np.exp(2j * np.pi * rng.random())
    (u, u_lot, u_size), (v, v_lot, v_size) = (
        _blocks(x, rng, style) for x in (plan.real, plan.imag)
    )
    empty, usual = _between(rng, *style.empty_share), _between(rng, 10, 24)
    courtyards, towers = _between(rng, -0.3, 0.7), _between(rng, -0.05, 0.08)
    lots = rng.random((9, _LOTS, _LOTS))[:, u_lot, v_lot]
    part = (u > lots[0] * 2 * u_size) + 2 * (v > lots[1] * 2 * v_size)
    storeys = np.take_along_axis(lots[2:6], part[None], axis=0)[0]
    tall = usual * (0.4 + 0.6 * storeys) * np.where((lots[6] < towers) & (part == 0), 1.8, 1)
    if style.building_height:
        tall = np.interp(storeys, (0, 1), style.building_height)

    inside = np.minimum(np.minimum(u, u_size - u), np.minimum(v, v_size - v))
    built = (inside > 0) & (lots[7] >= empty)
    # A courtyard is closed, or lacks one of its corner buildings.
    has_yard = lots[8] < courtyards
    built &= ~(has_yard & ((inside > 9) | ((storeys < 0.3) & (part > 0))))
    kerb = _between(rng, *np.divide(style.street_width or (6, 12), 2))  # half a street, all round
    built &= np.maximum(np.abs(middle), np.abs(middle[:, None])) < DISTRICT / 2 - kerb

    lot = (u_lot * _LOTS + v_lot) * 4 + part
    foundation = np.full(4 * _LOTS**2, -np.inf)
    np.maximum.at(foundation, lot[built], ground[built])
    ground[built] = (foundation[lot] + tall)[built]


def _blocks(along: np.ndarray, rng: np.random.Generator, style: Style) -> tuple[np.ndarray, ...]:
    """Divide one axis of a street plan into blocks. Return how far into its block each cell is, the
    block, and its size."""
    sizes = _between(rng, 24, 44) * (0.7 + 0.6 * rng.random(_LOTS))
    streets = _between(rng, 8, 16) * (0.75 + 0.5 * rng.random(_LOTS))
    streets = np.where(rng.random(_LOTS) < 0.15, 4.0, streets)  # lanes
    if style.street_width:
        streets = rng.uniform(*style.street_width, _LOTS)
    starts = np.cumsum([-DISTRICT - 30 * rng.random(), *(sizes + streets)[:-1]])
    lot = np.searchsorted(starts, along) - 1
    return along - starts[lot], lot, sizes[lot]
