"""Measure speed and memory through the public interfaces, against references in the same run.

Keep the machine idle. Name some parts to measure only those: python baselines/speed single batch
"""

import argparse
import os
import platform
import sys

from cities import cities
from observing import observations
from planning import planning
from processes import footprint, start_up, training
from radio import radio
from scoring import evaluation, ppo_share
from stepping import batch, features, network, pilot, rendering, scaling, single
from timing import Figure
from worlds import maps, metrics, perspective, town

from relay_gym.errors import MissingExtraError
from relay_gym.terminal import print_table, tracked

PARTS = {
    part.__name__: part
    for part in (
        *(single, batch, features, network, pilot, scaling, footprint, start_up, evaluation),
        *(town, metrics, observations, planning, radio, cities, maps, rendering, perspective),
        *(training, ppo_share),
    )
}


def _row(figure: Figure) -> list[str]:
    unit = figure.unit if figure.unit[0] in "×%" else f" {figure.unit}"
    target = f"{'at least' if figure.at_least else 'at most'} {figure.target:g}"
    verdict = "met" if figure.met else "MISSED"
    return [figure.measure, f"{figure.value:.3g}{unit}", target, verdict, figure.detail]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {' '.join(PARTS)}")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)!r}")
    figures: list[Figure] = []
    for name in tracked(parts, "Measuring"):
        try:
            figures += PARTS[name]()
        except MissingExtraError as error:
            print(f"Skipped {name}. {error}", file=sys.stderr)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print_table(["Measure", "Result", "Target", "", ""], map(_row, figures))


if __name__ == "__main__":
    main()
