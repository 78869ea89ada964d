"""The policy classes in the `model.zip` of a run whose residual is smaller than its scenario's.

Such a model learned with actions of ±1 for `authority` m/s. These scale its actions, so that it
acts in plain SB3 as it does with us. Those files name this module, so it never moves.
"""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.sac.policies import SACPolicy


class ScaledPpoPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, residual_scale: float, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.residual_scale = residual_scale

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"residual_scale": self.residual_scale}

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Any:
        means = self.action_net(latent_pi).clamp(-1, 1) * self.residual_scale
        log_std = self.log_std + math.log(self.residual_scale)
        return self.action_dist.proba_distribution(means, log_std)


class ScaledSacPolicy(SACPolicy):
    def __init__(self, *arguments: Any, residual_scale: float, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.residual_scale = residual_scale

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"residual_scale": self.residual_scale}

    def scale_action(self, action: np.ndarray) -> np.ndarray:
        return super().scale_action(action / self.residual_scale)

    def unscale_action(self, scaled_action: np.ndarray) -> np.ndarray:
        return super().unscale_action(scaled_action) * self.residual_scale
