"""Turning results into rows of text, and printing those on a terminal."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from relay_gym.evaluation.measures import Measure, Measures
from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import printable
from relay_gym.terminal import PIPE_WIDTH, plain_table


class Row(NamedTuple):
    name: str
    cells: dict[str, list[str]]  # for each measure: the mean, then lines of small print


class Section(NamedTuple):
    title: str
    rows: list[Row]


class TextTable(NamedTuple):
    """A table with any columns. Each row is a policy's name, and the lines of each of its cells."""

    title: str
    headers: list[str]
    rows: list[tuple[str, list[list[str]]]]

    def columns(self, chosen: slice) -> "TextTable":
        rows = [(name, cells[chosen]) for name, cells in self.rows]
        return TextTable(self.title, self.headers[chosen], rows)


def grid_of(section: Section, measures: Measures) -> TextTable:
    rows = [(row.name, [row.cells[key] for key in measures]) for row in section.rows]
    return TextTable(section.title, [measure.label for measure in measures.values()], rows)


def cell(measure: Measure, estimate: Estimate, sign: str = "") -> list[str]:
    return [measure.text(estimate.mean, sign), measure.interval(estimate)]


def _table(grid: TextTable, name_width: int = 32) -> Table:
    table = plain_table(Column("Policy", overflow="fold", max_width=name_width))
    for header in grid.headers:
        table.add_column(Text(printable(header)), justify="right", no_wrap=True)
    for name, cells in grid.rows:
        texts = (Text.assemble(mean, *((f"\n{x}", "dim") for x in rest)) for mean, *rest in cells)
        table.add_row(Text(printable(name)), *texts)
    return table


def _fitting_tables(grid: TextTable, console: Console) -> Iterator[Table]:
    """Yield as few tables as the terminal's width allows, so that no figure is cut."""
    unbounded, first = console.options.update_width(1_000), 0
    for column in range(1, len(grid.headers)):
        # Names fold into as few as 14 columns before a table is split.
        wider = _table(grid.columns(slice(first, column + 1)), 14)
        if console.measure(wider, options=unbounded).maximum > console.width:
            yield _table(grid.columns(slice(first, column)))
            first = column
    yield _table(grid.columns(slice(first, None)))


def show(comparison: Any, console: Console, full: bool) -> None:
    for grid in comparison.grids(full):
        console.print(Text(printable(grid.title), "bold"), end="\n\n")
        for table in _fitting_tables(grid, console):
            console.print(table, "")
    lines = [comparison.legend(full), *comparison.notes]
    console.print(Text("\n".join(map(printable, lines)), "dim"), width=min(console.width, 100))


def plain_text(comparison: Any, full: bool = True) -> str:
    """Return the tables as text, with rules in ASCII so that any console can print them."""
    text = io.StringIO()
    console = Console(file=text, width=PIPE_WIDTH, force_terminal=False, force_jupyter=False)
    show(comparison, console, full)
    return text.getvalue().replace("─", "-")
