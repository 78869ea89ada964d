"""What is simulated: the settings, the presets, scenario files and what is proved of them."""

from relay_gym.scenario.loading import PRESETS, ScenarioLike, load_scenario, scenario_from
from relay_gym.scenario.settings import Scenario

__all__ = ["PRESETS", "Scenario", "ScenarioLike", "load_scenario", "scenario_from"]
