"""What `gym.make` and `gym.make_vec` return for `RelayFoVCities-v0`."""

from typing import Any

from gymnasium.vector import AutoresetMode

from relay_gym.envs.cities.draws import Draws, training_scenario
from relay_gym.envs.cities.game import DrawnGames
from relay_gym.envs.opponents import Opponents
from relay_gym.envs.single import RelayEnv
from relay_gym.envs.vector import RelayVectorEnv
from relay_gym.scenario.loading import require_settings


class CitiesEnv(RelayEnv):
    """The training side of the benchmark of cities. See docs/benchmark.md.

    Each episode draws a generated map, a camera, a team and its walkers. The observation is one
    vector, and the action is added to that of `follow`. The relay loses 1 for each step on which
    the team is not both in view and linked. An episode is truncated after 300 steps.

    Args:
        opponent: The walkers to draw from. By default, `mixed` and `escaper`.
        render_mode: `human`, `rgb_array` or None.
        constant_info: As for `RelayEnv`, and so are `reward_terms`, `hold` and `render_size`.
        **settings: Changes to the preset `city`, other than to what is drawn. With `terrain`, it
            plays on your maps.
    """

    def __init__(
        self,
        opponent: Opponents = None,
        render_mode: str | None = None,
        *,
        constant_info: bool = False,
        reward_terms: bool | str = False,
        hold: int = 1,
        render_size: int = 640,
        **settings: Any,
    ) -> None:
        require_settings(settings, CitiesEnv)
        draws = Draws(
            training_scenario(settings), opponent, batch_type=RelayVectorEnv,
            constant_info=constant_info, reward_terms=reward_terms, hold=hold,
        )  # fmt: skip
        self._open(DrawnGames(draws), render_mode, render_size)


class CitiesVectorEnv(RelayVectorEnv):
    """Many worlds of `CitiesEnv` in one call. It takes that one's arguments, those of
    `RelayVectorEnv`, and:

    Args:
        groups: How many draws of a camera, a team and walkers the worlds share among them. By
            default 8, or more in a large batch. Each group costs a few microseconds a step.
    """

    def __init__(
        self,
        num_envs: int = 1,
        opponent: Opponents = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        *,
        groups: int | None = None,
        constant_info: bool = False,
        reward_terms: bool | str = False,
        hold: int = 1,
        render_size: int = 640,
        **settings: Any,
    ) -> None:
        require_settings(settings, CitiesVectorEnv)
        self._set_ending(autoreset_mode, max_episode_steps)
        draws = Draws(
            training_scenario(settings), opponent, batch_type=RelayVectorEnv,
            constant_info=constant_info, reward_terms=reward_terms, hold=hold,
        )  # fmt: skip
        self._open(DrawnGames(draws, num_envs, groups, threads), render_mode, render_size)
