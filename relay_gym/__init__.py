"""A relay drone keeps moving agents in its field of view. Importing this registers the ids."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from relay_gym.envs.single import RelayEnv
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.errors import InputError, MissingExtraError, ScenarioWarning, require_extra
from relay_gym.metrics.metric import Metric
from relay_gym.policies import Policy, load_policy
from relay_gym.policies.sb3.export import export_policy
from relay_gym.scenario import Scenario, load_scenario
from relay_gym.terrain.cities import CITIES
from relay_gym.terrain.height_map import Terrain
from relay_gym.theory import (
    critical_gain,
    delay_margin,
    gain_bound,
    q,
    q_star,
    side_discriminator,
    worst_angle,
)
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.recording import Tracks
from relay_gym.version import __version__ as __version__

if TYPE_CHECKING:
    from relay_gym.envs.multiagent import RelayParallelEnv
    from relay_gym.envs.sb3 import RelayVecEnv as RelayVecEnv
    from relay_gym.evaluation.cities.benchmark import benchmark
    from relay_gym.evaluation.comparison import evaluate
    from relay_gym.evaluation.pictures import plot_episodes, write_video
    from relay_gym.evaluation.report import write_report
    from relay_gym.evaluation.rollout import rollout
    from relay_gym.robot.camera import pixel_to_angles, pixel_to_bearing
    from relay_gym.robot.controller import BearingController, Shield
    from relay_gym.robot.pilot import Pilot
    from relay_gym.terrain.generating import generate_town
    from relay_gym.terrain.loading import load_terrain

# RelayVecEnv is public too, but `import *` must work without the train extra.
__all__ = [
    "CITIES",
    "BearingController",
    "InputError",
    "Metric",
    "MissingExtraError",
    "Pilot",
    "Policy",
    "RelayEnv",
    "RelayVectorEnv",
    "Scenario",
    "ScenarioWarning",
    "Shield",
    "Terrain",
    "Tracks",
    "benchmark",
    "critical_gain",
    "delay_margin",
    "evaluate",
    "export_policy",
    "gain_bound",
    "generate_town",
    "load_policy",
    "load_scenario",
    "load_terrain",
    "load_tracks",
    "parallel_env",
    "pixel_to_angles",
    "pixel_to_bearing",
    "plot_episodes",
    "q",
    "q_star",
    "rollout",
    "side_discriminator",
    "worst_angle",
    "write_report",
    "write_video",
]

for _stem, _settings in (
    ("RelayFoV", {"dimensions": 2}),
    ("RelayFoV3D", {"dimensions": 3, "scenario": "town"}),
):
    for _role, _ending in (("residual", ""), ("direct", "Direct"), ("evader", "Evader")):
        gymnasium.register(
            f"{_stem}{_ending}-v0",
            entry_point="relay_gym:RelayEnv",
            vector_entry_point="relay_gym:RelayVectorEnv",
            kwargs={"role": _role, **_settings},
        )
gymnasium.register(
    "RelayFoVCities-v0",
    entry_point="relay_gym.envs.cities.envs:CitiesEnv",
    vector_entry_point="relay_gym.envs.cities.envs:CitiesVectorEnv",
)


def parallel_env(**keywords: Any) -> "RelayParallelEnv":
    """Make the game for PettingZoo. It takes `role`, `scenario`, `render_mode` and any setting."""
    require_extra("multiagent", "pettingzoo")
    from relay_gym.envs.multiagent import RelayParallelEnv

    return RelayParallelEnv(**keywords)


# These load SciPy, torch, or code that stepping does not need, so they wait until they are used.
_LATER = {
    **dict.fromkeys(("pixel_to_angles", "pixel_to_bearing"), "robot.camera"),
    **dict.fromkeys(("BearingController", "Shield"), "robot.controller"),
    "load_terrain": "terrain.loading",
    "generate_town": "terrain.generating",
    "Pilot": "robot.pilot",
    "evaluate": "evaluation.comparison",
    "benchmark": "evaluation.cities.benchmark",
    "rollout": "evaluation.rollout",
    **dict.fromkeys(("plot_episodes", "write_video"), "evaluation.pictures"),
    "write_report": "evaluation.report",
    "RelayVecEnv": "envs.sb3",
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'relay_gym' has no attribute {name!r}")
    if name == "RelayVecEnv":
        require_extra("train", "stable_baselines3")
    globals()[name] = found = getattr(importlib.import_module(f"relay_gym.{_LATER[name]}"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
