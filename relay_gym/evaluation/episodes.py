"""Playing one policy through a run of seeded episodes."""

import math

import numpy as np

from relay_gym.core.simulator import bytes_per_world
from relay_gym.envs.game import Game
from relay_gym.envs.opponents import Opponents
from relay_gym.errors import refused
from relay_gym.policies import Policy
from relay_gym.scenario import Scenario

Episodes = dict[str, np.ndarray]  # a figure's name, and its value in each episode

_BATCH_BYTES = 20_000_000


def require_end(scenario: Scenario) -> None:
    if scenario.duration == math.inf:
        raise refused("duration", scenario.duration, "finite, so that episodes can be scored")


def play_episodes(
    policy: Policy, opponent: Opponents, scenario: Scenario, seeds: range
) -> Episodes:
    """The totals of the episode that `env.reset(seed=s)` begins, for each of the `seeds`."""
    require_end(scenario)
    size = max(256, _BATCH_BYTES // bytes_per_world(scenario))
    batches = []
    for first in range(0, len(seeds), size):
        batch_seeds = seeds[first : first + size]
        game = Game(policy.role, scenario, opponent, len(batch_seeds))
        game.simulator.reset(seeds=batch_seeds)
        for _ in range(math.ceil(scenario.steps / game.repeat)):
            game.step(policy.act(game.observations()))
        batches.append(game.simulator.totals())
    episodes = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    return {"seed": np.array(seeds), "collided": episodes["collisions"] > 0} | episodes
