"""`State`: what a metric is given."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError


class _Part:
    """Read from the simulator when it is first asked for, into an array that cannot be written."""

    def __init__(self, read: Callable[[Any], np.ndarray]) -> None:
        self.fget, self.__doc__ = read, read.__doc__

    def __get__(self, state: Any, owner: type | None = None) -> Any:
        if state is None:
            return self
        state.__dict__[self.fget.__name__] = array = self.fget(state)
        array.setflags(write=False)
        return array


def _of_radio(name: str, doc: str) -> _Part:
    def read(state: Any) -> np.ndarray:
        return state._simulator.radio_figure(name)

    read.__name__, read.__doc__ = name, doc
    return _Part(read)


class State:
    """The true state of a batch after a step, which cannot be written to. Each array has a row for
    each world, and a single environment is a batch of one. Places and velocities are in the world
    frame, in metres and m/s."""

    dt: float
    """The seconds in a simulation step."""
    _simulator: Any

    def __init__(self, simulator: Any) -> None:
        self.__dict__.update(_simulator=simulator, dt=simulator.scenario.dt)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise ValueError(f"state.{name} is read-only")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @_Part
    def time(self) -> np.ndarray:
        """Seconds since the episode began. An imagined world goes on from the real one's."""
        return self._simulator.began + self._simulator.worlds["step"] * self.dt

    @_Part
    def relay_position(self) -> np.ndarray:
        """x and y, and in three dimensions z."""
        return self._simulator.relay_positions()

    @_Part
    def _motion(self) -> np.ndarray:
        return self._simulator.relay_motion()

    @_Part
    def relay_velocity(self) -> np.ndarray:
        """Over the ground."""
        return self._motion[0]

    @_Part
    def relay_air_velocity(self) -> np.ndarray:
        """The same, without the wind's drift."""
        return self._motion[1]

    @_Part
    def command(self) -> np.ndarray:
        """The velocity that the relay was last told to fly, after the shield."""
        return self._motion[2]

    @_Part
    def relay_heading_deg(self) -> np.ndarray:
        """Where the sensor points, counter-clockwise from x."""
        return self._simulator.relay_headings()

    @_Part
    def agent_positions(self) -> np.ndarray:
        """Of shape (worlds, agents, 2 or 3)."""
        return self._simulator.agent_positions()

    @_Part
    def in_view(self) -> np.ndarray:
        """Whether the relay can see each agent, of shape (worlds, agents)."""
        return self._simulator.teams["in_view"]

    @_Part
    def station_position(self) -> np.ndarray:
        """With a radio, the top of the station's mast."""
        if (places := self._simulator.station_positions()) is None:
            raise InputError("This scenario has no station. Take the scenario 'uplink'.")
        return places

    rate_mbps = _of_radio("rate_mbps", "With a radio, what each walker gets.")
    direct_rate_mbps = _of_radio("direct_rate_mbps", "What each would get with no relay.")
    demand_mbps = _of_radio("demand_mbps", "What each needs.")
    access_snr_db = _of_radio("access_snr_db", "The weakest walker's.")
    backhaul_snr_db = _of_radio("backhaul_snr_db", "That of the hop on from the relay.")

    def height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Over terrain, the surface's height. The first axis is the world."""
        maps, (east, north) = self._simulator.maps(), self._by_world(0, x=x, y=y)
        return maps.height(east + 1j * north)

    def visible(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Over terrain, whether each line between points of shape (worlds, ..., 3) is clear."""
        return self._simulator.maps().visible(*self._pairs(a, b))

    def path_loss_db(self, a: ArrayLike, b: ArrayLike, frequency_ghz: float) -> np.ndarray:
        """Over terrain, the mean loss between such points."""
        from relay_gym.terrain.path_loss import path_loss_db

        start, end = self._pairs(a, b)
        return path_loss_db(self._simulator.maps(), start, end, frequency_ghz)

    def _pairs(self, a: ArrayLike, b: ArrayLike) -> list[np.ndarray]:
        from relay_gym.terrain.lookups import paired

        return paired(*self._by_world(1, a=a, b=b))

    def _by_world(self, last: int, **given: ArrayLike) -> list[np.ndarray]:
        """Lined up by their first axis and their `last` ones, which NumPy would not do."""
        from relay_gym.terrain.lookups import finite

        arrays, count = finite(**given), self._simulator.count
        rank = max(1 + last, *(x.ndim for x in arrays))
        for k, x in enumerate(arrays):
            lead = max(x.ndim - last, 0)
            shape = *x.shape[:lead], *[1] * (rank - x.ndim), *x.shape[lead:]
            if shape[0] not in (1, count):
                raise InputError(f"The first axis of {x.shape} must be the {count} worlds.")
            arrays[k] = np.broadcast_to(x.reshape(shape), (count, *shape[1:]))
        return arrays
