"""The baselines that need no learning. Each acts on the relay's observation alone."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relay_gym.core.model.baselines import wide_ramp_law
from relay_gym.core.model.constants import as_record, design_of
from relay_gym.core.model.state import RELAY_BOUNDS, RELAY_VIEW
from relay_gym.errors import InputError, real_number
from relay_gym.files import PathLike, read_json, write_json
from relay_gym.policies.base import BuiltInPolicy, Policy
from relay_gym.scenario import Scenario, load_scenario

ANALYTIC_NAMES = ("bearing", "margin", "tuned", "retreat", "push")
TUNING_FILE = Path(__file__).parent / "weights" / "tuned.json"
TUNING_FORMAT = 1


@dataclass(frozen=True)
class Tuning:
    """The constants of the wide-ramp law, as ratios, so that they carry to other scenarios.
    The defaults are `margin`."""

    gain: float = 1.0  # times the scenario's gain
    margin: float = 1.0  # times the distance that an agent covers in the reaction time
    advance: float = 0.0  # times the agents' speed
    weak_link: float = 1.0  # share of the link range at which the advance begins
    link_ramp: float = 1.0  # further share over which it builds up


class AnalyticPolicy(BuiltInPolicy):
    """One of ANALYTIC_NAMES or, with a `tuning`, the wide-ramp law under any name."""

    observation_size = len(RELAY_BOUNDS)
    scenario: Scenario
    tuned_for: Scenario | None = None

    def __init__(self, name: str, scenario: Scenario, tuning: Tuning | None = None) -> None:
        self.kind = name if tuning is None else "tuned"
        if tuning is None and name == "tuned":
            tuning = load_tuning(TUNING_FILE, scenario).tuning
        self.name, self.scenario = name, scenario
        self.tuning: Tuning = tuning or Tuning()
        self.role = "residual" if self.kind == "push" else "direct"
        self._design = as_record(design_of(scenario))

    def act(self, observations: np.ndarray) -> np.ndarray:
        views = np.ascontiguousarray(observations, np.float32).view(RELAY_VIEW)[:, 0]
        actions = np.zeros((len(views), 2), np.float32)
        if self.kind == "bearing":
            actions[:, 0], actions[:, 1] = views["base_x"], views["base_y"]
        elif self.kind in ("retreat", "push"):
            actions[:, 0] = 1 if self.kind == "push" else -1
        else:
            wide_ramp_law(self._design, views, actions, *self._law_constants())
        return actions

    def _law_constants(self) -> tuple[float, float, float, float, float]:
        s, tuning = self.scenario, self.tuning
        full_alert = s.safe_distance + min(tuning.margin, widest_margin(s)) * _reach(s)
        gain, advance = tuning.gain * s.effective_gain, tuning.advance * s.agent_speed
        return gain, full_alert, advance, tuning.weak_link, tuning.link_ramp

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        fitted = AnalyticPolicy(self.name, scenario, self.tuning if self.kind == "tuned" else None)
        fitted.tuned_for, fitted.tracks = self.tuned_for, self.tracks
        return Policy.fitted(fitted, scenario, wanted)

    def save(self, path: PathLike) -> None:
        """Write its tuning, as fitted to its scenario."""
        fitting = {"scenario": self.scenario.to_dict(), "tracks": self.tracks}
        constants = dataclasses.asdict(self.tuning)
        write_json(path, {"format": TUNING_FORMAT, "constants": constants} | fitting)


def _reach(s: Scenario) -> float:
    """The relay starts to answer after a step and the delay, and is under way by half the lag."""
    return s.agent_speed * (s.dt + s.delay + s.lag / 2)


def widest_margin(s: Scenario) -> float:
    """At this margin the ramp is as far out as the range sensor reaches."""
    return 0.99 * (s.range_unit - s.safe_distance) / _reach(s)


def load_tuning(path: PathLike, scenario: Scenario) -> AnalyticPolicy:
    stored = read_json(path, "tuning", TUNING_FORMAT)
    try:
        given = stored["constants"]
        constants = {name: real_number(name, given[name], 0, 1e6) for name in vars(Tuning())}
        real_number("link_ramp", constants["link_ramp"], 1e-6, 1e6)
        policy = AnalyticPolicy(str(path), scenario, Tuning(**constants))
        policy.tuned_for = load_scenario(dict(stored["scenario"])) if "scenario" in stored else None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a whole tuning from `relay-gym tune`: {error}") from None
    policy.tracks = stored.get("tracks")
    return policy


def is_bearing(policy: Policy) -> bool:
    """Whether a zero residual can stand in for `policy`."""
    return isinstance(policy, AnalyticPolicy) and policy.kind == "bearing"
