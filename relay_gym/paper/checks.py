"""Each published figure beside ours.

Positions and switch times are those of the authors' published simulation, integrated to 1e-8.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from relay_gym import theory
from relay_gym.core.model.senses import VIEW_TOLERANCE
from relay_gym.paper.experiments import DT, FOV_DEG, SPEED, Flight

METRES = SECONDS = DEGREES = 0.02
_BORDER = FOV_DEG / 2
_VIEW_DEGREES = float(np.degrees(VIEW_TOLERANCE))

FINAL_POSITIONS = {
    "single 0.9": -93.681 + 113.168j,
    "single 1.0": -106.066 + 106.066j,
    "single 1.5": -118.413 + 96.622j,
    "two 1.0": -4.474 + 223.018j,
    "dance": -20.172 + 20.627j,
}
SWITCH_TIMES = {"dance": [3.02, 9.62, 14.11, 22.55, 26.46], "patrol": [1.087]}


class Check(NamedTuple):
    experiment: str
    figure: str
    published: str
    ours: str
    agrees: bool


def near(name: str, figure: str, published: float, ours: float, within: float) -> Check:
    return Check(
        name, figure, f"{published:g}", f"{round(ours, 4):g}", abs(ours - published) <= within
    )


def under(name: str, figure: str, bound: float, ours: float) -> Check:
    return Check(name, figure, f"under {bound:.3g}", f"{ours:.4g}", ours < bound)


def over(name: str, figure: str, bound: float, ours: float) -> Check:
    return Check(name, figure, f"over {bound:.3g}", f"{ours:.4g}", ours > bound)


def switch_times(flight: Flight) -> np.ndarray:
    """Return the times at which the side discriminator changes sign."""
    angles = flight.angles
    both_sides = (angles.min(axis=1) < 0) & (angles.max(axis=1) > 0)
    return (np.flatnonzero(np.diff(both_sides)) + 0.5) * DT


def _overshoot(flight: Flight) -> float:
    return float(np.abs(flight.angles).max() - _BORDER)


def _closed_forms() -> Iterator[Check]:
    yield near("theory", "q*", 0.5607, theory.q_star(FOV_DEG), 5e-5)
    yield near("theory", "φ* (°)", 22.5, theory.worst_angle(FOV_DEG), 1e-9)
    for n_agents, gain in ((1, 7.0711), (2, 8.9181)):
        ours = theory.critical_gain(FOV_DEG, SPEED, n_agents)
        yield near("theory", f"critical gain, n = {n_agents}", gain, ours, 5e-5)


def _particular(name: str, flight: Flight) -> Iterator[Check]:
    first, least = flight.angles[:, 0], float(flight.distances.min())
    if name == "single 0.9":
        left = np.append(np.flatnonzero(np.abs(first) > _BORDER + _VIEW_DEGREES), np.inf)[0]
        yield under(name, "leaves at (s)", SECONDS, left * DT)
        yield near(name, "final angle (°)", -51.31, first[-1], DEGREES)
    elif name == "single 1.0":
        yield under(name, "strays from the border (°)", 1e-3, np.abs(first + _BORDER).max())
    elif name == "single 1.1":
        yield over(name, "drifts inward (°)", 1, first[-1] + _BORDER)
    elif name == "single 1.5":
        yield near(name, "least distance (m; in print 5.0288)", 5.0296, least, 0.002)
    elif name == "single 1.5, no avoidance":
        yield under(name, "least distance (m)", 0.1, least)
    elif name == "two 0.9":
        yield near(name, "agent 1 leaves by (°)", 1.40, -first.min() - _BORDER, DEGREES)
    elif name == "dance":
        jump = np.abs(np.diff(flight.relay, 2)).max() / DT
        yield under(name, "largest jump in u (m/s)", 0.02, jump)
    elif name == "five":
        yield over(name, "switches", 2, len(switch_times(flight)))
        yield over(name, "agents that lead", 2, len(set(np.abs(flight.angles).argmax(axis=1))))


def checks(flights: Mapping[str, Flight]) -> Iterator[Check]:
    yield from _closed_forms()
    for name, flight in flights.items():
        yield from _particular(name, flight)
        if name in ("single 1.0", "single 1.1", "single 1.5", "two 1.0", "dance", "five", "patrol"):
            yield under(name, "furthest past a border (°)", _VIEW_DEGREES, _overshoot(flight))
        if name in SWITCH_TIMES:
            published, ours = SWITCH_TIMES[name], switch_times(flight)
            yield near(name, "switches", len(published), len(ours), 0)
            for k, (time, our_time) in enumerate(zip(published, ours, strict=False), 1):
                yield near(name, f"switch {k} (s)", time, our_time, SECONDS)
        if name in FINAL_POSITIONS:
            points = FINAL_POSITIONS[name], complex(flight.relay[-1])
            theirs, mine = (f"({point.real:.3f}, {point.imag:.3f})" for point in points)
            yield Check(name, "relay at 30 s", theirs, mine, abs(points[0] - points[1]) <= METRES)
