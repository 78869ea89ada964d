"""Fitting a baseline's constants to a scenario, on the reward that training uses."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from relay_gym.core.layout import layout_of
from relay_gym.errors import real_number
from relay_gym.evaluation.episodes import play_episodes, require_end
from relay_gym.evaluation.match import Setup
from relay_gym.machinery.threads import cores
from relay_gym.policies.analytic import Baseline
from relay_gym.seeds import TUNING_START

_POPULATION = 6  # for each constant
_BODY_STEPS = 600_000  # for each candidate at an effort of 1, which is 500 episodes of `field`
_FINALISTS = 6


def tune(setup: Setup, effort: float, progress: Callable[[float], None]) -> Baseline:
    """Fit a baseline's constants by differential evolution. The best few then compete with the
    shipped constants on fresh episodes, and the winner is returned. `progress` is called after each
    generation."""
    scenario = setup.scenario
    require_end(scenario)
    size = real_number("effort", effort, 0.01, 100) * _BODY_STEPS
    count = max(4, round(size / (scenario.steps * (scenario.n_agents + 1))))
    law = layout_of(scenario).law
    bounds = law.bounds(scenario)

    tracks = setup.tracks.to_dict() if setup.tracks else None

    def policy_at(point: np.ndarray) -> Baseline:
        return Baseline(law.name, law.constants(*np.round(point, 3).tolist()), scenario, tracks)

    def loss(point: np.ndarray, first: int = TUNING_START, episodes: int = count) -> float:
        played = play_episodes(
            policy_at(point).record(law.name), setup, range(first, first + episodes)
        )
        return -float(played["return"].mean())

    shipped = np.array(list(vars(Baseline(law.name).constants(scenario)).values()))
    with ThreadPoolExecutor(min(cores(), 4)) as pool:
        is_thread_safe = setup.runs_only_our_code(policy_at(shipped).record(law.name))
        mapped: Any = pool.map if is_thread_safe else map  # a user's code is called from one thread
        found = differential_evolution(
            loss,
            bounds,
            x0=np.clip(shipped, *(np.array(bounds).T * [[1 + 1e-9], [1 - 1e-9]])),
            popsize=_POPULATION,
            maxiter=law.generations,
            tol=1e-4,
            rng=0,
            polish=False,
            updating="deferred",
            workers=mapped,
            callback=lambda intermediate_result: progress(1),
        )
        finalists = [shipped, *found.population[np.argsort(found.population_energies)[:_FINALISTS]]]
        losses = list(mapped(lambda p: loss(p, TUNING_START + count, 4 * count), finalists))
    return policy_at(finalists[int(np.argmin(losses))])
