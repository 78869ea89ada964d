"""What the single environment and the native batch have in common."""

import copy
import math
import secrets
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding

from relay_gym import roles
from relay_gym.envs.display import Display
from relay_gym.envs.game import Game
from relay_gym.envs.spec import Spec
from relay_gym.envs.view import WorldAccess

_SEED_BITS = 62  # of a seed that we choose, so that a batch can count on from it


class BaseEnv(WorldAccess):
    observation_names: Any
    """The name of each entry of the observation. For a Dict, each key has a tuple of names."""

    _spec: EnvSpec | None = None
    _np_random: np.random.Generator | None = None
    _np_random_seed: int | None = None

    def _wrap(self, game: Game, render_mode: str | None, size: int) -> None:
        self._game, scenario = game, game.simulator.scenario
        self._display = Display(render_mode, game.repeat * scenario.dt, size)
        self.observation_names = roles.observation_names(game.role, scenario, game.observed)

    @property
    def window_closed(self) -> bool:
        """Whether the user has closed the `human` window."""
        return self._display.dismissed

    def _watch(self) -> bool:
        return self._display.watch(self._game.simulator)

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's random generator. If you assign one, each `reset` that is given no seed draws
        its seed from it."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random(secrets.randbits(_SEED_BITS))
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1

    @property
    def np_random_seed(self) -> int:
        """The seed that was last given to `reset`, or else the one chosen for the first episode."""
        self.np_random  # noqa: B018 (which chooses one)
        assert self._np_random_seed is not None
        return self._np_random_seed

    def _implied_seed(self) -> int | None:
        """Return the seed of a `reset` that is given none, or None to go on to the next episode."""
        if self._np_random_seed == -1:  # from a copy, so that a refused reset draws nothing
            return int(copy.deepcopy(self.np_random).integers(2**_SEED_BITS))
        return None if self._game.started else self.np_random_seed

    def _note_seed(self, given: Any) -> None:
        """Bring `np_random` up to date after a `reset`."""
        if given is not None:
            self._np_random, self._np_random_seed = seeding.np_random(int(given))
        elif self._np_random_seed == -1:
            self.np_random.integers(2**_SEED_BITS)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            clips = self._game.simulator.clips
            if clips and not clips.tracks.files:  # every wrapper copies the spec, but not these
                spec.kwargs["tracks"] = clips.tracks
            ends = isinstance(self, Env) and self.scenario.duration < math.inf
            spec = Spec.of(
                spec, math.ceil(self.scenario.steps / self._game.repeat) if ends else None
            )
        self._spec = spec

    def _turn_shield_on(self) -> None:
        super()._turn_shield_on()
        if self._spec:
            self._spec.kwargs["shield"] = True
