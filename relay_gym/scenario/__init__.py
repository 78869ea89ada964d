"""What is simulated: the settings, the presets, scenario files and what is proved of them."""

from relay_gym.scenario.loading import PRESETS, ScenarioLike, load_scenario, scenario_from
from relay_gym.scenario.settings import Scenario
from relay_gym.scenario.values import BEHAVIOURS

__all__ = ["BEHAVIOURS", "PRESETS", "Scenario", "ScenarioLike", "load_scenario", "scenario_from"]
