"""The experiments: who starts where and moves how. Points are complex, in the world frame."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.scenario import load_scenario
from relay_gym.theory import critical_gain

FOV_DEG, SPEED, DT = 90.0, 5.0, 0.001
BISECTOR = -1j
PATROL_RADIUS = 100 / math.sqrt(3)

# The agents' velocities, from the time and their offsets from the relay.
Motion = Callable[[float, np.ndarray], Sequence[complex]]


@dataclass(frozen=True)
class Experiment:
    starts: Sequence[complex]
    motion: Motion
    gain_ratio: float = 1.0
    avoidance: bool = True
    fastest: float = SPEED  # the simulator lets no agent exceed its `agent_speed`


@dataclass(frozen=True)
class Flight:
    """An experiment at every step, the start included."""

    relay: np.ndarray
    agents: np.ndarray

    @property
    def angles(self) -> np.ndarray:
        """Of each agent from the bisector, in degrees."""
        return np.angle((self.agents - self.relay[:, None]) / BISECTOR, deg=True)

    @property
    def distances(self) -> np.ndarray:
        return np.abs(self.agents - self.relay[:, None])


def _at(distance: float, angle_deg: float) -> complex:
    return BISECTOR * cmath.rect(distance, math.radians(angle_deg))


_OUT_LOW, _OUT_HIGH = _at(SPEED, -135), _at(SPEED, 135)  # along each border's outward normal


def _dance(time: float, offsets: np.ndarray) -> list[complex]:
    sine = math.sin(cmath.phase(offsets[1] / BISECTOR))
    return [0.1 * _OUT_LOW, SPEED * complex(0.9 * math.sin(time / 2) - 0.4349 * sine, 0.03)]


def _weave(time: float, offsets: np.ndarray) -> list[complex]:
    """Swing each agent across the bisector at a different pace. The authors' five agents are
    random."""
    return [
        SPEED
        * complex(0.8 * math.cos((0.4 + 0.07 * k) * time) - 0.5 * offset.real / abs(offset), 0)
        for k, offset in enumerate(offsets)
    ]


def _patrol(time: float, offsets: np.ndarray) -> list[complex]:
    leg = cmath.rect(SPEED, math.radians(120) * (time // 10))
    return [cmath.rect(-0.2 * PATROL_RADIUS, 0.2 * time), leg, leg, leg, 0]


def _single(gain_ratio: float, avoidance: bool = True) -> Experiment:
    return Experiment([_at(20, -45)], lambda *_: [_OUT_LOW], gain_ratio, avoidance)


def _two(gain_ratio: float) -> Experiment:
    return Experiment([_at(20, -45), _at(30, 22.5)], lambda *_: [_OUT_LOW, _OUT_HIGH], gain_ratio)


_PATROL_STARTS = [_at(20, -30), _at(70, -30), _at(120, -30), _at(120, -30) + 50]

EXPERIMENTS = {
    "single 0.9": _single(0.9),
    "single 1.0": _single(1.0),
    "single 1.1": _single(1.1),
    "single 1.5": _single(1.5),
    "single 1.5, no avoidance": _single(1.5, avoidance=False),
    "two 0.9": _two(0.9),
    "two 1.0": _two(1.0),
    "dance": Experiment([_at(20, -45), _at(30, -45)], _dance),
    "five": Experiment([_at(22 + 5 * k, -40 + 6 * k) for k in range(5)], _weave),
    "patrol": Experiment(
        [*_PATROL_STARTS, _PATROL_STARTS[0] - 1j * PATROL_RADIUS],
        _patrol,
        fastest=0.2 * PATROL_RADIUS,
    ),
}


def fly(experiment: Experiment) -> Flight:
    """Fly thirty seconds under the bearing law, with the agents steered through their actions."""
    n_agents = len(experiment.starts)
    scenario = load_scenario(
        "ideal",
        n_agents=n_agents,
        dt=DT,
        gain=experiment.gain_ratio * critical_gain(FOV_DEG, SPEED, n_agents),
        avoidance=experiment.avoidance,
        agent_speed=experiment.fastest,
    )
    simulator = Simulator(scenario)
    simulator.script(slice(None), None)
    simulator.configure_relay(slice(None), residual=True)
    simulator.reset(options={"agents": [(start.real, start.imag) for start in experiment.starts]})

    actions = simulator.agent_actions.view(complex)[0]
    relay = np.empty(scenario.steps + 1, complex)
    agents = np.empty((scenario.steps + 1, n_agents), complex)
    for step in range(scenario.steps + 1):
        # The simulator's own positions are in the sensor frame.
        relay[step], agents[step] = simulator.worlds["position"][0], simulator.teams["position"][0]
        actions[:] = experiment.motion((step + 0.5) * DT, (agents[step] - relay[step]) * BISECTOR)
        actions /= BISECTOR * experiment.fastest
        simulator.advance()
    return Flight(relay * BISECTOR, agents * BISECTOR)
