"""The attributes that an environment's user, or a controller in it, can read from its worlds."""

import functools
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium.error import ResetNeeded

from relay_gym import roles
from relay_gym.core.observed import Observed, row_of
from relay_gym.core.simulator import MAX_SEED, MAX_WORLDS, Imagining
from relay_gym.errors import InputError, whole_number, yes_or_no
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario
from relay_gym.scenario.flags import differences
from relay_gym.terrain.height_map import Terrain


class _NotYetError(ResetNeeded, AttributeError):
    """Raised by an attribute that needs a `reset` first. It is an AttributeError, so that `hasattr`
    returns False."""


class WorldAccess:
    """The attributes that every interface offers about its worlds. In a batch, each attribute has
    an entry for each world."""

    _game: Any  # a `Game`
    _rows: Any = 0  # the simulator's rows that it shows, which for one world is a number

    @property
    def role(self) -> str:
        """What the action controls: `residual`, `direct`, `generalist` or `evader`."""
        return self._game.role

    @role.setter
    def role(self, role: str) -> None:
        if role != self.role:
            raise InputError("The role is fixed when an environment is made. Make a new one.")

    @property
    def _observed(self) -> Observed | None:
        return self._game.observed

    @property
    def scenario(self) -> Scenario:
        """The scenario that is being played. Its `guarantees()` allow for this episode's reset
        options and tracks."""
        simulator = self._game.simulator
        return simulator.scenario.breached(simulator.breaches())

    @scenario.setter
    def scenario(self, given: ScenarioLike) -> None:
        scenario = load_scenario(given)
        if fixed := differences(scenario, self.scenario).keys() - {"randomize"}:
            raise InputError(
                f"{min(fixed)} is fixed when an environment is made. Make a new one, or assign "
                "`randomize`, where a range of one value sets a physical setting."
            )
        self.randomize = scenario.randomize

    @property
    def randomize(self) -> Any:
        """The scenario's ranges. If you assign new ones, they apply from each world's next
        episode."""
        return self.scenario.randomize

    @randomize.setter
    def randomize(self, ranges: Any) -> None:
        self._game.change_ranges(ranges)

    @property
    def relay_position(self) -> np.ndarray:
        """The relay's x and y, and in three dimensions its z, in metres in the world frame."""
        return self._game.simulator.relay_positions()[self._rows]

    @property
    def agent_positions(self) -> np.ndarray:
        """The agents' positions, with a row for each agent, in metres in the world frame."""
        return self._game.simulator.agent_positions()[self._rows]

    @property
    def relay_heading_deg(self) -> Any:
        """The direction in which the sensor points, in degrees counter-clockwise from x."""
        return _plain(self._game.simulator.relay_headings()[self._rows])

    @property
    def time(self) -> Any:
        """Seconds since the episode began."""
        simulator = self._game.simulator
        return _plain(simulator.worlds["step"][self._rows] * simulator.scenario.dt)

    @property
    def measurements(self) -> dict[str, Any]:
        """What the relay senses now, as the arguments of `Pilot.step`."""
        return {k: _plain(v[self._rows]) for k, v in self._game.simulator.measurements().items()}

    @property
    def station_position(self) -> np.ndarray | None:
        """The position of the top of the station's mast, in the world frame. It is None if there is
        no station."""
        places = self._game.simulator.station_positions()
        return None if places is None else places[self._rows]

    @property
    def terrain(self) -> Terrain | list[Terrain | None] | None:
        """The `Terrain` under this episode, in the episode's world frame. It is None if there is no
        terrain."""
        terrains = list(map(self._game.simulator.terrain, self._row_numbers.tolist()))
        return terrains[0] if self._is_single else terrains

    @property
    def last_observation(self) -> Any:
        """The observation that `reset` or `step` last returned. A batch from `fork` or `imagine`
        begins with this."""
        if not self._game.started:
            raise _NotYetError("There is no last_observation before reset().")
        observations = self._game.observations_of(self.role, self._observed)
        return row_of(observations, self._rows)

    def fork(self, count: int, seed: int | None = None) -> Any:
        """Return a native batch with `count` copies of this world, or of each world of a batch.

        With no `seed`, each copy steps exactly as the original would, even past the end of the
        episode. With a `seed`, each copy draws different noise and different future manoeuvres. The
        original is not changed.
        """
        count = self._checked_count(count)
        seed = seed if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        return self._batch_of(self._game.forked(np.repeat(self._row_numbers, count), seed))

    def imagine(
        self,
        count: int,
        seed: int | Sequence[int] | None = None,
        dt: float | None = None,
        all_metrics: bool = True,
    ) -> Any:
        """Return a native batch of `count` worlds that agree with what the relay has sensed.

        They hold nothing else of the true state. For a batch, you get `count` worlds for each of
        its worlds, and may give a seed for each. A step lasts `dt` seconds, which by default is as
        in this environment. With `all_metrics=False`, the metrics that have no weight are left out.
        This works only over terrain.
        """
        count = self._checked_count(count)
        if self.role == "evader":
            raise InputError("imagine is for the relay's roles. The evader knows the truth: fork.")
        how = Imagining(dt, self._observed, yes_or_no("all_metrics", all_metrics))
        return self._batch_of(self._game.imagined(self.role, self._row_numbers, count, seed, how))

    def _checked_count(self, count: int) -> int:
        """Return `count` as an int, or refuse it if so many copies of each world would not fit in
        memory."""
        self._game.require_copyable()
        self._game.require_started()
        simulator, worlds = self._game.simulator, len(self._row_numbers)
        count = whole_number("count", count, 1, MAX_WORLDS // worlds)
        asked = f"count={count:,}" + (f" for each of {worlds:,} worlds" if worlds > 1 else "")
        simulator.require_memory(worlds * count, asked)
        if self._observed:
            self._observed.require(simulator.scenario, worlds * count, asked)
        return count

    def _batch_of(self, game: Any) -> Any:
        """Wrap forked worlds as a batch. A single environment does not begin a new episode by
        itself, so neither do its forks."""
        return self._game.batch_type.around(game, restarts=not self._is_single)

    @property
    def _is_single(self) -> bool:
        return isinstance(self._rows, int)

    @property
    def _row_numbers(self) -> np.ndarray:
        return np.atleast_1d(np.arange(self._game.simulator.count)[self._rows])

    # For `load_policy`.

    @property
    def _shield_by_default(self) -> bool:
        return self._game.shield_by_default

    def _turn_shield_on(self) -> None:
        self._game.simulator.turn_shield_on()

    def _view(self, name: str) -> "WorldView":
        """Return a view for the policy called `name`, which the user steps in a loop that they
        wrote."""
        if self._game.batch_type is None:
            raise InputError(
                f"{name!r} needs gym.make's environment, gym.make_vec's or a RelayVecEnv, and not "
                "PettingZoo's."
            )
        return WorldView(self._game, self._row_numbers, self.role, self._observed)


class WorldView(WorldAccess):
    """What `bind_env` is handed: a read-only view of the worlds that a controller plays in.

    It has an environment's attributes, `fork` and `imagine`, but cannot be reset or stepped.
    """

    _role: str
    _keys: Observed | None

    def __init__(self, game: Any, rows: Any, role: str, observed: Observed | None) -> None:
        vars(self).update(_game=game, _rows=rows, _role=role, _keys=observed)

    role = property(lambda self: self._role)
    _observed = property(lambda self: self._keys)
    unwrapped = property(lambda self: self)

    @property
    def num_envs(self) -> int:
        """The number of worlds in this view."""
        return len(self._row_numbers)

    def subset(self, worlds: Sequence[int]) -> "WorldView":
        """Return a view of some of these worlds, as a batch."""
        return WorldView(self._game, self._row_numbers[list(worlds)], self._role, self._keys)

    def world(self, index: int) -> "WorldView":
        """Return the view of one of its worlds, whose attributes have no axis for the batch."""
        return WorldView(self._game, int(self._row_numbers[index]), self._role, self._keys)

    @functools.cached_property
    def observation_names(self) -> Any:
        return roles.observation_names(self.role, self.scenario, self._observed)

    @functools.cached_property
    def observation_space(self) -> Any:
        """The observation space of one world."""
        return roles.observation_space(self.role, self.scenario, self._observed)

    @functools.cached_property
    def action_space(self) -> Any:
        """The action space of one world."""
        return roles.action_space(self.role, self.scenario, observed=self._observed)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "A controller may not reset, step or change the environment that it has from bind_env. "
            "Use fork or imagine."
        )

    reset = step = __setattr__ = _refuse

    def _turn_shield_on(self) -> NoReturn:
        raise InputError(
            "This policy flies behind the shield, and a controller cannot turn that on. Give "
            "shield=True to whatever plays the controller, or shield=False to fly without."
        )


def _plain(value: np.ndarray) -> Any:
    return value if value.ndim else value.item()
