"""The report's charts."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from relay_gym.core.figures import CHARTS
from relay_gym.evaluation.measures import Measure
from relay_gym.evaluation.report.studies import SWEEP_LABELS, Column, Studies
from relay_gym.evaluation.results import Comparison
from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import printable

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#777777", "#d55e00", "#cc79a7", "#56b4e9")


def _styles() -> Iterator[dict[str, Any]]:
    for colour, marker in zip(itertools.cycle(_COLOURS), itertools.cycle("osD^vPX*h")):
        yield {"color": colour, "marker": marker, "capsize": 2, "markersize": 5, "linewidth": 1.2}


def _bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    mean, low, high = np.array(estimates).reshape(-1, 3).T
    return mean, np.nan_to_num(np.abs([mean - low, high - mean]), posinf=0)


def _legend(figure: Figure, handles: list[Artist], names: list[str]) -> None:
    names = [printable(name[:40]) for name in names]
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
        axes.set(xlabel="Mean range (m)", ylabel=comparison._measures()[measure].label)
        axes.grid(alpha=0.25)
    _legend(figure, handles, list(comparison.policies))
    return figure


def varying(comparison: Comparison, columns: Iterable[Column]) -> list[Measure]:
    """The measures to chart, less those that are zero throughout."""
    every = [estimates for column in columns for estimates in column.values()]
    charted = comparison._measures(CHARTS).values()
    return [measure for measure in charted if any(own[measure.name].mean for own in every)]


def sweeps(comparison: Comparison, studies: Studies) -> Figure | None:
    swept = {
        setting: points
        for setting, points in studies.sweeps.items()
        if sum(map(bool, points.values())) > 1
    }
    measures = varying(comparison, (c for points in swept.values() for c in points.values()))
    if not measures:
        return None
    figure = Figure(figsize=(11, 0.6 + 2.2 * len(measures)), layout="constrained")
    grid = figure.subplots(len(measures), len(swept), sharex="col", sharey="row", squeeze=False)
    for row, measure in zip(grid, measures, strict=True):
        row[0].set_ylabel(measure.label, parse_math=False)
        for axes, points in zip(row, swept.values(), strict=True):
            handles: list[Any] = []
            for name, style in zip(comparison.policies, _styles(), strict=False):
                own = {
                    x: column[name][measure.name] for x, column in points.items() if name in column
                }
                handles.append(axes.errorbar(list(own), *_bars(list(own.values())), **style))
            axes.grid(alpha=0.25)
    for axes, setting in zip(grid[-1], swept, strict=True):
        axes.set_xlabel(SWEEP_LABELS[setting])
    _legend(figure, handles, list(comparison.policies))
    return figure
