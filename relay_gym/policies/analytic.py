"""The baselines that need no learning. Each acts on the relay's observation alone."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relay_gym.core.layout import layout_of
from relay_gym.core.model.state import record_of
from relay_gym.core.plane.baselines import Tuning as Tuning
from relay_gym.errors import InputError, real_number
from relay_gym.files import PathLike, read_json, write_json
from relay_gym.policies.base import BuiltInPolicy, Policy, elsewhere
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.scenario.loading import learned_in
from relay_gym.tracks.recording import learned_tracks

# For each, a preset in which it plays.
ANALYTIC_HOMES = dict.fromkeys(("bearing", "margin", "tuned", "retreat", "push"), "field")
ANALYTIC_HOMES |= dict.fromkeys(("orbit", "follow"), "town") | {"bridge": "uplink"}
WEIGHTS = Path(__file__).parent / "weights"
TUNING_FILE = WEIGHTS / "tuned.json"
TUNING_FORMAT = 4


class AnalyticPolicy(BuiltInPolicy):
    """One of ANALYTIC_HOMES or, with a `tuning`, its law under any name."""

    scenario: Scenario
    tuning: Any
    compiled = True

    def __init__(self, name: str, scenario: Scenario, tuning: Any = None) -> None:
        layout = layout_of(scenario)
        self._given, laws = tuning, layout.laws
        mine = (x for x in laws if name in (x.name, x.derived_name))
        law = next((x for x in laws if type(tuning) is x.constants), next(mine, laws[-1]))
        self.kind, self._law_name = name if tuning is None else law.name, law.name
        if tuning is None and name == law.derived_name and law.derived:
            tuning = law.derived(scenario)
        elif tuning is None and name == law.name:
            tuning = load_tuning(WEIGHTS / f"{name}.json", scenario).tuning
        bounds = (layout if law is laws[0] else layout.extends or layout).relay_bounds
        self.name, self.scenario, self.tuning = name, scenario, tuning or law.constants()
        self.role = "residual" if self.kind == "push" else "direct"
        self.observation_size, self._outputs = len(bounds), layout.relay_actions
        self._base = [k for k, entry in enumerate(bounds) if entry.startswith("base_")]
        self._view, self._law = record_of(bounds), law.flown(scenario, self.tuning)

    @property
    def home(self) -> Scenario:
        """The scenario that its constants were fitted to, if they were."""
        return self.tuned_for or PRESETS[ANALYTIC_HOMES[self.kind]]

    def act(self, observations: np.ndarray) -> np.ndarray:
        actions = np.zeros((len(observations), self._outputs), np.float32)
        if self.kind == "bearing":
            actions[:, : len(self._base)] = observations[:, self._base]
        elif self.kind in ("retreat", "push"):
            actions[:, 0] = 1 if self.kind == "push" else -1
        else:
            views = np.ascontiguousarray(observations, np.float32).view(self._view)[:, 0]
            self._law(views, actions)
        return actions

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        layout = layout_of(scenario)
        if self.kind not in layout.baselines:
            raise elsewhere(self, scenario)
        fitted = AnalyticPolicy(self.name, scenario, self._given)
        fitted.tuned_for, fitted.tracks = self.tuned_for, self.tracks
        return Policy.fitted(fitted, scenario, wanted)

    def save(self, path: PathLike) -> None:
        """Write its tuning, as fitted to its scenario."""
        fitting = {"scenario": self.scenario.to_dict(), "tracks": self.tracks}
        law = {
            "law": self._law_name,
            "constants": dataclasses.asdict(self.tuning),
        }
        write_json(path, {"format": TUNING_FORMAT} | law | fitting)


def playing_in(name: str, scenario: Scenario) -> Scenario:
    """`scenario` if the baseline of this name plays there, and otherwise one where it does."""
    return scenario if name in layout_of(scenario).baselines else PRESETS[ANALYTIC_HOMES[name]]


def load_tuning(path: PathLike, scenario: Scenario) -> AnalyticPolicy:
    stored = read_json(path, "tuning", TUNING_FORMAT)
    try:
        name, given = stored.get("law", "tuned"), stored["constants"]
        scenario = playing_in(name, scenario)
        laws = layout_of(scenario).laws
        kind = next((law for law in laws if law.name == name), laws[-1]).constants
        constants = {name: real_number(name, given[name], 0, 1e6) for name in vars(kind())}
        real_number("link_ramp", constants.get("link_ramp", 1), 1e-6, 1e6)
        policy = AnalyticPolicy(str(path), scenario, kind(**constants))
        policy.tuned_for = learned_in(stored["scenario"]) if "scenario" in stored else None
        policy.tracks = learned_tracks(stored.get("tracks"))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a whole tuning from `relay-gym tune`: {error}") from None
    return policy
