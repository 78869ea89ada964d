import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from relay_gym.cli.parsing import WithHoldout, parse
from relay_gym.cli.runs import show_beside
from relay_gym.core.layout import layout_of
from relay_gym.errors import InputError
from relay_gym.evaluation.match import Setup
from relay_gym.files import require_writable
from relay_gym.policies.names import as_path
from relay_gym.terminal import progress_of
from relay_gym.training.tuning import tune


@dataclass(frozen=True, kw_only=True)
class Options(WithHoldout):
    """Fit `tuned`, in 3D `orbit`, or with a radio `bridge` to a scenario, and save the policy.

    Example: relay-gym tune --scenario drone --out tuned-drone.json

      --scenario NAME      a preset or a TOML file; by default, field
      --out FILE           a new file for the policy
      --effort N           scales the episodes that each candidate plays
      --opponent NAME      the agents' behaviour or policy

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    out: Path = Path("tuned.json")
    """A new file for the policy."""
    opponent: str | None = None
    """The agents' behaviour or policy. By default, the scenario's behaviour."""
    effort: float = 1.0
    """Scales the episodes that each candidate plays, and so the time."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "tune", arguments)
    if options.out.exists():
        raise InputError(f"{shlex.quote(str(options.out))} exists already. Choose another --out.")
    require_writable(options.out)
    data = options.data()
    fitting, scoring = data.parts if data else (None, None)
    setup = Setup(options.settings, options.opponent, fitting)
    if setup.planner:
        raise InputError("A planner is too slow to tune against. Take 'hunter'.")
    setup.check()
    law = layout_of(options.settings).law
    with progress_of("Tuning", law.generations + 1) as progress:
        policy = tune(setup, options.effort, progress)
    policy.save(options.out)
    print(f"Wrote {options.out}: {', '.join(f'{k}={v:g}' for k, v in vars(policy.tuning).items())}")
    out = as_path(options.out)
    show_beside(["bearing", law.name, out], Setup(options.settings, options.opponent, scoring))
