"""The planar trial again, through a `Pilot` that is called early by any number of quarter steps."""

import itertools
from typing import Any

import numpy as np
from hostility import be_hostile, extreme_keys, worsen_errors
from trial import STEPS, drawn_scenario, not_told_of

import relay_gym
from relay_gym import Scenario
from relay_gym.core.simulator import Simulator

_PARTS = 4
_LEAST_DT = 0.05  # s; a quarter of less would make the longest dead times too many steps


def flight(scenario: Scenario, seed: int, knows_errors: bool) -> np.ndarray:
    """The calls that said `ok`, and the quarter steps after one that had a loss or a collision."""
    rng, keys = np.random.default_rng(seed), extreme_keys()
    simulator = Simulator(scenario.replace(shield=False, dt=scenario.dt / _PARTS))
    simulator.script(slice(None), None)
    simulator.reset(seeds=[seed])
    state = simulator.true.blocks, simulator.worlds.blocks, simulator.teams.blocks
    reckless, agents = np.zeros(1, complex), simulator.agent_actions.view(complex)
    told = scenario if knows_errors else not_told_of("range_error", scenario)
    pilot = relay_gym.Pilot(lambda _: reckless.view(float), told, role="direct")
    top_speed, counts = simulator.nominal["top_speed"][0], np.zeros(3, int)
    for _ in range(STEPS):
        be_hostile(*state, reckless, agents, keys)
        worsen_errors(*state, 1, True)
        sensed: dict[str, Any] = {name: x[0] for name, x in simulator.measurements().items()}
        simulator.relay_actions[0] = pilot.step(**sensed) / top_speed
        counts[0] += (vouched := pilot.status == "ok")
        for _ in range(rng.integers(1, _PARTS + 1)):
            be_hostile(*state, reckless, agents, keys)
            worsen_errors(*state, 1, True)
            simulator.advance()
            outcome = simulator.outcomes[0]
            counts[1:] += vouched & np.array([not outcome["all_in_view"], outcome["collision"]])
    return counts


def pilot_trial(settings: int, knows_errors: bool = True) -> dict[str, int]:
    rng = np.random.default_rng(0)
    drawn = (drawn_scenario(rng, False, True) for _ in itertools.count())
    scenarios = itertools.islice((s for s in drawn if s.dt >= _LEAST_DT), settings)
    flights = [flight(scenario, k, knows_errors) for k, scenario in enumerate(scenarios)]
    return dict(zip(("steps", "lost", "collided"), np.sum(flights, axis=0).tolist(), strict=True))
