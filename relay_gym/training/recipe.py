"""`Recipe`: everything about a training run but its scenario."""

from dataclasses import dataclass
from typing import Any

from relay_gym.core.layout import layout_of
from relay_gym.core.simulator import MAX_WORLDS
from relay_gym.errors import InputError, choice, real_number, refused, whole_number
from relay_gym.roles import ROLES
from relay_gym.scenario import Scenario
from relay_gym.scenario.groups import MAX_AGENTS
from relay_gym.seeds import MAX_TRAINING_SEED

# Slower, and steady over long runs. Runs of format 1 had these, and the league's stages still do.
STEADY_PPO: dict[str, Any] = {
    "rollout": 64,
    "epochs": 4,
    "minibatches": 8,
    "gae_lambda": 0.95,
    "entropy": 0.0,
    "per_agent": False,
    "cover": False,
    "imitate": 0,
    "hold": 1,
    "mirror": False,
}
_QUICK = {"num_envs": 256, "hidden": (64, 64), "epochs": 2, "minibatches": 16, "entropy": 0.005}
_RELAY = {"steps": 1_900_000, "discount": 0.99, "log_std": 0.0, "learning_rate": 2.5e-3}
_EVADER = {"steps": 1_500_000, "discount": 0.95, "log_std": -0.3, "learning_rate": 2e-3}
_IMITATED, _STEPS_PER_IMITATED = 64, 20_000
_SAC = {"num_envs": 16, "learning_rate": 1e-3, "steps": 300_000, "hold": 1, "mirror": False}
_SAC |= {"per_agent": False}


