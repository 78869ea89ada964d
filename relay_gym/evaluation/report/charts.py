"""The report's charts."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relay_gym.core.figures import CHARTS
from relay_gym.evaluation.marks import error_bars, put_legend, styles
from relay_gym.evaluation.measures import Measure
from relay_gym.evaluation.report.studies import SWEEP_LABELS, Column, Studies
from relay_gym.evaluation.results import Comparison


def retention_against_range(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, measure in zip(
        figure.subplots(1, 2), ("fov_retention", "link_retention"), strict=True
    ):
        handles: list[Any] = []
        for result, style in zip(comparison.policies.values(), styles(), strict=False):
            x, across = error_bars([result.estimates["mean_range"]])
            y, up = error_bars([result.estimates[measure]])
            handles.append(axes.errorbar(x, y, up, across, linestyle="", **style))
        axes.set(xlabel="Mean range (m)", ylabel=comparison._measures()[measure].label)
        axes.grid(alpha=0.25)
    put_legend(figure, handles, list(comparison.policies))
    return figure


def rates(comparison: Comparison) -> Figure:
    """Draw the distribution over episodes of the rate that each walker gets."""
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes, handles = figure.subplots(), list[Any]()
    for result, style in zip(comparison.policies.values(), styles(), strict=False):
        handles.append(axes.ecdf(result.episodes["rate_mbps"], color=style["color"]))
    handles.append(axes.axvline(comparison.scenario.demand_mbps or 0, color="black", linestyle=":"))
    axes.set(xlabel="An episode's mean rate (Mbit/s)", ylabel="Share of episodes under it")
    axes.grid(alpha=0.25)
    put_legend(figure, handles, [*comparison.policies, "the demand"])
    return figure


def varying(comparison: Comparison, columns: Iterable[Column]) -> list[Measure]:
    """Return the measures to chart, less those that are zero throughout."""
    every = [estimates for column in columns for estimates in column.values()]
    charted = comparison._measures(CHARTS).values()
    return [
        measure for measure in charted if any(estimates[measure.name].mean for estimates in every)
    ]


def sweeps(comparison: Comparison, studies: Studies, settings: Sequence[str]) -> Figure | None:
    swept = {
        setting: points
        for setting, points in studies.sweeps.items()
        if setting in settings and sum(map(bool, points.values())) > 1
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
            for name, style in zip(comparison.policies, styles(), strict=False):
                curve = {
                    x: column[name][measure.name] for x, column in points.items() if name in column
                }
                handles.append(
                    axes.errorbar(list(curve), *error_bars(list(curve.values())), **style)
                )
            axes.grid(alpha=0.25)
    for axes, setting in zip(grid[-1], swept, strict=True):
        axes.set_xlabel(SWEEP_LABELS[setting])
        if setting == "n_agents":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    put_legend(figure, handles, list(comparison.policies))
    return figure
