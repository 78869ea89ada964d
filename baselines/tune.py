"""Search for the constants of `tuned` on the training reward, and write them into the package.

Differential evolution over all five constants, on episodes that no score is published for.
"""

import dataclasses

import numpy as np
from scipy.optimize import differential_evolution

from relay_gym import load_scenario
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.files import write_json
from relay_gym.policies.analytic import TUNING_FILE, TUNING_FORMAT, AnalyticPolicy, Tuning
from relay_gym.seeds import TUNING_START

SEEDS = range(TUNING_START, TUNING_START + 1_000)
BOUNDS = {
    "gain": (0.5, 6.0),
    "margin": (0.0, 1.65),  # at 1.65 the ramp is as far out as the sensor reaches
    "advance": (0.0, 4.0),
    "weak_link": (0.0, 1.2),
    "link_ramp": (0.02, 2.0),
}


def tuning_of(point: np.ndarray) -> Tuning:
    return Tuning(**{name: round(float(x), 3) for name, x in zip(BOUNDS, point, strict=True)})


def loss(point: np.ndarray) -> float:
    field = load_scenario("field")
    policy = AnalyticPolicy("tuned", field, tuning_of(point))
    return -float(play_episodes(policy, None, field, SEEDS)["return"].mean())


def main() -> None:
    found = differential_evolution(
        loss, list(BOUNDS.values()), popsize=10, maxiter=40, tol=1e-3, rng=0, polish=False
    )
    constants = dataclasses.asdict(tuning_of(found.x))
    write_json(TUNING_FILE, {"format": TUNING_FORMAT, "constants": constants})
    print(f"tuned: {constants}, mean return {-found.fun:.2f}, after {found.nfev} candidates")


if __name__ == "__main__":
    main()