@dataclass(frozen=True)
class CompleteRecipe:
    """A `Recipe` that has been checked, and has every value that its role and algorithm imply."""

    role: str
    algorithm: str
    opponent: tuple[str, ...]
    steps: int
    seed: int
    num_envs: int
    hidden: tuple[int, ...]
    learning_rate: float
    discount: float
    log_std: float
    rollout: int
    epochs: int
    minibatches: int
    gae_lambda: float
    entropy: float
    hold: int
    mirror: bool
    normalise_observations: bool
    per_agent: bool
    cover: bool
    teams: tuple[int, ...]
    imitate: int
    authority: float | None
    start_from: str | None
    checkpoints: int

    @property
    def held_discount(self) -> float:
        return self.discount**self.hold


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. What is left at None follows the role and the algorithm (docs/training.md)."""

    role: str = "residual"
    """residual, direct or evader."""
    algorithm: str = "ppo"
    """ppo or sac."""
    opponent: tuple[str, ...] = ()
    """Behaviours, policy names or run folders, which the environments take in turn. By default
    the scenario's behaviour, or against an evader bearing, and over terrain the shipped relays."""
    steps: int | None = None
    """Environment steps."""
    seed: int = 0
    """Seed of the network and of the training episodes."""
    num_envs: int | None = None
    """Environments in the batch."""
    hidden: tuple[int, ...] | None = None
    """Widths of the hidden layers."""
    learning_rate: float | None = None
    """First learning rate, which falls to 0."""
    discount: float | None = None
    """Discount a step."""
    log_std: float | None = None
    """PPO's first log standard deviation."""
    rollout: int | None = None
    """Steps of each environment between PPO's updates."""
    epochs: int | None = None
    """PPO's passes over a rollout."""
    minibatches: int | None = None
    """Minibatches in a pass."""
    gae_lambda: float | None = None
    """PPO's λ, which trades the advantage's bias for its variance."""
    entropy: float | None = None
    """PPO's reward for the spread of its actions, which keeps it exploring."""
    hold: int | None = None
    """Steps for which each action is held while learning. The policy then acts at every step."""
    mirror: bool | None = None
    """Whether a relay's PPO networks treat left and right alike."""
    normalise_observations: bool = True
    """Whether to scale observations by their running statistics."""
    per_agent: bool | None = None
    """Whether an evader is one network that each agent runs, and so fits any team size."""
    cover: bool | None = None
    """Whether such an evader also observes `cover`, over terrain."""
    teams: tuple[int, ...] = ()
    """Team sizes that such an evader learns with, in equal shares. By default, n_agents."""
    imitate: int | None = None
    """Episodes of the planner that an evader learns to copy before PPO begins."""
    authority: float | None = None
    """The m/s that a residual of 1 adds, which the policy then keeps. By default the agents'
    speed, unless the scenario changes residual_speed."""
    start_from: str | None = None
    """A run folder, a .npz or a shipped policy, whose network this run begins with."""
    checkpoints: int = 6
    """How many times to evaluate and save along the way."""

    def completed(self, scenario: Scenario | None = None) -> CompleteRecipe:
        role = choice("role", self.role, ROLES)
        algorithm = choice("algorithm", self.algorithm, ("ppo", "sac"))
        values: dict[str, Any] = STEADY_PPO | _QUICK
        values |= _EVADER if role == "evader" else _RELAY
        values |= (own := layout_of(scenario).recipe.get(role, {}) if scenario else {})
        values |= _SAC if algorithm == "sac" else {}
        values |= {name: value for name, value in vars(self).items() if value is not None}
        values["opponent"] = self.opponent or own.get("opponent", ())
        values["cover"] &= values["per_agent"] or bool(self.cover)
        if not 1 <= len(values["hidden"]) <= 8:
            raise refused("hidden", self.hidden, "1 to 8 widths")
        if values["cover"] and not (values["per_agent"] and (not scenario or scenario.terrain)):
            raise InputError("cover is for walkers over terrain, with --per-agent True.")
        if (values["per_agent"] or values["imitate"]) and (role, algorithm) != ("evader", "ppo"):
            raise InputError("per_agent and imitate are for an evader that PPO trains.")
        if values["mirror"] and (role == "evader" or algorithm != "ppo"):
            raise InputError("mirror is for a relay that PPO trains.")
        if self.teams and not values["per_agent"]:
            raise InputError("teams needs per_agent: add --per-agent True.")
        if self.authority is not None and role != "residual":
            raise InputError("authority is for the role 'residual'.")

        def whole(name: str, low: int, high: int) -> int:
            return whole_number(name, values[name], low, high)

        def real(name: str, low: float, high: float) -> float:
            return real_number(name, values[name], low, high)

        imitates = (role, algorithm, self.imitate, self.start_from) == ("evader", "ppo", None, None)
        if imitates and "imitate" not in own:
            values["imitate"] = min(_IMITATED, whole("steps", 1, 10**12) // _STEPS_PER_IMITATED)
        return CompleteRecipe(
            role=role,
            algorithm=algorithm,
            opponent=tuple(values["opponent"]),
            steps=whole("steps", 1, 10**12),
            seed=whole("seed", 0, MAX_TRAINING_SEED),
            num_envs=whole("num_envs", 1, MAX_WORLDS // 16),
            hidden=tuple(whole_number("hidden", width, 1, 1024) for width in values["hidden"]),
            learning_rate=real("learning_rate", 1e-9, 1),
            discount=real("discount", 0, 1),
            log_std=real("log_std", -10, 2),
            rollout=whole("rollout", 2, 10_000),
            epochs=whole("epochs", 1, 100),
            minibatches=whole("minibatches", 1, 1_000),
            gae_lambda=real("gae_lambda", 0, 1),
            entropy=real("entropy", 0, 10),
            hold=whole("hold", 1, 100),
            mirror=bool(values["mirror"]),
            normalise_observations=self.normalise_observations,
            per_agent=bool(values["per_agent"]),
            cover=bool(values["cover"]),
            teams=tuple(whole_number("teams", size, 1, MAX_AGENTS) for size in self.teams),
            imitate=whole("imitate", 0, 100_000),
            authority=None if self.authority is None else real("authority", 1e-6, 1e6),
            start_from=self.start_from,
            checkpoints=whole("checkpoints", 1, 10_000),
        )
