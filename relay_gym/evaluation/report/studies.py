"""The report's further measurements: other opponents, and sweeps over the scenario."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relay_gym.core.layout import layout_of
from relay_gym.envs.opponents import Opponent, name_of
from relay_gym.errors import InputError
from relay_gym.evaluation.comparison import PLANNED_EPISODES
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.match import Setup
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.results import Comparison, as_json, effective_size_of, estimates_of
from relay_gym.evaluation.rollout import Episode, recorded
from relay_gym.evaluation.statistics import Estimate
from relay_gym.policies.acting import require_fit
from relay_gym.policies.mismatch import mismatch_note
from relay_gym.policies.names import as_shipped
from relay_gym.roles import RELAY_ROLES
from relay_gym.scenario import Scenario
from relay_gym.terminal import progress_of

Column = dict[str, dict[str, Estimate]]  # for each policy, for each measure

SWEEP_LABELS = {
    "gain": "Gain of the baseline controller (m/s)",
    "tilt_deg": "Camera's tilt (°)",
    "station_height": "Station's mast (m)",
    "demand_mbps": "Demand (Mbit/s)",
    "agent_power_dbm": "Walkers' power (dBm)",
    "relay_power_dbm": "Relay's power (dBm)",
    "delay": "Sensing delay (s)",
    "relay_speed": "Speed cap (m/s)",
    "n_agents": "Team size",
}
_MOST_SHOWN = 4  # policies, in the figure of an episode


@dataclass(frozen=True)
class Studies:
    behaviours: dict[str, Column]
    opponents: dict[str, Column]
    sweeps: dict[str, dict[float, Column]]
    left_out: list[str]
    notes: list[str]
    episodes: dict[str, dict[str, Episode]]  # to draw, under their titles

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
    """Return the values to sweep for each setting. They include the value that the scenario has."""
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
    if scenario.terrain:  # where the law hardly counts, and what the camera can see does
        del values["gain"]
        values = {"tilt_deg": [30, 45, 60, 75, scenario.tilt_deg or 0]} | values
    if scenario.station_height and scenario.station and not scenario.station_position:
        values["station_height"] = [5, 10, 15, 25, scenario.station_height]
    if scenario.demand_mbps:
        values["demand_mbps"] = [scenario.demand_mbps * ratio for ratio in (0.25, 0.5, 1, 1.5, 2)]
        for name in ("agent_power_dbm", "relay_power_dbm"):
            values[name] = [getattr(scenario, name) + change for change in (-10, -5, 0, 5, 10)]
    return {
        name: sorted({round(x, 6) for x in swept} - {math.inf}) for name, swept in values.items()
    }


def run_studies(comparison: Comparison, attackers: Sequence[Opponent]) -> Studies:
    studies = Studies({}, {}, {}, [], [], {})
    jobs = [] if comparison.setup.scores_agents else _planned(comparison, attackers, studies)
    played: dict[tuple[str, int], dict[str, Estimate]] = {}  # a setup may stand in two places
    with progress_of("Report", len(jobs) * len(comparison.policies)) as progress:
        for column, label, setup in jobs:
            seeds = comparison.seeds[: PLANNED_EPISODES if setup.planner else None]
            for name, result in comparison.policies.items():
                with _left_out(studies, f"{label}, for {name}"):
                    if (name, id(setup)) not in played:
                        policy = result.competitor.policy
                        require_fit(policy, setup.scenario, RELAY_ROLES)
                        episodes = play_episodes(policy, setup, seeds, progress)
                        figures = effective_size_of(setup, episodes), measures_of(setup.scenario)
                        played[name, id(setup)] = estimates_of(episodes, *figures)
                    column[name] = played[name, id(setup)]
    returns = np.mean([x.episodes["return"] for x in comparison.policies.values()], axis=0)
    shown = dict(list(comparison.policies.items())[-_MOST_SHOWN:])
    for kind, seed in (
        ("median", comparison._typical_seed()),
        ("worst", comparison.seeds[returns.argmin()]),
    ):
        with _left_out(studies, title := f"The {kind} episode, of seed {seed}"):
            setup = comparison.setup
            studies.episodes[title] = {
                k: recorded(x.competitor, setup, seed) for k, x in shown.items()
            }
    return studies


def _planned(
    comparison: Comparison, attackers: Sequence[Opponent], studies: Studies
) -> list[tuple[Column, str, Setup]]:
    """Return a job for each column that is to be filled in. A job is the column, its name for a
    note, and the setup in which it is played."""
    scored, scenario, jobs = comparison.setup, comparison.scenario, []

    def plan(columns: dict[Any, Column], key: Any, label: str, setup: Callable[[], Setup]) -> None:
        with _left_out(studies, label):
            for attacker in (made := setup()).check():
                note = mismatch_note(attacker, scenario)
                if note and note not in (*comparison.notes, *studies.notes):
                    studies.notes.append(note)
            jobs.append((columns.setdefault(key, {}), label, made))

    def against(opponent: Opponent) -> Setup:
        return dataclasses.replace(scored, opponent=opponent, tracks=None)

    def meet(columns: dict[str, Column], name: str, setup: Setup) -> None:
        plan(columns, name, f"The opponent {name}", lambda: setup)

    def changed(setting: str, value: float) -> Setup:
        fixed = {name: ends for name, ends in scenario.randomize.items() if name != setting}
        new = scenario.replace(**{setting: value}, randomize=fixed)
        return dataclasses.replace(against(None) if scored.planner else scored, scenario=new)

    scripted = {behaviour: against(behaviour) for behaviour in scenario.known_behaviours}
    for behaviour, setup in scripted.items():
        meet(studies.behaviours, behaviour, setup)
    studies.opponents[comparison.opponent_name] = {
        name: result.estimates for name, result in comparison.policies.items()
    }
    for name in ("mixed", "escape", "ram", "pincer", *layout_of(scenario).attackers):
        if name not in studies.opponents:
            meet(studies.opponents, name, scripted.get(name) or against(as_shipped(name)))
    for k, attacker in enumerate(attackers, 1):
        name, setup = name_of(attacker), against(attacker)
        setup.check()
        meet(studies.opponents, f"{name} #{k}" if name in studies.opponents else name, setup)
    if any(setup.planner for *_, setup in jobs) and len(comparison.seeds) > PLANNED_EPISODES:
        studies.notes.append(f"A planner's column has the first {PLANNED_EPISODES} episodes.")
    if scored.planner:
        studies.notes.append(
            "The sweeps play the scenario's behaviour: a planner would take hours."
        )
    for setting, values in _sweep_values(scenario).items():
        for value in values:
            points = studies.sweeps.setdefault(setting, {})
            plan(points, value, f"{setting}={value:g}", functools.partial(changed, setting, value))
    return jobs


@contextlib.contextmanager
def _left_out(studies: Studies, label: str) -> Iterator[None]:
    """Catch any error in a study, and note that study as left out. A user's controller may fail in
    any way in a world that it was not written for."""
    try:
        yield
    except Exception as error:
        studies.left_out.append(
            f"{label}: {error if isinstance(error, InputError) else repr(error)}"
        )
