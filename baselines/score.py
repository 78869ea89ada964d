"""Every published score, measured from the present weights and written to scores.json."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import relay_gym
from relay_gym.files import write_json

HERE = Path(__file__).parent
SCORES = HERE / "scores.json"
SEED_WEIGHTS = HERE / "weights"
FORMAT = 1
RELAYS = ["bearing", "margin", "tuned", "retreat", "residual", "direct", "robust"]


class Target(NamedTuple):
    policy: str
    shield: bool = False
    first_seed: int = 0

    @property
    def attacks(self) -> list[tuple[str, int]]:
        return [(goal, self.first_seed + k) for goal in ("escape", "collision") for k in (0, 1)]


TARGETS = {
    "tuned": Target("tuned"),
    "residual": Target("residual"),
    "robust": Target("robust"),
    # The league's settings were chosen with the attacks above in sight, but not with these.
    "robust-again": Target("robust", first_seed=2),
    "shielded": Target("residual", shield=True),
}


def residual(rule: Callable[[int], np.ndarray]) -> Any:
    """A residual that ignores what it sees."""

    def act(observations: np.ndarray) -> np.ndarray:
        return rule(len(observations))

    vars(act)["batched"] = True
    return act


def studies() -> dict[str, dict[str, Any]]:
    """The arguments of `relay_gym.evaluate` for each published table."""
    rng = np.random.default_rng(0)
    seeds = {
        name: [SEED_WEIGHTS / f"{name}-seed-{k}.npz" for k in range(3)]
        for name in ("residual", "direct")
    }
    careless = {
        "random residual": residual(lambda count: rng.uniform(-1, 1, (count, 2))),
        "full-forward residual": residual(lambda count: np.tile([1, 0], (count, 1))),
    }
    shielded = {name: name for name in ("bearing", "residual")} | careless
    listed: dict[str, dict[str, Any]] = {
        "mixed": {"policies": RELAYS, "baseline": "tuned"},
        "seeds": {"policies": {"tuned": "tuned"} | seeds},
        "evader": {"policies": RELAYS, "opponent": "evader"},
        "shield": {"policies": shielded, "shield": True},
        "shield, evader, ideal": {
            "policies": shielded,
            "shield": True,
            "opponent": "evader",
            "scenario": "ideal",
        },
    }
    for n_agents in (1, 5, 10):
        listed[f"team of {n_agents}"] = {"policies": ["bearing", "residual"], "n_agents": n_agents}
    for name, target in TARGETS.items():
        for goal, seed in target.attacks:
            listed[f"{goal} {seed} on {name}"] = {
                "policies": {name: target.policy},
                "opponent": SEED_WEIGHTS / f"{goal}-on-{name}-seed-{seed}.npz",
                "shield": target.shield,
            }
    return listed


def measure(arguments: dict[str, Any]) -> dict[str, Any]:
    """For each policy and measure, [mean, low, high]; and the same for the paired return."""
    comparison = relay_gym.evaluate(**arguments)
    scores: dict[str, Any] = {}
    for name in (*comparison.policies, *comparison.recipes):
        result = comparison[name]
        figures = dict(result.estimates)
        if result.differences:
            figures["return_difference"] = result.differences["return"]
        scores[name] = {key: [round(x, 6) for x in estimate] for key, estimate in figures.items()}
        if name in comparison.recipes:
            scores[name]["return_spread"] = round(comparison.recipes[name].spread["return"], 6)
    return scores


def shield_trial(shield: bool, settings: int = 200, worlds: int = 192) -> dict[str, int]:
    """Hostile relay actions on `ideal`, from starts up to the ring and the borders."""
    rng = np.random.default_rng(0)
    counts = {"steps": 0, "lost": 0, "collided": 0}
    for k in range(settings):
        dt = float(rng.choice([0.01, 0.05, 0.1, 0.25, 0.5]))
        envs: Any = gym.make_vec(
            "RelayFoVDirect-v0",
            worlds,
            scenario="ideal",
            shield=shield,
            behaviour=("ram", "escape", "pincer", "mixed")[k % 4],
            n_agents=rng.integers(1, 21),
            fov_deg=rng.choice([20, 160, *rng.uniform(20, 160, 6)]),
            dt=dt,
            duration=300 * dt,
            start_near=5,
            start_far=15,
            start_spread=1,
        )
        seen, _ = envs.reset(seed=k * worlds)
        held, tactic = rng.uniform(-1, 1, (worlds, 2)), np.arange(worlds)[:, None] % 4
        for _ in range(300):
            view = dict(zip(envs.observation_names, seen.T, strict=True))
            charge = np.stack([view["nearest_cos"] + 0.01, view["nearest_sin"]], axis=1)
            away = -np.sign(view["min_bearing"] + view["max_bearing"])
            tactics = [rng.uniform(-1, 1, (worlds, 2)), held, charge, np.outer(away, [0, 1])]
            seen, _, _, _, info = envs.step(np.choose(tactic, tactics))
            counts["steps"] += worlds
            counts["lost"] += int(np.sum(~info["all_in_view"]))
            counts["collided"] += int(np.sum(info["collision"]))
    return counts


def main() -> None:
    scores = {name: measure(arguments) for name, arguments in studies().items()}
    trial = {"on": shield_trial(True), "off": shield_trial(False)}
    write_json(SCORES, {"format": FORMAT, "studies": scores, "shield_trial": trial})


if __name__ == "__main__":
    main()
