import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from relay_gym.cli.parsing import parse
from relay_gym.errors import MissingExtraError, require_extra
from relay_gym.files import require_writable, require_written_by_us, write_figure
from relay_gym.paper import spatial
from relay_gym.paper.checks import checks
from relay_gym.paper.experiments import EXPERIMENTS, Flight, fly
from relay_gym.terminal import print_table, tracked

_PICTURES = ("trajectories.png", "q-curves.png", "space.png")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Fly the paper's experiments and print each published figure beside ours.

    In three dimensions, what is expected comes from the theorem of docs/space.md.
    The exit status is 1 on a mismatch.

    Example: relay-gym paper --out figures

      --out FOLDER  where the pictures go
    """

    out: Path = Path("paper-figures")
    """The folder for the trajectories and the q curves."""


def main(arguments: Sequence[str]) -> int:
    options = parse(Options, "paper", arguments)
    require_writable(options.out, folder=True)
    for name in _PICTURES:
        require_written_by_us(options.out / name, "Move it, or choose another --out.")
    flights = {name: fly(EXPERIMENTS[name]) for name in tracked(list(EXPERIMENTS), "Flying")}
    courses = {x: spatial.fly(spatial.TRIALS[x]) for x in tracked(list(spatial.TRIALS), "In 3D")}
    results = [*checks(flights), *spatial.checks(courses)]
    print_table(
        ["Experiment", "Figure", "Expected", "Ours", ""],
        [[*check[:4], "ok" if check.agrees else "MISMATCH"] for check in results],
    )
    mismatches = sum(not check.agrees for check in results)
    print(f"{len(results) - mismatches} of {len(results)} figures agree.")
    try:
        _draw(flights, courses, options.out)
    except MissingExtraError as error:
        print(f"Nothing was drawn. {error}", file=sys.stderr)
    return 1 if mismatches else 0


def _draw(flights: dict[str, Flight], courses: dict[str, spatial.Course], folder: Path) -> None:
    require_extra("render", "matplotlib")
    from relay_gym.paper import plots

    figures = plots.trajectories(flights), plots.q_curves(), plots.courses(courses)
    for name, figure in zip(_PICTURES, figures, strict=True):
        write_figure(folder / name, figure, dpi=100)
        print(f"Drew {folder / name}")
