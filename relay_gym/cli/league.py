import dataclasses
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.runs import RunOptions, announce, resumable
from relay_gym.core.layout import layout_of
from relay_gym.errors import InputError
from relay_gym.metrics.listing import CUSTOM_METRICS, require_same
from relay_gym.policies.names import as_path
from relay_gym.scenario.flags import scenario_flags
from relay_gym.scenario.loading import shield_by_default
from relay_gym.training.league import League, LeaguePlan


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    """Train a relay against a growing pool of learned attackers. Ctrl-C saves and stops.

    Example: relay-gym league --rounds 3 --jobs 2 --out runs/league

      --scenario NAME      a preset or a TOML file; by default, field
      --out FOLDER         a new or empty folder for the league
      --rounds N           rounds of attack and defence
      --jobs N             runs to train side by side
      --resume FOLDER      go on from a league's last checkpoint

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    plan: tyro.conf.OmitArgPrefixes[LeaguePlan] = dataclasses.field(default_factory=LeaguePlan)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "league", arguments)
    folder = options.folder("league")
    if options.recording():
        raise InputError(
            "A league trains the agents too, which tracks would move. Use `train --tracks`."
        )
    if options.resume:
        league = League.open(folder)
        require_same(CUSTOM_METRICS.get(), league.scenario.metrics)
    else:
        league = League.create(
            folder, options.plan, options.settings, shield_by_default(options.changes)
        )
    with resumable("league", folder):
        league.play(options.jobs, announce)
    law = layout_of(league.scenario).law.name
    scoring = ["--policies", law, as_path(folder), *scenario_flags(league.scenario)]
    print("Score it with:", shlex.join(["relay-gym", "evaluate", *scoring]))
