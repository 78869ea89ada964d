"""What `train` and `league` share: where a run goes, how it resumes, and how it reports."""

import contextlib
import shlex
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay_gym.cli.parsing import WithHoldout
from relay_gym.envs.opponents import source_of
from relay_gym.errors import InputError, require_extra, whole_number
from relay_gym.evaluation import table
from relay_gym.evaluation.comparison import DEFAULT_EPISODES, evaluate
from relay_gym.evaluation.match import Setup
from relay_gym.policies.names import MPC, as_shipped, as_typed, split_suffixes
from relay_gym.scenario.flags import scenario_flags
from relay_gym.terminal import output
from relay_gym.tracks.options import tracks_flags
from relay_gym.training.run import Run

_BODY_STEPS = 2_400_000
_PLANNING_COST = 25  # of a step against a relay with +mpc, in plain ones


@dataclass(frozen=True, kw_only=True)
class RunOptions(WithHoldout):
    out: Path | None = None
    """A new or empty folder for the results. By default, a new one under runs/."""
    resume: Path | None = None
    """Go on with this folder from its last checkpoint, with the settings stored in it."""
    jobs: int = 1
    """Runs to train side by side, one core each."""

    def folder(self, name: str) -> Path:
        """Return the folder to work in, once the options are known to be usable."""
        require_extra(
            "train", "stable_baselines3", "tensorboard", "joblib", "filelock", "pytorch_optimizer"
        )
        whole_number("jobs", self.jobs, 1, 1024)
        if self.resume is None:
            return self.out or Path("runs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
        if self.stated - {"resume", "jobs"}:
            raise InputError("--resume keeps the stored settings: only --jobs can go with it.")
        return self.resume


@contextlib.contextmanager
def resumable(command: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        again = f"relay-gym {command} --resume {shlex.quote(str(folder))}"
        print(f"Stopped and saved. Go on with: {again}", file=sys.stderr)
        raise


def show_beside(policies: list[str], setup: Setup) -> None:
    """Print the table of `evaluate`, over as many episodes as take a moment, and its command.
    A name among the `policies`, or as the opponent, means the shipped policy."""
    scenario = setup.scenario
    body_steps = scenario.steps * (scenario.n_agents + 1)
    opponent = source_of(setup.opponent)
    opponent, named = (
        opponent and as_shipped(opponent),
        {as_typed(x): x for x in map(as_shipped, policies)},
    )
    settings: dict[str, Any] = {} if setup.shield_by_default else {"shield": False}
    body_steps *= _PLANNING_COST if MPC in split_suffixes(opponent or "")[1] else 1
    comparison = evaluate(
        named,
        episodes=min(max(_BODY_STEPS // body_steps, 2), DEFAULT_EPISODES),
        scenario=scenario,
        opponent=opponent,
        tracks=setup.tracks,
        role="evader" if setup.scores_agents else None,
        **settings,
    )
    print()
    table.show(comparison, output(), full=False)
    words = ["relay-gym", "evaluate", "--policies", *named]
    words += ["--opponent", as_typed(opponent)] if opponent else []
    words += ["--no-shield"] if settings else []
    words += ["--role", "evader"] if setup.scores_agents else []
    print(
        "Score it with:", shlex.join(words + tracks_flags(setup.tracks) + scenario_flags(scenario))
    )


def announce(run: Run) -> None:
    first, last = run.curve()[0], run.curve()[-1]
    served = f"served {first['served']:.3f} -> {last['served']:.3f}, " if "served" in first else ""
    print(
        f"{run.folder}: {run.steps_done:,} steps; {served}"
        f"FoV retention {first['fov_retention']:.3f} -> {last['fov_retention']:.3f}, "
        f"episodes with a collision {first['collided']:.1%} -> {last['collided']:.1%}, "
        f"relay's return {first['return']:.1f} -> {last['return']:.1f}",
        flush=True,
    )
