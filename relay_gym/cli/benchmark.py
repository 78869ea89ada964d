from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse, with_reading
from relay_gym.cli.pictures import checked_picture
from relay_gym.errors import require_extra
from relay_gym.evaluation import table
from relay_gym.evaluation.cities.benchmark import benchmark
from relay_gym.evaluation.cities.tasks import EPISODES
from relay_gym.files import require_writable
from relay_gym.terminal import output
from relay_gym.terrain.options import MapReading


@dataclass(frozen=True, kw_only=True)
class Options:
    """Score relays in six real cities, by one number.

    Example: relay-gym benchmark --policies follow+mpc scout runs/mine --latex table.tex

      --policies NAME ...  names, run folders or files; by default follow, follow+mpc and scout
      --episodes N         of each of the 54 tasks; the standard score has 50
      --cities MAP ...     other maps, for a score that is not the standard one
      --json FILE          write the figures
      --latex FILE         write a table for a paper
      --out FILE           draw a figure for a paper: a .pdf, an .svg or a .png
    """

    policies: tuple[str, ...] | None = None
    """Names, run folders or files; add +mpc to any. By default follow, follow+mpc and scout."""
    episodes: int = EPISODES
    """Episodes of each task."""
    cities: tuple[str, ...] | None = None
    """Other maps to play the same cameras and walkers on."""
    baseline: str | None = None
    """The policy that differences are taken from: follow+mpc if it is scored, or else the first."""
    role: str | None = None
    """residual, direct or generalist, for an SB3 .zip that does not state its own."""
    mpc_effort: float = 1.0
    """Scales how much +mpc tries, and so its time."""
    full: bool = False
    """Print every figure, and every paired difference."""
    json: Path | None = None
    """Write the figures to this file."""
    csv: Path | None = None
    """Write a row for each policy and episode to this file."""
    latex: Path | None = None
    """Write a LaTeX table to this file."""
    out: Path | None = None
    """Draw a figure in this .pdf, .svg or .png file."""
    survey: tyro.conf.OmitArgPrefixes[MapReading] = field(default_factory=MapReading)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "benchmark", arguments)
    for path in filter(None, (options.json, options.csv, options.latex)):
        require_writable(path)
    if options.out:
        checked_picture(options.out, options.out)
        require_extra("render", "matplotlib")
    scores = benchmark(
        options.policies,
        episodes=options.episodes,
        cities=with_reading(options.cities, options.survey, "--cities"),
        baseline=options.baseline,
        role=options.role,
        mpc_effort=options.mpc_effort,
    )
    for file, save in (
        (options.json, scores.save_json),
        (options.csv, scores.save_csv),
        (options.latex, scores.save_latex),
        (options.out, scores.save_figure),
    ):
        if file:
            save(file)
    table.show(scores, output(), options.full)
