"""The published scores, measured from the present weights and written to scores.json.

Name some of the parts to measure only those: python baselines/score.py scripts trial
"""

import functools
import importlib
import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from best_poses import best_poses
from cities_study import attacked_scores, standard_scores
from coverage_study import coverage, coverage_over_seeds
from planning_study import losses, planner_of_the_manual

import relay_gym
from relay_gym.evaluation.results import Comparison
from relay_gym.files import write_json

HERE = Path(__file__).resolve().parent
SCORES = HERE / "scores.json"
SEED_WEIGHTS = HERE / "weights"

Studies = dict[str, dict[str, Any]]  # the arguments of `relay_gym.evaluate` for each

PLAIN = ["bearing", "margin", "tuned", "retreat", "push", "residual", "direct", "robust"]
SHIELDED = ["residual+shield", "push+shield"]
RANGES = {"lag": (0.3, 0.7), "delay": (0.2, 0.4), "relay_accel": (4, 8)}
_DRONES = {name: name for name in ("drone", "drone+shield", "push+shield")}
SETUPS: Studies = {
    "field": {"policies": {name: name for name in (*PLAIN, *SHIELDED)}, "scenario": "field"},
    "drone": {"policies": _DRONES, "scenario": "drone"},
    "ranges": {
        "policies": {"bearing": "bearing", "tuned": SEED_WEIGHTS / "tuned-drone.json"} | _DRONES,
        "scenario": "drone",
        "randomize": RANGES,
    },
}
TOWN: dict[str, Any] = {
    "policies": ["bearing", "orbit", "town+shield"],
    "scenario": "town",
    "baseline": "orbit",
}
TOWN_SEEDS = [f"{SEED_WEIGHTS / f'town-seed-{k}.npz'}+shield" for k in range(3)]
PLANNED_EPISODES = 160  # against `plan-escape` over the town, which is enough for ±0.04
ATTACKED = ["bearing", "town+shield", "follow+mpc+shield", "town+mpc+shield"]
OUTDOOR = {"policies": ["drone", "push+shield", "outdoor+shield"], "scenario": "outdoor"}
SUITE: list[dict[str, Any]] = [
    {"tilt_deg": 80},
    {"tilt_deg": 30},
    {"n_agents": 1},
    {"n_agents": 6},
    {"fov_deg": 66, "vertical_fov_deg": 44},
    {"agent_speed": 1.4, "relay_speed": 5, "relay_accel": 2.5},
]
DEFENDERS = {name: f"{name}+shield" for name in ("follow", "town", "follow+mpc", "town+mpc")}
DEFENDERS["league"] = f"{SEED_WEIGHTS / 'town-league.npz'}+shield"
UPLINK = ["bearing", "follow", "town", "bridge", "bridge+mpc", "uplink", "uplink+mpc"]
RADIO_RIVALS: dict[str, Any] = {
    "scenario": "uplink",
    "policies": [f"{name}+shield" for name in ("follow", "bridge", "bridge+mpc", "uplink")],
    "episodes": 200,
}
RADIO_SUITE: Studies = {
    "5.8 GHz": {
        "frequency_ghz": 5.8, "bandwidth_mhz": 20, "agent_power_dbm": 10, "relay_power_dbm": 20,
        "backhaul_gain_db": 3, "demand_mbps": 3.25,
    },
    "A mast of 25 m": {"station_height": 25},
    "A station 250 to 400 m off": {"station_near": 250, "station_far": 400},
    "No station": {"station": False},
}  # fmt: skip
HUNTED = ["bearing", "margin", "tuned", "residual"]
TEAMS = (1, 2, 3, 5, 10)


class Target(NamedTuple):
    policy: str
    first_seed: int = 0


TARGETS = {
    "tuned": Target("tuned"),
    "residual": Target("residual"),
    "robust": Target("robust"),
    "robust-again": Target("robust", first_seed=2),
    "shielded": Target("residual+shield"),
}


def scripted_studies() -> Studies:
    seeds = {
        name: [SEED_WEIGHTS / f"{name}-seed-{k}.npz" for k in range(3)]
        for name in ("residual", "direct")
    }
    studies = {
        f"{name}, mixed": setup | {"baseline": "tuned" if "tuned" in setup["policies"] else None}
        for name, setup in SETUPS.items()
    }
    studies["seeds"] = {"policies": {"tuned": "tuned"} | seeds}
    for n in (1, 5, 10):
        studies[f"team of {n}"] = {"policies": ["bearing", "residual"], "n_agents": n}
    return studies


