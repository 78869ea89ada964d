"""The report's further measurements: other opponents, and sweeps over the scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import InputError
from relay_gym.evaluation.comparison import name_of
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.results import Comparison, as_json, estimates_of
from relay_gym.evaluation.statistics import Estimate
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import BEHAVIOURS, Scenario
from relay_gym.terminal import tracked

Column = dict[str, dict[str, Estimate]]  # for each policy, for each measure

SWEEP_LABELS = {
    "gain": "Gain of the law (m/s)",
    "delay": "Sensing delay (s)",
    "relay_speed": "Speed cap (m/s)",
    "n_agents": "Team size",
}


@dataclass(frozen=True)
class Studies:
    behaviours: dict[str, Column]
    opponents: dict[str, Column]
    sweeps: dict[str, dict[float, Column]]
    left_out: list[str]

    def to_dict(self) -> dict[str, Any]:
        def plain(columns: dict[Any, Column]) -> dict[str, Any]:
            return {
                str(key): {name: as_json(estimates) for name, estimates in column.items()}
                for key, column in columns.items()
            }

        return {
            "behaviours": plain(self.behaviours),
            "opponents": plain(self.opponents),
            "sweeps": {setting: plain(points) for setting, points in self.sweeps.items()},
            "left_out": self.left_out,
        }


def _sweep_values(scenario: Scenario) -> dict[str, list[float]]:
    return {
        "gain": [round(scenario.critical_gain * ratio, 6) for ratio in (0.5, 0.75, 1, 1.5, 2)],
        "delay": [0.0, 0.15, 0.3, 0.45, 0.6],
        "relay_speed": [round(scenario.agent_speed * ratio, 6) for ratio in (1, 1.2, 1.4, 1.7, 2)],
        "n_agents": [1, 2, 3, 5, 10],
    }


def run_studies(comparison: Comparison, attackers: Sequence[Opponent]) -> Studies:
    scenario, opponent = comparison.scenario, comparison.opponent
    studies = Studies({}, {}, {setting: {} for setting in SWEEP_LABELS}, [])
    jobs: list[tuple[dict[Any, Column], Any, Opponent, Scenario]] = []

    def plan(columns: dict[Any, Column], key: Any, against: Opponent, **changes: Any) -> None:
        changed = scenario.replace(**changes)
        Game("residual", changed, against)
        jobs.append((columns, key, against, changed))

    def plan_if_possible(label: str, *job: Any, **changes: Any) -> None:
        try:
            plan(*job, **changes)
        except InputError as error:
            studies.left_out.append(f"{label}: {error}")

    for behaviour in BEHAVIOURS:
        plan(studies.behaviours, behaviour, behaviour)
    plan(studies.opponents, comparison.opponent_name, opponent)
    for name in ("mixed", "escape", "ram", "pincer", "evader"):
        if name != comparison.opponent_name:
            plan_if_possible(f"The opponent {name}", studies.opponents, name, name)
    for k, attacker in enumerate(attackers, 1):
        taken = any(job[0] is studies.opponents and job[1] == name_of(attacker) for job in jobs)
        plan(studies.opponents, name_of(attacker) + (f" #{k}" if taken else ""), attacker)
    for setting, values in _sweep_values(scenario).items():
        for value in values:
            points, change = studies.sweeps[setting], {setting: value}
            plan_if_possible(f"{setting}={value:g}", points, value, opponent, **change)

    for columns, key, against, changed in tracked(jobs, "Report"):
        columns[key] = {}
        for name, result in comparison.policies.items():
            policy = result.entrant.policy.fitted(changed, RELAY_ROLES)
            episodes = play_episodes(policy, against, changed, comparison.seeds)
            columns[key][name] = estimates_of(episodes)
    return studies
