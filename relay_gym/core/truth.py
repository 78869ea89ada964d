"""`State`: what a metric is given."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from relay_gym.errors import InputError
from relay_gym.metrics.built_in import power


def _part(read: Callable[[Any], np.ndarray], doc: str) -> Any:
    """Make a property that reads from the simulator when it is first used, and returns a read-only
    array."""

    def locked(state: Any) -> np.ndarray:
        (array := read(state._simulator)).setflags(write=False)
        return array

    locked.__doc__ = doc
    return functools.cached_property(locked)


def _of_radio(name: str, doc: str) -> Any:
    return _part(lambda simulator: simulator.radio_figure(name), f"With a radio, {doc}")


class State:
    """The true state of a batch after a step, which cannot be written to. Each array has a row for
    each world, and a single environment is a batch of one. Places and velocities are in the world
    frame, in metres and m/s."""

    dt: float
    """The seconds in a simulation step."""
    _simulator: Any

    time = _part(lambda s: s.times(), "Seconds since the reset. Imagined worlds count on from it.")
    relay_position = _part(lambda s: s.relay_positions(), "The relay's x, y and, in 3D, z.")
    relay_velocity = _part(
        lambda s: s.relay_motion("velocity", "drift"), "The relay's velocity over the ground."
    )
    relay_air_velocity = _part(
        lambda s: s.relay_motion("velocity"), "The relay's velocity through the air."
    )
    command = _part(lambda s: s.relay_motion("command"), "The velocity ordered, after the shield.")
    relay_heading_deg = _part(
        lambda s: s.relay_headings(), "The relay's heading, counter-clockwise from x."
    )
    agent_positions = _part(
        lambda s: s.agent_positions(), "The agents' positions, of shape (worlds, agents, 2 or 3)."
    )
    in_view = _part(lambda s: s.teams["in_view"], "Whether the relay can see each agent.")

    power_w = _part(
        lambda s: power(*s.relay_motion("velocity").T), "The watts that propel the relay."
    )
    collision = _part(lambda s: s.worlds["facts.collided"], "Whether this step had a collision.")
    station_position = _of_radio("station_position", "the top of the station's mast.")
    rate_mbps = _of_radio("rate_mbps", "the rate that each walker gets.")
    direct_rate_mbps = _of_radio("direct_rate_mbps", "each walker's rate if there were no relay.")
    demand_mbps = _of_radio("demand_mbps", "the rate that each walker needs.")
    access_snr_db = _of_radio("access_snr_db", "the weakest walker's SNR.")
    snr_db = _of_radio("snr_db", "each walker's SNR, of shape (worlds, agents).")
    backhaul_snr_db = _of_radio("backhaul_snr_db", "the SNR of the hop from the relay onwards.")

    def __init__(self, simulator: Any) -> None:
        vars(self).update(_simulator=simulator, dt=simulator.scenario.dt)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise InputError(f"state.{name} is read-only.")

    def height(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Return the height of the terrain's surface at each point. The first axis is the world."""
        return self._simulator.maps().height(x, y)

    def visible(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Return whether each line between points of shape (worlds, ..., 3) clears the terrain."""
        return self._simulator.maps().visible(a, b)

    def path_loss_db(self, a: ArrayLike, b: ArrayLike, frequency_ghz: float) -> np.ndarray:
        """Return the mean path loss over the terrain, between points of shape (worlds, ..., 3)."""
        from relay_gym.terrain.path_loss import path_loss_db

        return path_loss_db(self._simulator.maps(), a, b, frequency_ghz)
