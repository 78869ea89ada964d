"""What the training side of the benchmark of cities draws its episodes from.

These are part of `RelayFoVCities-v0`, so they never change.
"""

import functools
from typing import Any

import numpy as np

from relay_gym.terrain.height_map import GENERATED, Terrain

RANGES: dict[str, tuple[float, float]] = {
    "tilt_deg": (28, 88),
    "fov_deg": (60, 115),
    "vertical_fov_deg": (36, 92),
    "n_agents": (1, 6),
    "agent_speed": (1.5, 4),
    "team_radius": (8, 16),
    "link_range": (50, 80),
}
ASPECT = (0.6, 0.8)  # the image's height, as a share of its width
WALKERS = ("mixed", "escaper")

# Kinds of town that the preset's own map has little of.
_STYLES: dict[str, dict[str, Any]] = {
    "old quarter": {"building_height": (9, 26), "street_width": (4, 12), "empty_share": (0, 0.2)},
    "suburb": {"building_height": (5, 13), "street_width": (3, 8), "empty_share": (0, 0.15)},
    "towers": {"building_height": (12, 75), "street_width": (10, 28), "empty_share": (0, 0.3)},
}
_TRAINING_SEED, _VALIDATION_SEED = 1_000, 2_000


def drawn_settings(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a camera and a team."""
    settings: dict[str, Any] = {name: rng.uniform(*ends) for name, ends in RANGES.items()}
    settings["vertical_fov_deg"] = settings["fov_deg"] * rng.uniform(*ASPECT)
    fewest, most = RANGES["n_agents"]
    return settings | {"n_agents": int(rng.integers(int(fewest), int(most), endpoint=True))}


@functools.cache
def training_maps() -> list[Terrain]:
    """Return the town's training map, and a generated town in each style."""
    return [GENERATED["town"], *_towns(_TRAINING_SEED)]


@functools.cache
def validation_maps() -> list[Terrain]:
    """Return other towns of the same kinds, on which nothing trains."""
    from relay_gym.terrain.generating import generate_town

    return [generate_town(_VALIDATION_SEED - 1), *_towns(_VALIDATION_SEED)]


def _towns(first_seed: int) -> list[Terrain]:
    from relay_gym.terrain.generating import generate_town  # which the plane never needs

    styles = enumerate(_STYLES.values(), first_seed)
    return [generate_town(seed, slope=0.02, **style) for seed, style in styles]
