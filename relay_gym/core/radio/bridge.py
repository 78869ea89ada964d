"""`bridge`: `follow`, from as high as it takes to see the station, and from the station's side of
the team. It reads the relay's observation alone."""

import functools
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from relay_gym.core.layout import Law
from relay_gym.core.model.constants import as_record
from relay_gym.core.model.vectors import clip
from relay_gym.core.radio.budget import free_space_range
from relay_gym.core.radio.observing import SIGHT_UNIT
from relay_gym.core.space.constants import nominal_of
from relay_gym.core.space.orbit import ORBIT, Orbit, follow, steer
from relay_gym.machinery.jit import kernel, rule
from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Bridge(Orbit):
    """`Orbit`'s place is its nearest."""

    farthest: float = 2.0  # times as far off as that, along the same line
    spare: float = 0.15  # the height that it wants above the station's horizon
    side: float = 0.3  # speed towards the station's side of the team, while the station is hidden
    seek: float = 0.3  # and towards the side on which the station's horizon is lower
    sidle: float = 0.3  # the same, by what is just to its left and its right


_BRIDGE_BOUNDS = 5, 1, 3, 3, 3
# Compiled anew, or Numba would warn as it took this longer observation for the town's.
_steer = rule(getattr(steer, "py_func", steer))


@kernel
def _bridge(
    nominal_table: np.ndarray, constants: np.ndarray, observations: np.ndarray, actions: np.ndarray
) -> None:
    nominal, height = nominal_table[0], constants[1]
    farthest, spare, side, seek, sidle = constants[16:]
    for w in range(len(observations)):
        obs, per_sight = observations[w], SIGHT_UNIT / nominal.start_far
        lacking = spare - obs.station_sight * per_sight
        farther = clip((lacking - obs.centre_z) / (height + 1e-9), 1.0, max(farthest, 1.0))
        # It would rather be low, so it looks for a better side until it could be at its lowest.
        need = clip(2.0 * (lacking - obs.centre_z - height), 0.0, 1.0)
        lower = obs.station_horizon_7 - obs.station_horizon_1
        lower += 0.5 * (obs.station_horizon_6 - obs.station_horizon_2)
        aside = side * obs.station_sin + seek * clip(lower, -1.0, 1.0)
        aside += sidle * clip(obs.station_sight_left - obs.station_sight_right, -1.0, 1.0)
        _steer(nominal, constants, observations[w], farther, aside * need, actions[w])


def _flown(scenario: Scenario, constants: Bridge) -> Callable[[np.ndarray, np.ndarray], None]:
    numbers = np.array(astuple(constants), float)
    return functools.partial(_bridge, as_record(nominal_of(scenario)), numbers)


def _bounds(scenario: Scenario) -> list[tuple[float, float]]:
    widest = [*(most for _, most in ORBIT.bounds(scenario)), *_BRIDGE_BOUNDS]
    return [(0.0, max(a, 1.5 * b)) for a, b in zip(widest, astuple(bridge(scenario)), strict=True)]


# What `follow`'s gains are multiplied by. From higher up, going round changes less.
_GAINS = {
    "hold": 0.39, "rise": 1.1, "follow": 0.63, "turn": 1.6, "circle": 3.9, "dodge": 0.5,
    "foresee": 2.8, "close": 6.2, "frame": 1.5, "law": 1.8, "tether": 0.0,
}  # fmt: skip
# It keeps its walkers well above this, whatever they demand. Coming nearer to meet a higher demand
# would hide the station, and so lower the rate.
_DESIGN_SNR = 4.66


def bridge(s: Scenario) -> Bridge:
    """Work out the constants of `bridge`, from those of `follow` and from the link budget. The
    plain numbers have no unit. They were chosen once, on `uplink` on the training map."""
    following, reach = follow(s), 0.52 * free_space_range(s, _DESIGN_SNR) / s.start_far
    constants = {name: value * _GAINS.get(name, 1) for name, value in vars(following).items()}
    slant = math.hypot(following.distance, following.height)
    nearest = min(1.45 * slant, max(reach, slant / 2))
    steeper = 0.39 * math.radians(s.vertical_fov_deg or 0)
    down = min(math.atan2(following.height, following.distance) + steeper, math.radians(88))
    constants |= {"distance": nearest * math.cos(down), "height": nearest * math.sin(down)}
    pace, farthest = s.agent_speed / nominal_of(s)["top_speed"], min(max(reach / nearest, 1), 3)
    aside = {"side": 3.3 * pace, "seek": 2.1 * pace, "sidle": 0.63 * pace}
    return Bridge(**constants, **aside, farthest=farthest, spare=0.3 * slant)


BRIDGE = Law("bridge", Bridge, _bounds, 40, _flown, bridge, "bridge")
