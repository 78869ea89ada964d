"""A league: new attackers against the current relay, then the relay against all of them.

Every stage is an ordinary run folder, so a league resumes by skipping the finished ones.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from relay_gym.errors import InputError, choice, whole_number
from relay_gym.files import copy_file, read_json, write_json
from relay_gym.policies.loading import POLICY_FILE
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.training.jobs import train_runs
from relay_gym.training.recipe import Recipe
from relay_gym.training.run import SETTINGS_FILE, Run, provenance, require_unused

FORMAT = 1
LEAGUE_FILE = "league.json"
GOALS = {"escape": {"ram_weight": 0.0}, "collision": {"escape_weight": 0.0}}
_SEEDS_PER_LEAGUE = 1_000
_FRESH_EVERY = 4  # rounds
_LATER_LEARNING_RATE = 1e-3  # gentler than the first round's, so that the relay forgets less
_OTHER_SCRIPTS = ("escape", "ram", "dart", "pincer")


@dataclass(frozen=True, kw_only=True)
class LeaguePlan:
    """The size of a league."""

    rounds: int = 16
    """Rounds of attack and defence, after a first relay trained against the scripts alone."""
    role: str = "residual"
    """The relay's role: residual or direct."""
    relay_steps: int = 2_500_000
    """Environment steps for the relay in each round."""
    evader_steps: int = 1_000_000
    """Environment steps for each of a round's two attackers: one to escape, one to collide.
    Every fourth round they start from scratch, with twice as many."""
    seed: int = 0
    """Seed from which each stage takes its own."""

    def checked(self) -> "LeaguePlan":
        return LeaguePlan(
            rounds=whole_number("rounds", self.rounds, 1, 40),
            role=choice("role", self.role, RELAY_ROLES),
            relay_steps=whole_number("relay_steps", self.relay_steps, 1, 10**12),
            evader_steps=whole_number("evader_steps", self.evader_steps, 1, 10**12),
            seed=whole_number("seed", self.seed, 0, 1_000),
        )


@dataclass(frozen=True)
class League:
    folder: Path
    plan: LeaguePlan
    scenario: Scenario

    @classmethod
    def create(cls, folder: Path, plan: LeaguePlan, scenario: Scenario) -> "League":
        league = cls(folder, plan.checked(), scenario)
        require_unused(folder)
        Run.planned(folder, Recipe(role=plan.role), scenario)  # for its checks
        settings = {"plan": dataclasses.asdict(league.plan), "scenario": scenario.to_dict()}
        write_json(folder / LEAGUE_FILE, {"format": FORMAT} | provenance() | settings)
        return league

    @classmethod
    def open(cls, folder: Path) -> "League":
        stored = read_json(folder / LEAGUE_FILE, "league", FORMAT)
        try:
            plan = LeaguePlan(**stored["plan"]).checked()
            return cls(folder, plan, load_scenario(stored["scenario"]))
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"The league {folder / LEAGUE_FILE} is damaged: {error}") from None

    def play(self, jobs: int, announce: Callable[[Run], None]) -> None:
        """Finish every round. The league's own policy file is always its latest relay."""

        def finish(runs: Sequence[Run]) -> None:
            train_runs(runs, jobs)
            for run in runs:
                announce(run)

        attackers: list[Run] = []
        relay = None
        for number in range(self.plan.rounds + 1):
            if relay is not None:
                newest = [self._attacker(number, goal, relay) for goal in GOALS]
                finish(newest)
                attackers += newest
            relay = self._relay(number, relay, attackers)
            finish([relay])
            copy_file(relay.policy_file, self.folder / POLICY_FILE)

    def _attacker(self, number: int, goal: str, relay: Run) -> Run:
        # From scratch, an attacker often misses the hole that a veteran finds at once. But
        # veterans alone would only ever press on one kind of hole.
        is_fresh = (number - 1) % _FRESH_EVERY == 0
        recipe = Recipe(
            role="evader",
            start_from=None if is_fresh else str(self._stage_folder(number - 1, goal)),
            opponent=(str(relay.folder.absolute()),),
            steps=self.plan.evader_steps * (2 if is_fresh else 1),
            seed=self._seed(number, 1 + list(GOALS).index(goal)),
            checkpoints=5,
        )
        return self._stage(number, goal, recipe, self.scenario.replace(**GOALS[goal]))

    def _relay(self, number: int, earlier: Run | None, attackers: Sequence[Run]) -> Run:
        learned = [str(run.folder.absolute()) for run in attackers]
        # The newest count threefold. A third of the worlds keep to `mixed`, to hold the link.
        others = [*learned, *learned[-len(GOALS) :] * 2, *_OTHER_SCRIPTS]
        recipe = Recipe(
            role=self.plan.role,
            opponent=(*others, *["mixed"] * (len(others) // 2)),
            steps=self.plan.relay_steps,
            seed=self._seed(number, 0),
            start_from=None if earlier is None else str(earlier.folder),
            learning_rate=None if earlier is None else _LATER_LEARNING_RATE,
            checkpoints=5,
        )
        return self._stage(number, "relay", recipe, self.scenario)

    def _seed(self, number: int, stage: int) -> int:
        """Above the small seeds that people pick, so that their own attacks are new to it."""
        return (self.plan.seed + 1) * _SEEDS_PER_LEAGUE + 3 * number + stage

    def _stage_folder(self, number: int, name: str) -> Path:
        return self.folder / f"round-{number}" / name

    def _stage(self, number: int, name: str, recipe: Recipe, scenario: Scenario) -> Run:
        folder = self._stage_folder(number, name)
        if (folder / SETTINGS_FILE).exists():
            return Run.open(folder)
        return Run(folder, recipe.completed(), scenario).create()
