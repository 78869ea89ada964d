from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from relay_gym.cli.parsing import WithScenario, parse
from relay_gym.envs.game import Game
from relay_gym.errors import InputError
from relay_gym.evaluation import table
from relay_gym.evaluation.comparison import DEFAULT_POLICIES, evaluate
from relay_gym.evaluation.report import require_reportable, write_report
from relay_gym.files import require_writable
from relay_gym.terminal import output


@dataclass(frozen=True, kw_only=True)
class Options(WithScenario):
    """Compare relay policies on the same episodes.

    Example: relay-gym evaluate --policies tuned residual robust --opponent evader --report report
    """

    policies: tuple[str, ...] = DEFAULT_POLICIES
    """Names (also: direct, robust), run folders, exported policies or SB3 .zip files."""
    episodes: int = 1_000
    """Episodes for each policy."""
    seed: int = 0
    """Seed of the first episode."""
    opponent: str | None = None
    """A behaviour, `evader`, or an evader's run folder. By default, the scenario's behaviour."""
    baseline: str | None = None
    """The policy that differences are taken from. By default, the first."""
    role: str = "residual"
    """residual or direct, for an SB3 .zip that does not state its own."""
    json: Path | None = None
    """Write the figures to this file."""
    report: Path | None = None
    """Write an HTML report with further studies, JSON and per-episode CSV into this folder."""
    attackers: tuple[str, ...] = ()
    """More opponents for the report's relay-by-opponent matrix."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "evaluate", arguments)
    if options.json:
        require_writable(options.json)
    if options.report:
        require_reportable(options.report)
    elif options.attackers:
        raise InputError("--attackers appear only in the report: add --report DIR.")
    for attacker in options.attackers:
        Game("residual", options.settings, attacker)  # refuses a wrong one before any work
    comparison = evaluate(
        options.policies,
        episodes=options.episodes,
        seed=options.seed,
        scenario=options.settings,
        opponent=options.opponent,
        baseline=options.baseline,
        role=options.role,
    )
    if options.json:
        comparison.save_json(options.json)
    table.show(comparison, output())
    if options.report:
        print("Report:", write_report(comparison, options.report, options.attackers))
