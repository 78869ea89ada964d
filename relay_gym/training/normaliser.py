"""The first layer of a run's `model.zip`. Those files name this module, so it never moves."""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import FlattenExtractor


class Normaliser(FlattenExtractor):
    """Scales observations as they were scaled in training, so the model acts on plain ones."""

    def __init__(
        self, observation_space: Any, mean: list[float], std: list[float], clip: float
    ) -> None:
        super().__init__(observation_space)
        self.statistics, self.clip = torch.tensor([mean, std], dtype=torch.float64), clip

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        mean, std = self.statistics.to(observations.device)
        return ((super().forward(observations) - mean) / std).clamp(-self.clip, self.clip).float()
