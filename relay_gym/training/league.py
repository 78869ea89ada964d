"""A league: new attackers against the current relay, then the relay against all of them.

Every stage is an ordinary run folder, so a league resumes by skipping the finished ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError, choice, real_number, whole_number
from relay_gym.files import copy_file, remove_scratch, write_json
from relay_gym.migrations import read_stored, stamped
from relay_gym.policies.names import POLICY_FILE, RUN_FILE, is_name
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.training.jobs import train_runs
from relay_gym.training.recipe import recipe_for
from relay_gym.training.run import Run, inheriting, provenance, stored_source

LEAGUE_FILE = "league.json"
GOALS = {"escape": {"ram_weight": 0.0}, "collision": {"escape_weight": 0.0}}
_SEEDS_PER_LEAGUE = 1_000
# Later rounds only adjust the first relay, so they learn and explore more gently.
_ADJUSTING: dict[str, Any] = {"learning_rate": 1e-3, "log_std": -1.3}
_ELSEWHERE = {"relay_steps": 2e6, "evader_steps": 1e6, "caution": 1.0, "link_emphasis": 7.0}
_OVER_TERRAIN = {"relay_steps": 15e6, "evader_steps": 2e6, "caution": 0.0, "link_emphasis": 4.0}
_OTHER_SCRIPTS = ("escape", "ram", "dart", "pincer")


@dataclass(frozen=True, kw_only=True)
class LeaguePlan:
    """The settings of a league."""

    rounds: int = 2
    """Rounds of attack and defence, after a first relay trained against the scripts alone."""
    role: str = "residual"
    """The relay's role: residual or direct."""
    relay_steps: int | None = None
    """Environment steps for the relay in each round: 2M, or 15M over terrain. The first relay takes
    three times as many."""
    evader_steps: int | None = None
    """Environment steps for each attacker: 1M, or 2M over terrain. An attacker that starts from
    scratch takes twice as many."""
    caution: float | None = None
    """Added to the relay's risk_weight after the first round: 1, or 0 over terrain. It guards
    against attacks that have not been found yet, at a cost in link retention."""
    link_emphasis: float | None = None
    """Multiplies the relay's two link penalties after the first round: 7, or 4 over terrain, or 1
    with a radio. Without it, each attack pushes the relay back until it gives up the link."""
    start_from: str | None = None
    """A run folder, a .npz or a shipped policy, which takes the first relay's place."""
    seed: int = 0
    """The seed from which each stage's seed is derived."""

    def checked(self, scenario: Scenario) -> Any:
        """Return these options, checked and with the defaults filled in."""
        defaults = _OVER_TERRAIN if scenario.terrain else _ELSEWHERE
        if scenario.frequency_ghz:
            defaults = defaults | {"link_emphasis": 1.0}
        given = defaults | {name: value for name, value in vars(self).items() if value is not None}
        return LeaguePlan(
            rounds=whole_number("rounds", self.rounds, 1, 40),
            role=choice("role", self.role, RELAY_ROLES),
            relay_steps=whole_number("relay_steps", given["relay_steps"], 1, 10**12),
            evader_steps=whole_number("evader_steps", given["evader_steps"], 1, 10**12),
            caution=real_number("caution", given["caution"], 0, 1_000),
            link_emphasis=real_number("link_emphasis", given["link_emphasis"], 0, 1_000),
            start_from=self.start_from,
            seed=whole_number("seed", self.seed, 0, 1_000),
        )


