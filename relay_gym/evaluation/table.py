"""A comparison as rows of text, and those rows on a terminal."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from relay_gym.evaluation.statistics import LEGEND, MEASURES, Estimate
from relay_gym.scenario.flags import describe
from relay_gym.terminal import PIPE_WIDTH, plain_table

if TYPE_CHECKING:
    from relay_gym.evaluation.results import Comparison


class Row(NamedTuple):
    name: str
    cells: list[list[str]]  # for each measure: the mean, then lines of small print


def heading(comparison: "Comparison") -> str:
    seeds = comparison.seeds
    return (
        f"{describe(comparison.scenario)} against {comparison.opponent_name}: "
        f"{len(seeds):,} episodes each, seeds {seeds[0]} to {seeds[-1]}"
    )


def cell(measure: str, estimate: Estimate, sign: str = "") -> list[str]:
    return [MEASURES[measure].text(estimate.mean, sign), MEASURES[measure].interval(estimate)]


def sections(comparison: "Comparison") -> Iterator[tuple[str, list[Row]]]:
    """The table of means, then that of paired differences, each with its title."""
    means, differences = [], []
    for name in (*comparison.policies, *comparison.recipes):
        result, recipe = comparison[name], comparison.recipes.get(name)
        label = f"{name} ({len(recipe.members)} seeds)" if recipe else name
        cells = [cell(*item) for item in result.estimates.items()]
        if recipe:
            for lines, (measure, spread) in zip(cells, recipe.spread.items(), strict=True):
                lines.append(f"sd {MEASURES[measure].text(spread)}")
        means.append(Row(label, cells))
        if result.differences:
            differences.append(
                Row(label, [cell(*item, "+") for item in result.differences.items()])
            )
    yield heading(comparison), means
    if differences:
        yield f"Paired difference from {comparison.baseline}", differences


def _table(rows: list[Row], columns: list[int]) -> Table:
    table = plain_table(Column("Policy", overflow="fold", max_width=32))
    labels = [measure.label for measure in MEASURES.values()]
    for k in columns:
        table.add_column(labels[k], justify="right", no_wrap=True)
    for row in rows:
        cells = (row.cells[k] for k in columns)
        texts = (Text.assemble(mean, *((f"\n{x}", "dim") for x in rest)) for mean, *rest in cells)
        table.add_row(Text(row.name), *texts)
    return table


def _fitting_tables(rows: list[Row], console: Console) -> Iterator[Table]:
    """As few tables as the terminal's width allows, so that no figure is cut."""
    unbounded = console.options.update_width(1_000)
    columns: list[int] = []
    for k in range(len(MEASURES)):
        width = console.measure(_table(rows, [*columns, k]), options=unbounded).maximum
        if columns and width > console.width:
            yield _table(rows, columns)
            columns = []
        columns.append(k)
    yield _table(rows, columns)


def show(comparison: "Comparison", console: Console) -> None:
    for title, rows in sections(comparison):
        console.print(Text(title, "bold"), end="\n\n")
        for table in _fitting_tables(rows, console):
            console.print(table, "")
    console.print(Text("\n".join([LEGEND, *comparison.notes]), "dim"), width=100)


def plain_text(comparison: "Comparison") -> str:
    text = io.StringIO()
    show(
        comparison, Console(file=text, width=PIPE_WIDTH, force_terminal=False, force_jupyter=False)
    )
    return text.getvalue()
