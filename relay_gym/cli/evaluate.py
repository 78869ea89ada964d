import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from relay_gym.cli.parsing import WithSetup, parse
from relay_gym.core.layout import layout_of
from relay_gym.errors import InputError
from relay_gym.evaluation import table
from relay_gym.evaluation.comparison import compare
from relay_gym.evaluation.report import require_reportable, write_report
from relay_gym.files import require_writable
from relay_gym.terminal import output


@dataclass(frozen=True, kw_only=True)
class Options(WithSetup):
    """Compare relay policies on the same episodes.

    Example: relay-gym evaluate --policies tuned robust push+shield --opponent plan-escape

      --policies NAME ...  names, run folders or files; add +mpc or +shield to any
      --scenario NAME      a preset or a TOML file; by default, the learned policies' own, or field
      --terrain FILE       a height map to play over
      --episodes N         for each policy: 1,000, or 32 against a planner
      --opponent NAME      a behaviour, an evader, plan-escape or plan-ram
      --full               print every figure, and the paired differences
      --json FILE          write the figures
      --report FOLDER      write an HTML report with further studies

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    policies: tuple[str, ...] | None = None
    """Names, run folders or files; add +mpc or +shield to any. By default, the scenario's baselines
    and a learned policy."""
    episodes: int | None = None
    """Episodes for each policy: 1,000, or 32 against a planner."""
    seed: int = 0
    """Seed of the first episode."""
    baseline: str | None = None
    """The policy that differences are taken from. By default, the first."""
    full: bool = False
    """Print every figure, and the paired differences."""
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
    lineup = options.lineup(options.policies, options.baseline)
    for attacker in options.attackers:
        dataclasses.replace(lineup.setup, opponent=attacker, tracks=None).check()

    comparison = compare(lineup, options.episodes, options.seed)
    if options.json:
        comparison.save_json(options.json)
    table.show(comparison, output(), options.full)
    if options.report:
        print("Report:", write_report(comparison, options.report, options.attackers))
    if (
        options.policies is None
        and options.role != "evader"
        and (rival := layout_of(comparison.scenario).rival)
    ):
        print(f"The baseline to beat is slower to score. Add it: --policies {rival} ...")
