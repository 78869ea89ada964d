"""Fitting a baseline's constants to a scenario, on the reward that training uses."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import differential_evolution

from relay_gym.core.layout import layout_of
from relay_gym.errors import real_number
from relay_gym.evaluation.episodes import play_episodes, require_end
from relay_gym.evaluation.match import Arena
from relay_gym.machinery.threads import cores
from relay_gym.policies.analytic import AnalyticPolicy
from relay_gym.seeds import TUNING_START

_POPULATION = 6  # for each constant
_BODY_STEPS = 600_000  # for each candidate at an effort of 1, which is 500 episodes of `field`
_FINALISTS = 6


def tune(arena: Arena, effort: float, progress: Callable[[float], None]) -> AnalyticPolicy:
    """Differential evolution, then a choice on fresh episodes among its best and the shipped
    constants. `progress` is told of each generation."""
    scenario = arena.scenario
    require_end(scenario)
    size = real_number("effort", effort, 0.01, 100) * _BODY_STEPS
    count = max(4, round(size / (scenario.steps * (scenario.n_agents + 1))))
    law = layout_of(scenario).law
    bounds = law.bounds(scenario)

    def policy_at(point: np.ndarray) -> AnalyticPolicy:
        return AnalyticPolicy(law.name, scenario, law.constants(*np.round(point, 3).tolist()))

    def loss(point: np.ndarray, first: int = TUNING_START, episodes: int = count) -> float:
        played = play_episodes(policy_at(point), arena, range(first, first + episodes))
        return -float(played["return"].mean())

    shipped = np.array(list(vars(AnalyticPolicy(law.name, scenario).tuning).values()))
    with ThreadPoolExecutor(min(cores(), 4)) as pool:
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
            workers=pool.map,
            callback=lambda intermediate_result: progress(1),
        )
        finalists = [shipped, *found.population[np.argsort(found.population_energies)[:_FINALISTS]]]
        losses = list(pool.map(lambda p: loss(p, TUNING_START + count, 4 * count), finalists))
    policy = policy_at(finalists[int(np.argmin(losses))])
    policy.tracks = arena.tracks.to_dict() if arena.tracks else None
    return policy
