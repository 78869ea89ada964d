"""The benchmark's figure for a paper."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from relay_gym.evaluation.marks import error_bars, put_legend, styles
from relay_gym.files import printable
from relay_gym.terrain.cities import title_of


def figure_of(scores: Any) -> Figure:
    """Draw `served` with its interval for each policy. Training seeds appear as their recipe."""
    seeds = {member for recipe in scores.recipes.values() for member in recipe.members}
    names = [name for name in scores if name not in seeds]
    panels = {"": [{"All tasks": scores[name].estimates["served"]} for name in names]}
    for part in ("city", "camera", "walkers"):
        panels[part.capitalize()] = [scores.served_by(name, part) for name in names]

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    widths = [len(panel[0]) + 0.3 for panel in panels.values()]
    row = figure.subplots(1, len(panels), sharey=True, width_ratios=widths)
    offsets = (np.arange(len(names)) - (len(names) - 1) / 2) * 0.6 / len(names)
    for axes, (title, panel) in zip(row, panels.items(), strict=True):
        places, handles = np.arange(len(panel[0])), list[Any]()
        for served, offset, style in zip(panel, offsets, styles(), strict=False):
            bars = error_bars(list(served.values()))
            handles.append(axes.errorbar(places + offset, *bars, linestyle="", **style))
        kinds = [printable(title_of(kind)[-24:]) for kind in panel[0]]
        axes.set_xticks(places, kinds, parse_math=False, fontsize=8.5)
        axes.set(xlabel=title, xlim=(-0.6, len(places) - 0.4), ylim=(0, 1))
        axes.grid(axis="y", alpha=0.25)
    row[0].set_ylabel("Served")
    figure.suptitle(scores._heading(), fontsize=10)
    put_legend(figure, handles, [scores._label(name) for name in names])
    return figure
