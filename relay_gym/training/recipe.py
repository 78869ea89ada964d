"""`Recipe`: everything about a training run but its scenario, and the one table of its defaults."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from tyro.conf import FlagConversionOff

from relay_gym.core.simulator import MAX_WORLDS
from relay_gym.errors import InputError, choice, real_number, refused, whole_number
from relay_gym.roles import ROLES
from relay_gym.scenario import Scenario
from relay_gym.scenario.groups import MAX_AGENTS
from relay_gym.seeds import MAX_TRAINING_SEED


def _number(default: Any, low: float, high: float) -> Any:
    return dataclasses.field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. These are the defaults of a relay on the plane; docs/training.md has others."""

    role: str = "residual"
    """residual, direct, generalist or evader."""
    algorithm: str = "ppo"
    """ppo or sac."""
    opponent: tuple[str, ...] = ()
    """Behaviours, policy names or run folders, which the environments take in turn. By default
    the scenario's behaviour, or against an evader bearing, and over terrain the shipped relays."""
    steps: int = _number(1_900_000, 1, 10**12)
    """Environment steps."""
    seed: int = _number(0, 0, MAX_TRAINING_SEED)
    """Seed of the network and of the training episodes."""
    num_envs: int = _number(256, 1, MAX_WORLDS // 16)
    """Environments in the batch."""
    hidden: tuple[int, ...] = _number((64, 64), 1, 1024)
    """Widths of the hidden layers."""
    activation: str = "tanh"
    """Of PPO's hidden layers: tanh or relu."""
    optimiser: str = "adam"
    """PPO's optimiser: adam, or soap, which is slower and learns more from each step."""
    learning_rate: float = _number(2.5e-3, 1e-9, 1)
    """First learning rate, which falls to 0."""
    discount: float = _number(0.99, 0, 1)
    """Discount a step."""
    log_std: float = _number(0.0, -10, 2)
    """PPO's first log standard deviation."""
    rollout: int = _number(64, 2, 10_000)
    """Steps of each environment between PPO's updates."""
    epochs: int = _number(2, 1, 100)
    """PPO's passes over a rollout."""
    minibatches: int = _number(16, 1, 1_000)
    """Minibatches in a pass."""
    gae_lambda: float = _number(0.95, 0, 1)
    """PPO's λ, which trades the advantage's bias for its variance."""
    entropy: float = _number(0.005, 0, 10)
    """PPO's reward for the spread of its actions, which keeps it exploring."""
    steadiness: float = _number(0.0, 0, 100)
    """The weight in PPO's loss of a generalist's squared change of command."""
    hold: int = _number(1, 1, 100)
    """Steps for which each action is held while learning. The policy then acts at every step."""
    mirror: FlagConversionOff[bool] = False
    """Whether a relay's PPO networks treat left and right alike."""
    normalise_observations: bool = True
    """Whether to scale observations by their running statistics."""
    per_agent: FlagConversionOff[bool] = False
    """Whether an evader is one network that each agent runs, and so fits any team size."""
    cover: FlagConversionOff[bool] = False
    """Whether such an evader also observes `cover`, over terrain."""
    teams: tuple[int, ...] = _number((), 1, MAX_AGENTS)
    """Team sizes that such an evader learns with, in equal shares. By default, n_agents."""
    imitate: int = _number(0, 0, 100_000)
    """Episodes of the planner that an evader learns to copy before PPO begins."""
    authority: float | None = _number(None, 1e-6, 1e6)
    """The m/s that a residual of 1 adds, which the policy then keeps. By default the agents'
    speed, unless the scenario changes residual_speed."""
    start_from: str | None = None
    """A run folder, a .npz or a shipped policy, whose network this run begins with."""
    checkpoints: int = _number(6, 1, 10_000)
    """How many times to evaluate and save along the way."""

    @property
    def held_discount(self) -> float:
        return self.discount**self.hold


# What differs from `Recipe`'s own defaults. A run takes each row that applies to it, in this order.
DEFAULTS: dict[str, dict[str, Any]] = {
    "evader": {
        "steps": 1_500_000, "discount": 0.95, "log_std": -0.3, "learning_rate": 2e-3, "imitate": 64,
    },
    "relay over terrain": {
        "steps": 40_000_000, "num_envs": 1024, "learning_rate": 1e-3, "gae_lambda": 0.97,
        "log_std": -1.0, "entropy": 0.0, "rollout": 100, "minibatches": 8, "hold": 4,
        "mirror": True,
    },
    # Moving to the station's side of the team takes long, and so the relay looks further ahead.
    "relay with a radio": {"discount": 0.995, "learning_rate": 2e-3},
    "generalist": {
        "steps": 80_000_000, "hidden": (192, 128), "activation": "relu", "hold": 6, "rollout": 60,
        "epochs": 1, "minibatches": 8, "log_std": -0.2, "entropy": 0.012, "discount": 0.99,
        "optimiser": "soap", "learning_rate": 4e-3, "steadiness": 0.08, "checkpoints": 10,
    },
    # At the full rate, a short run would end below the policy that it started from.
    "generalist that starts from another": {"learning_rate": 2e-4, "log_std": -0.8},
    "evader over terrain": {
        "opponent": ("town+shield", "town+shield", "follow+shield"), "steps": 6_000_000,
        "per_agent": True, "cover": True, "imitate": 0, "discount": 0.97, "entropy": 0.0,
    },
    "evader with a radio": {"opponent": ("uplink+shield", "bridge+shield")},
    "sac": {
        "num_envs": 16, "learning_rate": 1e-3, "steps": 300_000, "hold": 1, "mirror": False,
        "per_agent": False, "imitate": 0, "optimiser": "adam", "steadiness": 0.0,
    },
    # A league's balance was found with these, which are slower and steady over long runs.
    "league": {"epochs": 4, "minibatches": 8, "entropy": 0.0, "learning_rate": 2e-3, "imitate": 0},
    "league's relay": {"log_std": -0.5},
}  # fmt: skip
_STEPS_PER_IMITATED = 20_000  # so that a short run is not mostly imitation


def recipe_for(scenario: Scenario | None, stated: dict[str, Any], league: bool = False) -> Recipe:
    """Return the checked recipe with the `stated` values, and the table's defaults for the rest.

    With no `scenario`, the defaults are the plane's. A stage of a `league` there has its own.
    """
    role = choice("role", stated.get("role", Recipe.role), ROLES)
    algorithm = choice("algorithm", stated.get("algorithm", Recipe.algorithm), ("ppo", "sac"))
    side = "evader" if role == "evader" else "relay"
    applies = {
        side: True,
        f"{side} over terrain": scenario and scenario.terrain,
        f"{side} with a radio": scenario and scenario.frequency_ghz,
        "generalist": role == "generalist",
        "generalist that starts from another": role == "generalist" and stated.get("start_from"),
        "sac": algorithm == "sac",
        "league": league,
        f"league's {side}": league,
    }
    values: dict[str, Any] = {}
    for situation, row in DEFAULTS.items():
        if applies.get(situation):
            values |= row
    values |= stated | {"role": role, "algorithm": algorithm}
    recipe = _in_range(Recipe(**values))

    if "cover" not in stated and not recipe.per_agent:
        recipe = dataclasses.replace(recipe, cover=False)
    if "imitate" not in stated:
        most = 0 if recipe.start_from else recipe.steps // _STEPS_PER_IMITATED
        recipe = dataclasses.replace(recipe, imitate=min(recipe.imitate, most))
    _require_consistent(recipe, scenario)
    return recipe


def _in_range(recipe: Recipe) -> Recipe:
    """Return the recipe with each number in its own type, or refuse one that is out of range."""
    values: dict[str, Any] = {"opponent": tuple(recipe.opponent)}
    values["activation"] = choice("activation", recipe.activation, ("tanh", "relu"))
    values["optimiser"] = choice("optimiser", recipe.optimiser, ("adam", "soap"))
    for field in dataclasses.fields(recipe):
        value, limits = getattr(recipe, field.name), field.metadata.get("range")
        if limits is None or (value is None and field.default is None):
            continue
        if isinstance(field.default, tuple):
            values[field.name] = tuple(whole_number(field.name, x, *limits) for x in value)
        else:
            check = whole_number if field.type is int else real_number
            values[field.name] = check(field.name, value, *limits)
    if not 1 <= len(recipe.hidden) <= 8:
        raise refused("hidden", recipe.hidden, "1 to 8 widths")
    return dataclasses.replace(recipe, **values)


def _require_consistent(recipe: Recipe, scenario: Scenario | None) -> None:
    is_evader, is_ppo = recipe.role == "evader", recipe.algorithm == "ppo"
    if recipe.cover and not (recipe.per_agent and (not scenario or scenario.terrain)):
        raise InputError("cover is for walkers over terrain, with --per-agent True.")
    if (recipe.per_agent or recipe.imitate) and not (is_evader and is_ppo):
        raise InputError("per_agent and imitate are for an evader that PPO trains.")
    if recipe.mirror and (is_evader or not is_ppo):
        raise InputError("mirror is for a relay that PPO trains.")
    if recipe.optimiser == "soap" and not is_ppo:
        raise InputError("The optimiser soap is for PPO.")
    if recipe.steadiness and not (is_ppo and recipe.role == "generalist"):
        raise InputError(
            "steadiness is for a generalist that PPO trains. Otherwise, give --smoothness-weight."
        )
    if recipe.teams and not recipe.per_agent:
        raise InputError("teams needs per_agent: add --per-agent True.")
    if recipe.authority is not None and recipe.role != "residual":
        raise InputError("authority is for the role 'residual'.")
