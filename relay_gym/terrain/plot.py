"""A map from above, and where agents can walk on it."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from relay_gym.terrain.height_map import Terrain

_KINDS = {"not walkable": "#66717e", "walkable": "#fff3a6", "guessed": "#d55e00"}


def plot(terrain: Terrain) -> Figure:
    grid, (east, north) = terrain.grid, np.array(terrain.size) / 2
    heights, footing = grid.tables.heights[terrain.layer], grid.tables.footing[terrain.layer]
    thinned = (slice(None, None, 1 + max(heights.shape) // 1500),) * 2
    frame = {"origin": "lower", "extent": (-east, east, -north, north), "interpolation": "nearest"}
    figure = Figure(figsize=(12, 5.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    figure.colorbar(left.imshow(heights[thinned], **frame), label="Height (m)", shrink=0.8)
    kinds = np.where(False if grid.holes is None else grid.holes, 2, footing > 0)[thinned]
    right.imshow(kinds, cmap=ListedColormap(list(_KINDS.values())), vmin=0, vmax=2, **frame)
    handles = [Patch(color=colour, label=name) for name, colour in _KINDS.items()]
    figure.legend(handles=handles, loc="outside upper right", ncols=3, frameon=False)
    if terrain.credit:
        left.set_title(terrain.credit, fontsize=9, loc="left")
    left.set(xlabel="East (m)", ylabel="North (m)")
    right.set(xlabel="East (m)")
    return figure
