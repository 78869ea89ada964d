"""The published scores on the benchmark of cities, and the attacks on its best relays."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import relay_gym
from relay_gym.evaluation.cities.scores import PARTS
from relay_gym.evaluation.cities.tasks import play_tasks, task_batches
from relay_gym.evaluation.measures import measures_of
from relay_gym.policies.loading import record_for
from relay_gym.roles import RELAY_ROLES

WEIGHTS = Path(__file__).resolve().parent / "weights"
RELAYS = ["bearing", "town", "follow", "follow+mpc", "scout", "scout+mpc"]
ATTACKED = ["follow+mpc", "scout"]
_FIGURES = ("served", "fov_retention", "link_retention", "collided")
_ATTACK_SEED = 700_000_000


def _rounded(estimate: Iterable[float]) -> list[float]:
    return [round(float(x), 6) for x in estimate]


def standard_scores() -> dict[str, Any]:
    """Return each relay's headline, its lead over `follow+mpc`, and its score on each part."""
    seeds = [WEIGHTS / f"scout-seed-{k}.npz" for k in range(3)]
    scores = relay_gym.benchmark({name: name for name in RELAYS} | {"seeds": seeds})
    stored = {}
    for name, result in scores.items():
        figures = {key: _rounded(result.estimates[key]) for key in _FIGURES}
        if result.differences:
            figures["lead"] = _rounded(result.differences["served"])
        for part in PARTS:
            figures |= {kind: _rounded(x) for kind, x in scores.served_by(name, part).items()}
        stored[name] = figures
    scores.save_figure(WEIGHTS.parents[1] / "docs" / "images" / "benchmark.png")
    return stored


def _served(relay: str, walkers: Any, episodes: int) -> list[float]:
    """Score a relay with the benchmark's cities and cameras, against other walkers."""
    scenario = relay_gym.load_scenario("city", terrain=relay_gym.CITIES)
    batches = [
        dataclasses.replace(batch, setup=dataclasses.replace(batch.setup, opponent=walkers))
        for batch in task_batches(scenario, episodes, ["mixed"], _ATTACK_SEED)
    ]
    records = [record_for(relay, batch.setup.scenario, RELAY_ROLES) for batch in batches]
    served = np.asarray(play_tasks(records, batches)["served"])
    return _rounded(measures_of(scenario)["served"].estimate(served))


def attacked_scores() -> dict[str, Any]:
    """Return each relay's `served` against the walkers that trained against either relay, and
    against the attacker that plans."""
    scores = {}
    for relay in ATTACKED:
        fresh = {x: _served(relay, WEIGHTS / f"walkers-on-{x}.npz", 50) for x in ATTACKED}
        scores[relay] = fresh | {"plan-escape": _served(relay, "plan-escape", 6)}
    return scores
