import os
import platform
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from relay_gym.bench import PARTS, Figure
from relay_gym.cli.parsing import parse
from relay_gym.errors import MissingExtraError, choice
from relay_gym.terminal import print_table, tracked


@dataclass(frozen=True, kw_only=True)
class Options:
    """Measure speed and memory, against references in the same run. Keep the machine idle.

    Example: relay-gym bench --only single batch
    """

    only: tuple[str, ...] = tuple(PARTS)
    """The parts to measure."""


def _row(figure: Figure) -> list[str]:
    unit = figure.unit if figure.unit[0] in "×%" else f" {figure.unit}"
    target = f"{'at least' if figure.at_least else 'at most'} {figure.target:g}"
    verdict = "met" if figure.met else "MISSED"
    return [figure.measure, f"{figure.value:.3g}{unit}", target, verdict, figure.detail]


def main(arguments: Sequence[str]) -> None:
    parts = [choice("part", name, PARTS) for name in parse(Options, "bench", arguments).only]
    figures: list[Figure] = []
    for name in tracked(parts, "Measuring"):
        try:
            figures += PARTS[name]()
        except MissingExtraError as error:
            print(f"Skipped {name}. {error}", file=sys.stderr)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print_table(["Measure", "Result", "Target", "", ""], map(_row, figures))