def learned_studies() -> Studies:
    studies = {f"{name}, hunter": setup | {"opponent": "hunter"} for name, setup in SETUPS.items()}
    studies["field, evader"] = SETUPS["field"] | {"opponent": "evader"}
    for n in TEAMS:
        studies[f"hunter, team of {n}"] = {"policies": HUNTED, "opponent": "hunter", "n_agents": n}
    attacks = [("imitating", "robust", "imitating-*-on-robust")]
    attacks += [("scratch", t.policy, f"[ec]*-on-{name}") for name, t in TARGETS.items()]
    for kind, policy, pattern in attacks:
        for path in sorted(SEED_WEIGHTS.glob(f"{pattern}-seed-*.npz")):
            studies[f"field, {kind}, {path.stem}"] = {"policies": [policy], "opponent": path}
    return studies


def planned_studies() -> Studies:
    return {
        f"{name}, {planner}": setup | {"opponent": planner}
        for name, setup in SETUPS.items()
        for planner in ("plan-escape", "plan-ram")
    }


def town_studies() -> Studies:
    studies: Studies = {
        f"town, {agents}": TOWN | {"opponent": agents} for agents in ("mixed", "hide", "hider")
    }
    unseen = {"seed": 500_000, "episodes": 4_000}  # no recipe was chosen on these
    studies["town seeds"] = (
        TOWN | unseen | {"policies": {"orbit": "orbit", "town+shield": TOWN_SEEDS}}
    )
    return studies | {"outdoor, mixed": OUTDOOR | {"baseline": "push+shield"}}


def planned_town_studies() -> Studies:
    studies: Studies = {
        f"{name}, {planner}": setup | {"opponent": planner}
        for name, setup in (
            ("town", {"scenario": "town", "policies": ATTACKED}),
            ("outdoor", OUTDOOR),
        )
        for planner in ("plan-escape", "plan-ram")
    }
    studies["town, plan-escape"]["episodes"] = PLANNED_EPISODES
    return studies


def walker_studies() -> Studies:
    """Each relay meets the same walkers, and those that were trained afresh against it."""
    common, studies = {"role": "evader", "scenario": "town"}, dict[str, dict[str, Any]]()
    for name, relay in DEFENDERS.items():
        fresh = SEED_WEIGHTS / f"walkers-on-{name}.npz"
        walkers = {"escaper": "escaper", "fresh": fresh, "hider": "hider"}
        studies[name] = common | {"opponent": relay, "policies": walkers}
    studies |= {f"team of {n}": common | {"n_agents": n, "opponent": "town+shield"} for n in (2, 6)}
    rivals = {name: DEFENDERS[name] for name in ("town", "league")}
    return studies | {"mixed": {"scenario": "town", "policies": rivals, "episodes": 2_000}}


def uplink_studies() -> Studies:
    seeds = [f"{SEED_WEIGHTS / f'uplink-seed-{k}.npz'}+shield" for k in range(3)]
    common = {"scenario": "uplink", "episodes": 2_000}
    alone = ["linked_without_relay", relay_gym.Metric("direct", lambda x: x.direct_rate_mbps)]
    return {
        "mixed": common | {"policies": [f"{name}+shield" for name in UPLINK]},
        "no relay": common | {"policies": ["bridge+shield"], "metrics": alone},
        "seeds": common
        | {"seed": 500_000, "policies": {"bridge": "bridge+shield", "uplink": seeds}},
    }


def uplink_suite() -> Studies:
    return {name: RADIO_RIVALS | changes for name, changes in RADIO_SUITE.items()}


def uplink_attacks() -> Studies:
    attackers = {"escaper": "escaper", "cutter": SEED_WEIGHTS / "cutter.npz"}
    relays = [f"{name}+shield" for name in ("bridge", "bridge+mpc", "uplink")]
    common = {"scenario": "uplink", "policies": relays}
    studies: Studies = {
        name: common | {"opponent": given, "episodes": 200} for name, given in attackers.items()
    }
    planned = {"opponent": "plan-escape", "policies": [*relays, "uplink+mpc+shield"]}
    return studies | {"plan-escape": common | planned}


