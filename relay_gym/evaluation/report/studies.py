"""The report's further measurements: other opponents, and sweeps over the scenario."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from relay_gym.core.layout import layout_of
from relay_gym.envs.opponents import Opponent
from relay_gym.errors import InputError
from relay_gym.evaluation.comparison import PLANNED_EPISODES
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.lineup import name_of
from relay_gym.evaluation.match import Arena
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.results import Comparison, as_json, estimates_of, worth_of
from relay_gym.evaluation.statistics import Estimate
from relay_gym.policies.misfit import misfit
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.terminal import progress_of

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
    notes: list[str]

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
            "study_notes": self.notes,
        }


def _sweep_values(scenario: Scenario) -> dict[str, list[float]]:
    """Each sweep passes through the scenario's own value."""
    speed, cap = scenario.agent_speed, scenario.relay_speed
    caps = [speed * ratio for ratio in (1, 1.2, 1.4, 1.7, 2)]
    caps = [cap * ratio for ratio in (0.5, 0.75, 1, 1.25)] if 2 * speed < cap < math.inf else caps
    gains = [scenario.critical_gain * ratio for ratio in (0.5, 0.75, 1, 1.5, 2)]
    values: dict[str, list[float]] = {
        "gain": [*gains, scenario.effective_gain],
        "delay": [0.0, 0.15, 0.3, 0.45, 0.6, scenario.delay],
        "relay_speed": [*caps, cap],
        "n_agents": [1, 2, 3, 5, 10, scenario.n_agents],
    }
    return {name: sorted({round(x, 6) for x in own} - {math.inf}) for name, own in values.items()}


def run_studies(comparison: Comparison, attackers: Sequence[Opponent]) -> Studies:
    own, scenario = comparison.arena, comparison.scenario
    studies = Studies({}, {}, {setting: {} for setting in SWEEP_LABELS}, [], [])
    jobs: list[tuple[dict[Any, Column], Any, Arena]] = []

    def plan(columns: dict[Any, Column], key: Any, arena: Arena) -> None:
        for attacker in arena.check():
            note = misfit(attacker, scenario)
            if note and note not in (*comparison.notes, *studies.notes):
                studies.notes.append(note)
        columns[key] = {}
        jobs.append((columns, key, arena))

    def against(opponent: Opponent) -> Arena:
        return dataclasses.replace(own, opponent=opponent, tracks=None)

    for behaviour in scenario.known_behaviours:
        plan(studies.behaviours, behaviour, against(behaviour))
    studies.opponents[comparison.opponent_name] = {
        name: result.estimates for name, result in comparison.policies.items()
    }
    for name in ("mixed", "escape", "ram", "pincer", *layout_of(scenario).attackers):
        if name not in studies.opponents:
            with _left_out(studies, f"The opponent {name}"):
                plan(studies.opponents, name, against(name))
    for k, attacker in enumerate(attackers, 1):
        name = name_of(attacker)
        plan(
            studies.opponents,
            f"{name} #{k}" if name in studies.opponents else name,
            against(attacker),
        )
    if any(arena.planner for *_, arena in jobs) and len(comparison.seeds) > PLANNED_EPISODES:
        studies.notes.append(f"A planner's column has the first {PLANNED_EPISODES} episodes.")
    if own.planner:
        studies.notes.append(
            "The sweeps play the scenario's behaviour: a planner would take hours."
        )
    swept = against(None) if own.planner else own
    for setting, values in _sweep_values(scenario).items():
        fixed = {name: ends for name, ends in scenario.randomize.items() if name != setting}
        for value in values:
            with _left_out(studies, f"{setting}={value:g}"):
                changed = scenario.replace(**{setting: value}, randomize=fixed)
                plan(studies.sweeps[setting], value, dataclasses.replace(swept, scenario=changed))

    with progress_of("Report", len(jobs) * len(comparison.policies)) as progress:
        for columns, key, arena in jobs:
            seeds = comparison.seeds[: PLANNED_EPISODES if arena.planner else None]
            for name, result in comparison.policies.items():
                policy = result.entrant.policy.fitted(arena.scenario, RELAY_ROLES)
                episodes = play_episodes(policy, arena, seeds, progress)
                columns[key][name] = estimates_of(
                    episodes, worth_of(arena, episodes), measures_of(arena.scenario)
                )
    return studies


@contextlib.contextmanager
def _left_out(studies: Studies, label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        studies.left_out.append(f"{label}: {error}")
