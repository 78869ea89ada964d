"""The report: one self-contained page, with its figures as JSON and its episodes as CSV."""

from collections.abc import Sequence
from pathlib import Path

from relay_gym.envs.opponents import Opponent
from relay_gym.errors import require_extra
from relay_gym.evaluation.report.studies import run_studies
from relay_gym.evaluation.results import Comparison
from relay_gym.files import PathLike, require_writable, write_json, write_text

FILES = ("index.html", "results.json", "episodes.csv")


def require_reportable(folder: PathLike) -> None:
    require_extra("render", "matplotlib")
    require_writable(folder, folder=True)
    for name in FILES:
        require_writable(Path(folder, name))


def write_report(
    comparison: Comparison, folder: PathLike, attackers: Sequence[Opponent] = ()
) -> Path:
    """Play the further studies of a `comparison`, write them into `folder`, and return the page.

    `attackers` are more opponents for the relay-by-opponent matrix.
    """
    require_reportable(folder)
    from relay_gym.evaluation.report.page import page

    studies = run_studies(comparison, attackers)
    html, results, episodes = (Path(folder, name) for name in FILES)
    write_json(results, comparison.to_dict() | studies.to_dict())  # first, so no chart costs them
    comparison.save_csv(episodes)
    write_text(html, page(comparison, studies))
    return html
