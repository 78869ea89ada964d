"""What the environments have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from relay_gym import roles
from relay_gym.core.simulator import MAX_SEED, MAX_WORLDS
from relay_gym.envs.display import Display
from relay_gym.envs.game import Game, row_of
from relay_gym.envs.spec import Spec
from relay_gym.errors import InputError, whole_number, yes_or_no
from relay_gym.scenario import Scenario, ScenarioLike, load_scenario
from relay_gym.scenario.flags import differences
from relay_gym.terrain.height_map import Terrain

_OF_SPACE = ("terrain", "relay_heading_deg", "measurements")


class _NotYetError(ResetNeeded, AttributeError):
    """So that `hasattr` and `getattr` take it for an attribute that is not there yet."""


class _Yielding(property):
    """A name that came after the first release, so a program may have an attribute of its own
    there. Ours gives way to that, except in a bare 3D environment that always had it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, env: Any, owner: type | None = None) -> Any:
        own = {} if env is None else vars(env)
        return own[self.name] if self.name in own else super().__get__(env, owner)

    def __set__(self, env: Any, value: Any) -> None:
        ours = type(env).__module__.startswith("relay_gym.")
        if self.fset and "_game" in vars(env) and (ours or isinstance(value, Mapping | None)):
            self.fset(env, value)
        elif ours and self.name in _OF_SPACE and env.scenario.dimensions == 3:
            raise AttributeError(f"{self.name} cannot be set. Make a new environment, or reset.")
        else:
            vars(env)[self.name] = value


class WorldAccess:
    """What every interface tells of its worlds. A batch gives an entry for each."""

    _game: Game
    _rows: Any = 0  # of the simulator's, that this interface stands for

    @property
    def role(self) -> str:
        """What the action controls: `residual`, `direct` or `evader`."""
        return self._game.role

    @role.setter
    def role(self, role: str) -> None:
        if role != self.role:
            raise InputError("The role is fixed when an environment is made. Make a new one.")

    @property
    def scenario(self) -> Scenario:
        """The settings. Their `guarantees()` allow for this episode's reset options and tracks."""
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
        self._change_ranges(scenario.randomize)

    def _ranges(self) -> Any:
        """The scenario's ranges. Assigned, they hold from each world's next episode."""
        return self.scenario.randomize

    randomize = _Yielding(_ranges, lambda self, ranges: self._change_ranges(ranges))

    def _change_ranges(self, ranges: Any) -> None:
        self._game.simulator.change_ranges(ranges)

    @property
    def relay_position(self) -> np.ndarray:
        """In the world frame, in metres: x and y, and in three dimensions z."""
        return self._game.simulator.relay_positions()[self._rows]

    @property
    def agent_positions(self) -> np.ndarray:
        """A row for each agent, in the world frame and in metres."""
        return self._game.simulator.agent_positions()[self._rows]

    @_Yielding
    def relay_heading_deg(self) -> Any:
        """Where the sensor points, counter-clockwise from x."""
        return _plain(self._game.simulator.relay_headings()[self._rows])

    @_Yielding
    def time(self) -> Any:
        """Seconds since the episode began."""
        simulator = self._game.simulator
        return _plain(simulator.worlds["step"][self._rows] * simulator.scenario.dt)

    @_Yielding
    def measurements(self) -> dict[str, Any]:
        """What the relay senses now, as the arguments of `Pilot.step`."""
        return {k: _plain(v[self._rows]) for k, v in self._game.simulator.measurements().items()}

    @_Yielding
    def station_position(self) -> np.ndarray | None:
        """The top of the station's mast, in the world frame; None where there is none."""
        places = self._game.simulator.station_positions()
        return None if places is None else places[self._rows]

    @_Yielding
    def terrain(self) -> Terrain | list[Terrain | None] | None:
        """The `Terrain` under this episode, in its world frame; None where there is none."""
        simulator = self._game.simulator
        rows = range(simulator.count)[self._rows]
        return simulator.terrain(rows) if isinstance(rows, int) else [*map(simulator.terrain, rows)]


class _OneWorld(WorldAccess):
    """What the agents' controller gets of a batch, where each world has a copy of it."""

    def __init__(self, env: "BaseEnv", row: int) -> None:
        self._env, self._rows = env, row

    _game = property(lambda self: self._env._game)
    unwrapped = property(lambda self: self)


