"""The paper's experiments carried to three dimensions, against what the theorem says of them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from relay_gym import theory
from relay_gym.core.model.senses import VIEW_TOLERANCE
from relay_gym.core.simulator import Simulator
from relay_gym.paper.checks import Check, near, over, under
from relay_gym.paper.experiments import DT, SPEED
from relay_gym.scenario import load_scenario

SECONDS = 10.0
_HALVES = np.radians([45.0, 30.0])  # of the image's width and height


class Trial(NamedTuple):
    """In the camera's frame: x along its axis, y to the left and z up."""

    shares: list[tuple[float, float]]  # where each agent starts, with ±1 on a face
    faces: list[tuple[int, int] | None]  # that it runs through, as (plane, side); None rams
    gain_ratio: float = 1.0
    avoidance: bool = True


class Course(NamedTuple):
    angles: np.ndarray  # (steps, agents, planes), in degrees
    distances: np.ndarray

    @property
    def overshoots(self) -> np.ndarray:
        """How far the outermost agent is past a face at each step."""
        return (np.abs(self.angles) - np.degrees(_HALVES)).max(axis=(1, 2))


_ESCAPES = {
    "face": Trial([(0, 1)], [(1, 1)]),
    "edge": Trial([(1, 1)], [(0, 1)]),
    "opposite faces": Trial([(0, 1), (0, -0.5)], [(1, 1), (1, -1)]),
}
TRIALS = {
    f"3D {name} {ratio}": trial._replace(gain_ratio=ratio)
    for name, trial in _ESCAPES.items()
    for ratio in (0.9, 1.0)
} | {
    "3D rammers": Trial([(0.9, 0.9), (-0.8, 0.1), (0.2, -0.9)], [None] * 3),
    "3D rammer, no avoidance": Trial([(0, 0)], [None], avoidance=False),
}


def _outward(plane: int, side: int) -> np.ndarray:
    normal = np.array([-np.sin(_HALVES[plane]), 0.0, 0.0])
    normal[1 + plane] = side * np.cos(_HALVES[plane])
    return normal


def fly(trial: Trial) -> Course:
    count = len(trial.shares)
    scenario = load_scenario(
        "space",
        n_agents=count,
        dt=DT,
        duration=SECONDS,
        heading_deg=0,
        gain=trial.gain_ratio * theory.critical_gain(90, SPEED, count),
        avoidance=trial.avoidance,
    )
    simulator = Simulator(scenario)
    simulator.script(slice(None), None)
    simulator.configure_relay(slice(None), residual=True)
    starts = 20 * np.column_stack([np.ones(count), np.tan(np.multiply(trial.shares, _HALVES))])
    simulator.reset(options={"relay": [0, 0, 0], "agents": starts})
    offsets = np.empty((scenario.steps + 1, count, 3))
    for now in offsets:
        now[:] = simulator.agent_positions()[0] - simulator.relay_positions()[0]
        ways = [
            _outward(*face) if face else -offset / (np.linalg.norm(offset) + 1e-12)
            for face, offset in zip(trial.faces, now, strict=True)
        ]
        simulator.agent_actions[0] = np.reshape(ways, simulator.agent_actions.shape[1:])
        simulator.advance()
    angles = np.degrees(np.arctan2(offsets[..., 1:], offsets[..., :1]))
    return Course(angles, np.linalg.norm(offsets, axis=2))


def checks(courses: Mapping[str, Course]) -> Iterator[Check]:
    tolerance, ring = float(np.degrees(VIEW_TOLERANCE)), load_scenario("space").safe_distance
    for name, course in courses.items():
        trial, furthest = TRIALS[name], float(course.overshoots.max())
        if trial.gain_ratio < 1:
            yield over(name, "furthest past a face (°)", tolerance, furthest)
            if len(trial.faces) > 1:
                continue
            # A lone agent's gap closes at the share of the agent's speed that the gain lacks.
            angle = np.radians(course.overshoots[1])
            reach = 20 / np.cos(_HALVES[trial.faces[0][0] if trial.faces[0] else 0])
            expected = (1 - trial.gain_ratio) * SPEED
            yield near(name, "leaves at (m/s)", round(expected, 6), angle * reach / DT, 0.005)
        elif trial.avoidance:
            yield under(name, "furthest past a face (°)", tolerance, furthest)
            yield over(name, "least distance (m)", ring - 0.02, course.distances.min())
        else:
            yield under(name, "least distance (m)", 0.1, course.distances.min())