@dataclass(frozen=True)
class League:
    folder: Path
    plan: Any  # a checked `LeaguePlan`
    scenario: Scenario
    planar_rules: bool = False  # whether it has the plane's stages and recipes wherever it plays
    shield_by_default: bool = True

    @classmethod
    def create(
        cls, folder: Path, plan: LeaguePlan, scenario: Scenario, shield_by_default: bool = True
    ) -> "League":
        checked = plan.checked(scenario)
        # This checks the folder, the scenario and what it starts from, which may bring a shield.
        stated = {"role": plan.role, "start_from": plan.start_from}
        scenario = Run.planned(folder, stated, scenario, None, shield_by_default).scenario
        start = plan.start_from and stored_source(plan.start_from, folder)
        settings = {
            "plan": vars(checked) | {"start_from": start},
            "scenario": scenario.to_dict(),
            "planar_rules": False,
            "shield_by_default": shield_by_default,
        }
        write_json(folder / LEAGUE_FILE, stamped("league", provenance() | settings))
        return cls(folder, checked, scenario, False, shield_by_default)

    @classmethod
    def open(cls, folder: Path) -> "League":
        stored = read_stored("league", folder / LEAGUE_FILE)
        try:
            scenario, plan = load_scenario(stored["scenario"]), dict(stored["plan"])
            if (start := plan.get("start_from")) and not is_name(start):
                plan["start_from"] = str(folder / start)
            rules = stored["planar_rules"], stored["shield_by_default"]
            return cls(folder, LeaguePlan(**plan).checked(scenario), scenario, *rules)
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"The league {folder / LEAGUE_FILE} is damaged: {error}") from None

    @property
    def _goals(self) -> list[str]:
        proved = not self.planar_rules and self.scenario.guarantees()["shield_collision"].holds
        return [goal for goal in GOALS if not (proved and goal == "collision")]

    @property
    def _in_town(self) -> bool:
        return not self.planar_rules and self.scenario.terrain is not None

    def play(self, jobs: int, announce: Callable[[Run], None]) -> None:
        """Play every remaining round. The policy file at the top of the league's folder is always
        its latest relay."""

        def finish(runs: Sequence[Run]) -> None:
            train_runs(runs, jobs)
            for run in runs:
                announce(run)

        def finished(relay: Run) -> str:
            finish([relay])
            copy_file(relay.policy_file, self.folder / POLICY_FILE)
            return str(relay.folder.absolute())

        remove_scratch(self.folder)
        attackers: list[Run] = []
        relay = self.plan.start_from or finished(self._first_relay())
        for number in range(1, self.plan.rounds + 1):
            newest = [self._attacker(number, goal, relay) for goal in self._goals]
            finish(newest)
            attackers += newest
            relay = finished(self._later_relay(number, relay, attackers))

    def _attacker(self, number: int, goal: str, relay: str) -> Run:
        # A successful attacker finds weaknesses that a new one misses. A failed one is stuck.
        last = Run.open(self._stage_folder(number - 1, goal)) if number > 1 else None
        veteran = str(last.folder) if last and _broke_through(last) else None
        recipe = {
            "role": "evader",
            "opponent": (relay,),
            "steps": self.plan.evader_steps * (1 if veteran else 2),
            "seed": self._seed(number, 1 + list(GOALS).index(goal)),
            "start_from": veteran,
        }
        return self._stage(number, goal, recipe, self.scenario.replace(**GOALS[goal]))

    def _first_relay(self) -> Run:
        recipe = {
            "role": self.plan.role,
            "steps": 3 * self.plan.relay_steps,
            "seed": self._seed(0, 0),
        }
        return self._stage(0, "relay", recipe, self.scenario)

    def _later_relay(self, number: int, earlier: str, attackers: Sequence[Run]) -> Run:
        learned = [str(run.folder.absolute()) for run in attackers]
        # The newest count threefold. Half of the worlds keep to `mixed`, to hold the link.
        scripts = ("escape", "hide") if self._in_town else _OTHER_SCRIPTS
        others = [*learned, *learned[-len(self._goals) :] * 2, *scripts]
        recipe = dict(
            role=self.plan.role,
            opponent=(*others, *["mixed"] * len(others)),
            steps=self.plan.relay_steps,
            seed=self._seed(number, 0),
            start_from=earlier,
            **_ADJUSTING,
        )
        scenario, plan = self.scenario, self.plan
        weighted = scenario.replace(
            risk_weight=scenario.risk_weight + plan.caution,
            link_weight=scenario.link_weight * plan.link_emphasis,
            stretch_weight=scenario.stretch_weight * plan.link_emphasis,
        )
        return self._stage(number, "relay", recipe, weighted)

    def _seed(self, number: int, stage: int) -> int:
        """Return a stage's seed. It is above the small seeds that people pick, so that an attack
        they train is new to the league's relay."""
        return (self.plan.seed + 1) * _SEEDS_PER_LEAGUE + 3 * number + stage

    def _stage_folder(self, number: int, name: str) -> Path:
        return self.folder / f"round-{number}" / name

    def _stage(self, number: int, name: str, stated: dict[str, Any], scenario: Scenario) -> Run:
        folder = self._stage_folder(number, name)
        if (folder / RUN_FILE).exists():
            return Run.open(folder)
        stated = inheriting(stated) | {"checkpoints": 5}
        if self._in_town:  # where the defaults of `train` were found
            recipe = recipe_for(scenario, stated)
        else:
            recipe = recipe_for(None, stated, league=True)
        return Run(folder, recipe, scenario, None, self.shield_by_default).create()


def _broke_through(attacker: Run) -> bool:
    scores = attacker.curve()[-1]
    return scores["fov_retention"] < 0.98 or scores["collided"] > 0.02
