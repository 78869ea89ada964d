"""Results as rows of text, and those rows on a terminal."""

import io
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from relay_gym.core.figures import BRIEF, TABLE
from relay_gym.evaluation.measures import Measure, legend_of
from relay_gym.evaluation.statistics import Estimate
from relay_gym.files import printable
from relay_gym.terminal import PIPE_WIDTH, plain_table

_BRIEF_LEGEND = "Means with 95% intervals. --full adds more figures and the paired differences."


class Row(NamedTuple):
    name: str
    cells: dict[str, list[str]]  # for each measure: the mean, then lines of small print


class Section(NamedTuple):
    title: str
    rows: list[Row]


def cell(measure: Measure, estimate: Estimate, sign: str = "") -> list[str]:
    return [measure.text(estimate.mean, sign), measure.interval(estimate)]


def _table(rows: list[Row], measures: Sequence[Measure], name_width: int = 32) -> Table:
    table = plain_table(Column("Policy", overflow="fold", max_width=name_width))
    for measure in measures:
        table.add_column(Text(measure.label), justify="right", no_wrap=True)
    for row in rows:
        cells = (row.cells[measure.name] for measure in measures)
        texts = (Text.assemble(mean, *((f"\n{x}", "dim") for x in rest)) for mean, *rest in cells)
        table.add_row(Text(printable(row.name)), *texts)
    return table


def _fitting_tables(rows: list[Row], wanted: list[Measure], console: Console) -> Iterator[Table]:
    """As few tables as the terminal's width allows, so that no figure is cut."""
    unbounded = console.options.update_width(1_000)
    measures: list[Measure] = []
    for measure in wanted:
        # Names fold into as few as 14 columns before a table is split.
        width = console.measure(_table(rows, [*measures, measure], 14), options=unbounded).maximum
        if measures and width > console.width:
            yield _table(rows, measures)
            measures = []
        measures.append(measure)
    yield _table(rows, measures)


def show(comparison: Any, console: Console, full: bool) -> None:
    sections = comparison.sections()
    measures = comparison._measures(TABLE if full else BRIEF)
    for title, rows in sections if full else sections[:1]:
        console.print(Text(printable(title), "bold"), end="\n\n")
        for table in _fitting_tables(rows, list(measures.values()), console):
            console.print(table, "")
    lines = [legend_of(measures) if full else _BRIEF_LEGEND, *comparison.notes]
    console.print(Text("\n".join(map(printable, lines)), "dim"), width=min(console.width, 100))


def plain_text(comparison: Any) -> str:
    """With rules in ASCII, so that any console can print it."""
    text = io.StringIO()
    console = Console(file=text, width=PIPE_WIDTH, force_terminal=False, force_jupyter=False)
    show(comparison, console, full=True)
    return text.getvalue().replace("─", "-")
