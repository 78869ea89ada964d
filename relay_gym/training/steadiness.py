"""A term of PPO's loss that keeps a generalist's command near the last one that it flew.

A generalist learns with each action held for several steps, and then acts at every step. Left to
itself it overcorrects there, and its command swings to and fro. A penalty in the reward would also
charge for the noise with which it explores, so this one is on the policy's mean alone.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecNormalize

from relay_gym.core.space.generalist import GENERALIST_BOUNDS

_AXES = ("x", "y", "z", "yaw")
_FOLLOW, _LAST = (
    [list(GENERALIST_BOUNDS).index(f"{name}_{axis}") for axis in _AXES]
    for name in ("follow", "last_command")
)


def penalise_changes(policy: Any, env: VecNormalize, weight: float) -> None:
    """Add `weight` times the mean squared change of command to the loss of a PPO `policy`."""
    evaluate_actions = policy.evaluate_actions

    def unnormalised(observations: torch.Tensor, entries: list[int]) -> torch.Tensor:
        values = observations[:, entries].numpy()
        if env.norm_obs:
            statistics: Any = env.obs_rms
            spread = np.sqrt(statistics.var[entries] + env.epsilon)
            values = values * spread + statistics.mean[entries]
        return torch.from_numpy(values).float()

    def evaluate_with_penalty(observations: torch.Tensor, actions: torch.Tensor) -> Any:
        results = evaluate_actions(observations, actions)
        corrections = policy.action_dist.distribution.loc
        commands = unnormalised(observations, _FOLLOW) + corrections.detach()
        changes = commands - unnormalised(observations, _LAST)
        # SB3's loss takes no further term, so its gradient is added on the way back.
        corrections.register_hook(lambda slopes: slopes + 2 * weight * changes / changes.numel())
        return results

    policy.evaluate_actions = evaluate_with_penalty