def planning_studies() -> Studies:
    rivals = ["orbit+shield", "town+shield", "follow+shield", "follow+mpc+shield"]
    common: dict[str, Any] = {"scenario": "town", "policies": rivals, "baseline": "town+shield"}
    both = common | {"policies": [*rivals, "town+mpc+shield"]}
    studies: Studies = {"town": both | {"episodes": 2_000}}
    for changes in SUITE:
        name = ", ".join(f"{setting}={value}" for setting, value in changes.items())
        studies[name] = common | changes | {"episodes": 2_000}
    return studies


def scout_studies() -> Studies:
    """`scout` meets the episodes that the town's other relays do."""
    studies = {
        name: x | {"policies": ["scout"], "baseline": None}
        for name, x in planning_studies().items()
    }
    return studies | {
        walkers: {"scenario": "town", "policies": ["scout"], "opponent": walkers}
        for walkers in ("hider", "escaper")
    }


def _pose_studies() -> Studies:
    common = {"scenario": "town", "policies": ["follow+shield", "town+shield"], "episodes": 2_000}
    names: tuple[list[str], ...]
    names = [], ["position_error"], ["height_error"], ["position_error", "height_error"]
    return {" and ".join(errors) or "none": common | dict.fromkeys(errors, 2) for errors in names}


def _losses() -> dict[str, Any]:
    return {name: losses(name) for name in ("town", "town+mpc")} | {
        "told": losses("town+mpc", True)
    }


def _recipe() -> dict[str, Any]:
    policies = {"Planner": planner_of_the_manual()}
    return figures_of(relay_gym.evaluate(policies, scenario="town", shield=True))


def figures_of(comparison: Comparison) -> dict[str, Any]:
    """For each policy and measure, [mean, low, high]; and the same for the paired return."""
    scores: dict[str, Any] = {}
    for name, result in comparison.items():
        figures = dict(result.estimates)
        if result.differences:
            figures["return_difference"] = result.differences["return"]
        scores[name] = {key: [_stored(x) for x in estimate] for key, estimate in figures.items()}
        if name in comparison.recipes:
            scores[name]["return_spread"] = round(comparison.recipes[name].spread["return"], 6)
        else:
            episodes = comparison.policies[name].episodes
            closest = (episodes[key].min() for key in ("least_distance", "least_border"))
            scores[name]["closest"] = [_stored(x) for x in closest]
            if (rates := episodes.get("direct", episodes.get("rate_mbps"))) is not None:
                scores[name]["low_rate"] = _stored(np.percentile(rates, 5))
    return scores


def _stored(value: float) -> float | None:
    return round(float(value), 6) if abs(value) < float("inf") else None


def measure(studies: Studies) -> dict[str, Any]:
    return {name: figures_of(relay_gym.evaluate(**given)) for name, given in studies.items()}


def _trial(part: str) -> dict[str, Any]:
    sys.path.append(str(HERE.parent / "tests" / "trials"))
    return importlib.import_module("published").TRIALS[part]()


_TRIALS = ("town pilot trial", "trial", "error trial", "pilot trial", "terrain trial")
PARTS: dict[str, Callable[[], dict[str, Any]]] = {
    "benchmark": standard_scores,
    "benchmark attacks": attacked_scores,
    "scout on the town": lambda: measure(scout_studies()),
    "scripts": lambda: measure(scripted_studies()),
    "learned": lambda: measure(learned_studies()),
    "planners": lambda: measure(planned_studies()),
    "towns": lambda: measure(town_studies()),
    "town planners": lambda: measure(planned_town_studies()),
    "planning": lambda: measure(planning_studies()),
    "walkers": lambda: measure(walker_studies()),
    "uplink": lambda: measure(uplink_studies()),
    "uplink suite": lambda: measure(uplink_suite()),
    "uplink attacks": lambda: measure(uplink_attacks()),
    "best poses": best_poses,
    "losses": _losses,
    "recipe": _recipe,
    "pose errors": lambda: measure(_pose_studies()),
    **{part: functools.partial(_trial, part) for part in _TRIALS},
    "coverage": lambda: coverage([*PLAIN, "drone", *SHIELDED], 100_000, (100, 1_000), 1_000),
    "coverage over seeds": lambda: coverage_over_seeds(TOWN_SEEDS, 40_000, (100, 1_000), 2_000),
}


def stored() -> dict[str, Any]:
    return json.loads(SCORES.read_text(encoding="utf-8"))


def store(part: str, figures: dict[str, Any]) -> None:
    write_json(SCORES, stored() | {part: figures})


def main(parts: Iterable[str]) -> None:
    for part in parts:
        print(f"Measuring {part}", flush=True)
        store(part, PARTS[part]())


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
