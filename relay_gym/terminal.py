"""Tables and progress bars. Progress shows on a terminal, and is absent from a pipe."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from numba.core import event
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Column, Table
from rich.text import Text

Item = TypeVar("Item")

PIPE_WIDTH = 160


def output() -> Console:
    return Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)


def plain_table(*columns: Column) -> Table:
    return Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = plain_table(*(Column(header, overflow="fold") for header in headers))
    for row in rows:
        table.add_row(*map(Text, row))
    output().print(table)


class _CompilingNotice(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        if sys.stderr.isatty() and not self.told:
            self.told = True
            print(
                "Compiling the simulator. This happens once, and takes up to a minute.",
                file=sys.stderr,
            )

    def on_end(self, _: event.Event) -> None: ...


@functools.cache
def tell_of_compiling() -> None:
    """From now on, tell the terminal whenever a kernel has to be compiled."""
    event.register("numba:compile", _CompilingNotice())


def progress_bar() -> Progress:
    tell_of_compiling()
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True, quiet=not sys.stderr.isatty()),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


@contextlib.contextmanager
def progress_of(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that moves it on by a given amount."""
    with progress_bar() as bar:
        task = bar.add_task(description, total=total)
        yield (lambda amount: None) if bar.disable else functools.partial(bar.advance, task)


def tracked(items: Sequence[Item], description: str) -> Iterator[Item]:
    with progress_bar() as bar:
        yield from bar.track(items, description=description)
