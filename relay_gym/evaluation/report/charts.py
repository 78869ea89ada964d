"""The report's charts."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from relay_gym.core.figures import CHARTS
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.report.studies import SWEEP_LABELS, Studies
from relay_gym.evaluation.results import Comparison
from relay_gym.evaluation.statistics import Estimate
from relay_gym.terrain.height_map import COUNTIES

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#777777", "#d55e00", "#cc79a7", "#56b4e9")


def _styles() -> Iterator[dict[str, Any]]:
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle("osD^vPX*h")):
        yield {"color": colour, "marker": marker, "capsize": 2, "markersize": 5, "linewidth": 1.2}


def _bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    mean, low, high = np.array(estimates).reshape(-1, 3).T
    return mean, np.nan_to_num(np.abs([mean - low, high - mean]), posinf=0)


def _legend(figure: Figure, handles: list[Artist], names: list[str]) -> None:
    legend = figure.legend(handles, names, loc="outside lower center", ncols=5, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)  # a $ in a user's name is only a $


def retention_against_range(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, measure in zip(
        figure.subplots(1, 2), ("fov_retention", "link_retention"), strict=True
    ):
        handles: list[Any] = []
        for result, style in zip(comparison.policies.values(), _styles(), strict=False):
            x, across = _bars([result.estimates["mean_range"]])
            y, up = _bars([result.estimates[measure]])
            handles.append(axes.errorbar(x, y, up, across, linestyle="", **style))
        axes.set(xlabel="Mean range (m)", ylabel=measures_of(comparison.scenario)[measure].label)
        axes.grid(alpha=0.25)
    _legend(figure, handles, list(comparison.policies))
    return figure


def terrain(comparison: Comparison) -> Figure:
    ground = comparison.scenario.terrain
    assert ground is not None
    width, depth = (200, 200) if ground == "flat" else ground.size
    title = str(ground)
    if ground == "town":
        county = comparison.arena.county or "test"
        ground, title = ground.under(COUNTIES.index(county), 0j), f"The town's {county} county"
    x, y = (np.linspace(-side / 2, side / 2, 900) for side in (width, depth))
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = figure.subplots()
    edges = x[0], x[-1], y[0], y[-1]
    image = axes.imshow(ground.height(x, y[:, None]), "cividis", origin="lower", extent=edges)
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.set_title(title, parse_math=False)
    figure.colorbar(image, label="Height (m)", shrink=0.8)
    return figure


def sweeps(comparison: Comparison, studies: Studies) -> Figure:
    measures = measures_of(comparison.scenario, CHARTS)
    figure = Figure(figsize=(11, 2.5 * len(measures)), layout="constrained")
    grid = figure.subplots(len(measures), len(SWEEP_LABELS), sharex="col", sharey="row")
    for row, measure in zip(grid, measures, strict=True):
        row[0].set_ylabel(measures[measure].label, parse_math=False)
        for axes, points in zip(row, studies.sweeps.values(), strict=True):
            handles: list[Any] = []
            for name, style in zip(comparison.policies, _styles(), strict=False):
                y, up = _bars([column[name][measure] for column in points.values()])
                handles.append(axes.errorbar(list(points), y, up, **style))
            axes.grid(alpha=0.25)
    for axes, label in zip(grid[-1], SWEEP_LABELS.values(), strict=True):
        axes.set_xlabel(label)
    _legend(figure, handles, list(comparison.policies))
    return figure
