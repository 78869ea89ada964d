"""The report: one self-contained page, with its figures as JSON and its episodes as CSV."""

import os
from collections.abc import Sequence
from pathlib import Path

from relay_gym.envs.opponents import Opponent
from relay_gym.errors import InputError, require_extra
from relay_gym.evaluation.cities.scores import BenchmarkScores
from relay_gym.evaluation.report.studies import run_studies
from relay_gym.evaluation.results import Comparison
from relay_gym.files import (
    PathLike,
    csv_text,
    json_text,
    keeping_inputs,
    require_writable,
    require_written_by_us,
    write_texts,
)

# Each file of a report, and some text near its beginning that shows it to be ours.
FILES = {
    "index.html": "<title>relay-gym comparison</title>",
    "results.json": ',\n "scenario": {\n  "n_agents": ',
    "episodes.csv": "policy,seed,collided,",
}


def require_reportable(folder: PathLike) -> None:
    require_extra("render", "matplotlib")
    require_writable(folder, folder=True)
    for name, signature in FILES.items():
        require_written_by_us(
            Path(folder, name), "Move it, or give the report another folder.", signature
        )


def write_report(
    comparison: Comparison, folder: PathLike, attackers: Sequence[Opponent] = ()
) -> Path:
    """Run further studies of a `comparison`, write the report into `folder`, and return the path of
    its page.

    `attackers` are more opponents for the relay-by-opponent matrix. An earlier report in the folder
    is replaced whole or not at all, and no other file is.
    """
    if isinstance(comparison, BenchmarkScores):
        raise InputError(
            "A report studies one scenario, and a benchmark has many. Use its save_json, "
            "save_latex or save_figure, or report on one task from `evaluate`."
        )
    if isinstance(attackers, str | os.PathLike):
        attackers = [attackers]
    with keeping_inputs(comparison.inputs):
        require_reportable(folder)
        from relay_gym.evaluation.report.page import page

        studies = run_studies(comparison, attackers)
        html, results, episodes = (Path(folder, name) for name in FILES)
        write_texts(
            {
                results: json_text(comparison.to_dict() | studies.to_dict()),
                episodes: csv_text(comparison._episode_rows()),
                html: page(comparison, studies),
            }
        )
    return html