class _RelaySide:
    """What an opposing relay with `+mpc` gets, of the `rows` of the agents' environment."""

    def __init__(self, env: "BaseEnv", rows: np.ndarray, role: str) -> None:
        self._env, self._rows, self._role, self.num_envs = env, rows, role, len(rows)

    @property
    def time(self) -> np.ndarray:
        return self._env._game.simulator.times()[self._rows]

    def imagine(self, count: int, seeds: np.ndarray, dt: float) -> Any:
        simulator = self._env._game.simulator
        every = np.zeros(simulator.count, int)
        every[self._rows] = seeds
        imagined = simulator.imagined(np.repeat(self._rows, count), every, dt)
        return self._env._batch_of(Game.scripted(self._role, imagined))


def _plain(value: np.ndarray) -> Any:
    return value if value.ndim else value.item()


class BaseEnv(WorldAccess, ABC):
    observation_names: Any
    """The name of each entry of the observation; for a Dict, a tuple of them under each key."""
    _spec: EnvSpec | None = None

    def _wrap(self, game: Game, render_mode: str | None, constant_info: bool, size: int) -> None:
        self._game, self._constant_info = game, yes_or_no("constant_info", constant_info)
        self._display = Display(render_mode, game.repeat * self.scenario.dt, size)
        self._started = False
        scenario, observed = game.simulator.scenario, game.observed
        names = observed.names(scenario) if observed else None
        self.observation_names = names or tuple(roles.observation_bounds(game.role, scenario))
        for seat in game.opponent.seats:
            if seat.plans_as:
                seat.actor.bind(_RelaySide(self, seat.rows, seat.plans_as))

    def _world(self, row: int) -> _OneWorld:
        return _OneWorld(self, row)

    @abstractmethod
    def _batch_of(self, game: Game) -> Any:
        """A native batch round a game that is under way."""

    def fork(self, count: int, seed: int | None = None) -> Any:
        """A native batch of `count` copies of this world as it stands, or of each world of a batch.

        With no `seed`, each steps exactly as the original would, past the episode's end too. With
        one, each has noise and future manoeuvres of its own. The original is left as it was.
        """
        self._require_started()
        game = self._game.copies(self._repeated(count), exact=seed is None)
        game.simulator.share_out()
        if seed is not None:
            game.simulator.reseed(whole_number("seed", seed, 0, MAX_SEED))
        return self._batch_of(game)

    def imagine(
        self, count: int, seed: int | Sequence[int] | None = None, dt: float | None = None
    ) -> Any:
        """A native batch of `count` worlds that agree with what the relay has sensed, and owe
        nothing to what it has not; or that many for each world of a batch, which may have a seed
        each. A step lasts `dt`, or by default as long as here. It is for walkers over terrain.
        """
        self._require_started()
        simulator = self._game.simulator
        if self._game.evading:
            raise InputError("imagine is for the relay's roles. The evader knows the truth: fork.")
        imagined = simulator.imagined(self._repeated(count), seed, dt)
        imagined.share_out()
        hold = self._game.repeat if dt is None else 1
        return self._batch_of(Game.scripted(self.role, imagined, hold, self._game.flat_terms))

    def _repeated(self, count: int) -> np.ndarray:
        simulator = self._game.simulator
        total = simulator.count * whole_number("count", count, 1, MAX_WORLDS // simulator.count)
        asked = f"count={count:,}" + f" for each of {simulator.count:,} worlds" * (total > count)
        simulator.require_room(total, asked)
        if self._game.observed:
            self._game.observed.require(self.role, simulator.scenario, total, asked)
        return np.repeat(np.arange(simulator.count), count)

    @_Yielding
    def last_observation(self) -> Any:
        """What `reset` or `step` last gave. A batch from `fork` or `imagine` begins with this."""
        if not self._started:
            raise _NotYetError("There is no last_observation before reset().")
        return row_of(self._game.observations(), self._rows)

    @property
    def window_closed(self) -> bool:
        """Whether the user has closed the `human` window."""
        return self._display.dismissed

    def _require_started(self) -> None:
        if not self._started:
            raise ResetNeeded("Call reset() before step() or render().")

    def _watch(self) -> bool:
        return self._display.watch(self._game.simulator)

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
