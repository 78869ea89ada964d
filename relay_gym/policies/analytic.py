"""The baselines that need no learning. All fly the relay directly, from its observation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relay_gym.core.baselines import wide_ramp_law
from relay_gym.core.constants import constants_of
from relay_gym.core.observing import RELAY_BOUNDS, RELAY_VIEW
from relay_gym.files import read_json
from relay_gym.policies.base import Policy
from relay_gym.scenario import Scenario

ANALYTIC_NAMES = ("bearing", "margin", "tuned", "retreat")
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


class AnalyticPolicy(Policy):
    role = "direct"
    observation_size = len(RELAY_BOUNDS)
    scenario: Scenario

    def __init__(self, name: str, scenario: Scenario, tuning: Tuning | None = None) -> None:
        if tuning is None and name == "tuned":
            tuning = Tuning(**read_json(TUNING_FILE, "tuning", TUNING_FORMAT)["constants"])
        self.name, self.scenario, self.tuning = name, scenario, tuning or Tuning()
        self._constants = constants_of(scenario)

    def act(self, observations: np.ndarray) -> np.ndarray:
        views = np.ascontiguousarray(observations).view(RELAY_VIEW)[:, 0]
        actions = np.zeros((len(views), 2), np.float32)
        if self.name == "bearing":
            actions[:, 0], actions[:, 1] = views["base_x"], views["base_y"]
        elif self.name == "retreat":
            actions[:, 0] = -1
        else:
            wide_ramp_law(self._constants, views, actions, *self._law_constants())
        return actions

    def _law_constants(self) -> tuple[float, float, float, float, float]:
        s, tuning = self.scenario, self.tuning
        # The relay starts to answer after a step and the delay, and is under way by half the lag.
        reaction_time = s.dt + s.delay + s.lag / 2
        room = 0.99 * (s.range_unit - s.safe_distance)
        full_alert = s.safe_distance + min(tuning.margin * s.agent_speed * reaction_time, room)
        gain, advance = tuning.gain * s.effective_gain, tuning.advance * s.agent_speed
        return gain, full_alert, advance, tuning.weak_link, tuning.link_ramp

    def fitted(self, scenario: Scenario, wanted: Sequence[str]) -> Policy:
        return Policy.fitted(AnalyticPolicy(self.name, scenario, self.tuning), scenario, wanted)


def is_bearing(policy: Policy) -> bool:
    """Whether a zero residual can stand in for `policy`."""
    return isinstance(policy, AnalyticPolicy) and policy.name == "bearing"
