"""`Draws`: the source of the training side's games, each with a random camera, team and walkers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym import seeds
from relay_gym.core.simulator import Simulator
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents, load_opponents
from relay_gym.errors import InputError, refused
from relay_gym.metrics.listing import is_custom
from relay_gym.policies import PolicyRecord
from relay_gym.policies.memory.cloning import Frozen
from relay_gym.policies.names import as_shipped
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.scenario.cities import RANGES, WALKERS, drawn_settings, training_maps
from relay_gym.terrain.cities import CITIES
from relay_gym.terrain.height_map import GENERATED, NAMED

_TRIES = 20  # draws, before a map is taken to have no start
_FIXED_TASK = "For a task of your own choosing, take RelayFoV3D-v0 with role='generalist'."


def training_scenario(settings: Mapping[str, Any], base: Scenario = PRESETS["city"]) -> Scenario:
    """Return `base` with these changes, or refuse any that the training side cannot have."""
    scenario = base.replace(**settings)
    city = PRESETS["city"]
    for name in RANGES:
        if name in {*settings, *scenario.randomize} or getattr(base, name) != getattr(city, name):
            raise InputError(f"The training side draws {name} for each episode. {_FIXED_TASK}")
    if scenario.terrain is None or not scenario.shield:
        raise InputError(f"The training side always has terrain and the shield. {_FIXED_TASK}")
    for terrain in scenario.terrain.maps:
        if any(terrain == NAMED[name] for name in CITIES):
            raise InputError(
                f"The benchmark scores {terrain}, so its training side never plays there. Give "
                "other maps, or leave terrain out for the generated ones."
            )
    return scenario


class Draws:
    """Draws new games for the training side. `scenario` comes from `training_scenario`, and
    `options` are passed to `Game`."""

    def __init__(self, scenario: Scenario, opponent: Opponents, **options: Any) -> None:
        self.scenario = scenario
        self._options: dict[str, Any] = options | {"threads": 1}  # the groups share the threads
        if scenario.terrain == GENERATED["town"]:
            self.mapped = scenario.replace(terrain=training_maps())
        else:
            self.mapped = scenario
            Simulator(scenario)  # which refuses a map that has no start
        given = list(map(as_shipped, WALKERS)) if opponent is None else opponent
        self._walkers = load_opponents(given, "generalist", scenario, count=1_000)
        learned = [x for x in self._walkers if isinstance(x, PolicyRecord)]
        has_custom_metric = any(map(is_custom, scenario.metrics))
        self.runs_only_our_code = all(x.compiled for x in learned) and not has_custom_metric
        for walkers in learned:
            if walkers.is_shipped and walkers.name == "hider":
                raise refused(
                    "opponent", "hider", "another, since the benchmark holds that one out"
                )
            if not walkers.any_team_size and walkers.shapes:
                raise InputError(
                    f"The training side draws n_agents, and {walkers.name!r} drives a team of one "
                    "size. Take walkers that were trained with --per-agent True."
                )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_walkers": Frozen(self._walkers)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _walkers=state["_walkers"].thaw())

    def game(self, rng: np.random.Generator, count: int) -> Game:
        """Return `count` worlds that share one draw, each at the start of its own episode."""
        for tries_left in reversed(range(_TRIES)):
            scenario = self.mapped.replace(**drawn_settings(rng))
            walkers = self._walkers[rng.integers(len(self._walkers))]
            game = Game(
                "generalist", scenario, walkers, count, checks_starts=False, **self._options
            )
            try:
                game.reset(seeds=seeds.of_drawn_episodes(rng, count))
                break
            except InputError:  # no start fits this camera on some map
                if not tries_left:
                    raise
        return game
