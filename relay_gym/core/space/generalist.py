"""What the role `generalist` observes, and how its action corrects `follow`.

`RelayFoVCities-v0` is released with this observation, so nothing in it may change.
"""

from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from relay_gym.core.model.constants import as_record
from relay_gym.core.model.state import SIGNED, WIDE, Bounds
from relay_gym.core.space.constants import nominal_of
from relay_gym.core.space.lookouts import LOOKOUT_BOUNDS, look_out
from relay_gym.core.space.orbit import follow, steer
from relay_gym.core.space.state import RELAY_BOUNDS, axes
from relay_gym.machinery.jit import kernel
from relay_gym.machinery.lanes import LANES, lane
from relay_gym.machinery.stages import lane_of
from relay_gym.scenario import Scenario

Array = np.ndarray

_FOLLOW_BOUNDS = axes("follow", SIGNED) | {"follow_yaw": SIGNED}
# The settings that it is told, each as a multiple of the town's.
_UNITS = {
    "tilt_deg": 45.0,
    "fov_deg": 90.0,
    "vertical_fov_deg": 60.0,
    "agent_speed": 3.0,
    "team_radius": 12.0,
    "link_range": 60.0,
}
_TOLD_BOUNDS = dict.fromkeys(_UNITS, (-WIDE, WIDE)) | {"n_agents": (0.0, WIDE), "alone": (0.0, 1.0)}
GENERALIST_BOUNDS = _FOLLOW_BOUNDS | _TOLD_BOUNDS | RELAY_BOUNDS | LOOKOUT_BOUNDS
_TOLD = len(_FOLLOW_BOUNDS)
_SUMMARY = _TOLD + len(_TOLD_BOUNDS)
_LOOKOUTS = _SUMMARY + len(RELAY_BOUNDS)


class _Design(NamedTuple):
    """What follows from a scenario alone."""

    nominal: Array  # one record
    gains: Array  # of `follow`
    told: Array


def _design_of(source: Any) -> _Design:
    if "generalist" not in source.kept:
        s = source.scenario
        told = np.clip([getattr(s, name) / unit for name, unit in _UNITS.items()], -WIDE, WIDE)
        gains = np.array(astuple(follow(s)), float)
        source.kept["generalist"] = _Design(as_record(nominal_of(s)), gains, told)
    return source.kept["generalist"]


@kernel
def _observe(
    nominal: Array,
    gains: Array,
    told: Array,
    worlds: Array,
    teams: Array,
    frames: Array,
    summaries: Array,
    out: Array,
) -> None:
    for w in range(len(out)):
        b, k, row = w // LANES, w % LANES, out[w]
        steer(nominal[0], gains, summaries[w], 1.0, 0.0, row)
        for j in range(len(told)):
            row[_TOLD + j] = told[j]
        row[_SUMMARY - 2], row[_SUMMARY - 1] = min(teams.shape[1] / 3, WIDE), teams.shape[1] == 1
        summary = summaries[w : w + 1].view(np.float32)
        for j in range(_LOOKOUTS - _SUMMARY):
            row[_SUMMARY + j] = summary[j]
        look_out(lane_of(frames, w), lane(worlds[b], k), teams[b], k, row[_LOOKOUTS:])


@kernel
def _correct(
    nominal: Array, gains: Array, summaries: Array, corrections: Array, actions: Array
) -> None:
    """Add in float32, as a policy that reads `follow`'s action in its observation does."""
    one = np.float32(1.0)
    for w in range(len(actions)):
        steer(nominal[0], gains, summaries[w], 1.0, 0.0, actions[w])
        for j in range(actions.shape[1]):
            total = np.float32(actions[w, j]) + min(max(corrections[w, j], -one), one)
            actions[w, j] = min(max(total, -one), one)


def generalist_entries(scenario: Scenario) -> Bounds:
    return GENERALIST_BOUNDS


def lookout_entries(scenario: Scenario) -> Bounds:
    return LOOKOUT_BOUNDS


def read_generalist(source: Any, shape: tuple[int, ...] = (), out: Array | None = None) -> Array:
    """Return a row for each world. `source` is a simulator, or a pilot's senses."""
    if out is None:
        out = np.empty((source.count, len(GENERALIST_BOUNDS)), np.float32)
    _, worlds, teams = source.sensed()
    frames, summaries = source.surroundings()
    _observe(*_design_of(source), worlds, teams, frames, summaries, out)
    return out


def read_lookouts(source: Any, shape: tuple[int, ...]) -> Array:
    return read_generalist(source)[:, _LOOKOUTS:].copy()


def correct_follow(simulator: Any, corrections: Array) -> None:
    """Set each relay's next action to `follow`'s plus its correction."""
    nominal, gains, _ = _design_of(simulator)
    corrections = np.ascontiguousarray(corrections, np.float32)
    _correct(nominal, gains, simulator.observations, corrections, simulator.relay_actions)
