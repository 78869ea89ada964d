"""`Recipe`: everything about a training run but its scenario."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from relay_gym.core.simulator import MAX_WORLDS
from relay_gym.errors import choice, real_number, refused, whole_number
from relay_gym.roles import ROLES
from relay_gym.seeds import MAX_TRAINING_SEED

_PPO = {"num_envs": 256, "learning_rate": 2e-3}
_SAC = {"num_envs": 16, "learning_rate": 1e-3, "steps": 300_000}
_RELAY = {"steps": 8_000_000, "discount": 0.99, "log_std": -0.5}
_EVADER = {"steps": 3_000_000, "discount": 0.95, "log_std": -0.3}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. What is left at None follows the role and the algorithm."""

    role: str = "residual"
    """residual, direct or evader."""
    algorithm: str = "ppo"
    """ppo or sac."""
    opponent: tuple[str, ...] = ()
    """Behaviours, policy names or run folders, which the environments take in turn. By default
    the scenario's behaviour, or bearing against an evader."""
    steps: int | None = None
    """Environment steps: with PPO 8M for the relay and 3M for the evader; with SAC 300k."""
    seed: int = 0
    """Seed of the network and of the training episodes."""
    num_envs: int | None = None
    """Environments in the batch: 256 with PPO, 16 with SAC."""
    hidden: tuple[int, ...] = (64, 64)
    """Widths of the hidden layers."""
    learning_rate: float | None = None
    """First learning rate, which falls to 0: 0.002 with PPO, 0.001 with SAC."""
    discount: float | None = None
    """Discount a step: 0.99 for the relay, 0.95 for the evader."""
    log_std: float | None = None
    """PPO's first log standard deviation: -0.5 for the relay, -0.3 for the evader."""
    normalise_observations: bool = True
    """Whether to scale observations by their running statistics."""
    start_from: str | None = None
    """A run folder whose network this run begins with."""
    checkpoints: int = 20
    """How many times to evaluate and save along the way."""

    def completed(self) -> "Recipe":
        """This recipe, checked, with every None filled in."""
        role = choice("role", self.role, ROLES)
        algorithm = choice("algorithm", self.algorithm, ("ppo", "sac"))
        defaults = (_EVADER if role == "evader" else _RELAY) | (
            _PPO if algorithm == "ppo" else _SAC
        )
        given = {name: value for name, value in vars(self).items() if value is not None}
        values: dict[str, Any] = defaults | given
        if not 1 <= len(self.hidden) <= 8:
            raise refused("hidden", self.hidden, "1 to 8 widths")
        return dataclasses.replace(
            self,
            role=role,
            algorithm=algorithm,
            opponent=tuple(self.opponent),
            steps=whole_number("steps", values["steps"], 1, 10**12),
            seed=whole_number("seed", self.seed, 0, MAX_TRAINING_SEED),
            num_envs=whole_number("num_envs", values["num_envs"], 1, MAX_WORLDS // 16),
            hidden=tuple(whole_number("hidden", width, 1, 1024) for width in self.hidden),
            learning_rate=real_number("learning_rate", values["learning_rate"], 1e-9, 1),
            discount=real_number("discount", values["discount"], 0, 1),
            log_std=real_number("log_std", values["log_std"], -10, 2),
            checkpoints=whole_number("checkpoints", self.checkpoints, 1, 10_000),
        )
