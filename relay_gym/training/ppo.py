"""SB3's PPO, with the same updates and the same file, but less overhead."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from stable_baselines3.common.vec_env import VecEnv


class _Tanh(torch.autograd.Function):
    """tanh by NumPy, because torch's takes eight times as long on some processors."""

    @staticmethod
    def forward(context: Any, values: torch.Tensor) -> torch.Tensor:
        results = torch.from_numpy(np.tanh(values.detach().numpy()))
        context.save_for_backward(results)
        return results

    @staticmethod
    def backward(context: Any, slopes: torch.Tensor) -> torch.Tensor:
        return torch.ops.aten.tanh_backward(slopes, *context.saved_tensors)


class LeanPPO(PPO):
    """PPO for an `MlpPolicy` in a `TrainingBatch`. Only weights are saved, so a checkpoint loads as
    a plain `PPO`."""

    soap: torch.optim.Optimizer | None = None
    """The optimiser that `use_soap` made. It is not saved, so that a checkpoint needs only SB3."""

    def use_soap(self) -> torch.optim.Optimizer:
        """Train with SOAP (Vyas et al., 2024), which is Adam in the eigenbasis of each layer's
        gradients. It gains most where the inputs are correlated, as the look-outs are."""
        from pytorch_optimizer import SOAP

        self.soap = SOAP(
            self.policy.parameters(), betas=(0.9, 0.99), weight_decay=0, precondition_frequency=20
        )
        return self.soap

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "soap"]

    def _setup_model(self) -> None:
        super()._setup_model()
        for module in self.policy.modules():
            if isinstance(module, torch.nn.Tanh):
                module.forward = _Tanh.apply  # type: ignore[method-assign]
        for group in self.policy.optimizer.param_groups:
            group["fused"] = True
        self.rollout_buffer._get_samples = self._minibatch  # type: ignore[assignment, method-assign]

    def _minibatch(self, rows: np.ndarray) -> RolloutBufferSamples:
        """Return the samples in `rows`, as SB3's buffer would but without its second copy."""
        buffer = self.rollout_buffer
        figures = buffer.values, buffer.log_probs, buffer.advantages, buffer.returns
        columns = buffer.observations, buffer.actions, *(figure.ravel() for figure in figures)
        return RolloutBufferSamples(*(torch.from_numpy(c.take(rows, axis=0)) for c in columns))

    def train(self) -> None:
        checking = torch.distributions.Distribution._validate_args
        torch.distributions.Distribution.set_default_validate_args(False)
        adam = self.policy.optimizer
        self.policy.optimizer = self.soap or adam
        try:
            super().train()
        finally:
            self.policy.optimizer = adam
            torch.distributions.Distribution.set_default_validate_args(checking)

    @torch.no_grad()
    def collect_rollouts(
        self,
        env: VecEnv,
        callback: BaseCallback,
        rollout_buffer: RolloutBuffer,
        n_rollout_steps: int,
    ) -> bool:
        """Fill the buffer. Only the actor runs at each step. The values and the likelihoods are
        worked out afterwards, for the whole rollout."""
        policy, buffer = self.policy, rollout_buffer
        buffer.reset()
        callback.on_rollout_start()
        noise = torch.randn(buffer.actions.shape)
        spread = (noise * policy.log_std.exp()).numpy()
        seen, starts = np.asarray(self._last_obs), np.asarray(self._last_episode_starts)
        for step in range(n_rollout_steps):
            means = policy.action_net(policy.mlp_extractor.forward_actor(torch.from_numpy(seen)))
            buffer.observations[step], buffer.episode_starts[step] = seen, starts
            buffer.actions[step] = means.numpy() + spread[step]
            seen, buffer.rewards[step], starts, infos = env.step(buffer.actions[step].clip(-1, 1))  # type: ignore[assignment]
            self.num_timesteps += env.num_envs
            if not callback.on_step():
                return False
            if starts.any():  # an episode is cut, not ended, so its value goes on
                self._update_info_buffer(infos, starts)
                last = torch.from_numpy(np.array([info["terminal_observation"] for info in infos]))
                buffer.rewards[step] += self.gamma * policy.predict_values(last).numpy()[:, 0]
        self._last_obs, self._last_episode_starts = seen, starts

        for step in range(0, n_rollout_steps, 8):  # in pieces that stay in the cache
            piece = torch.from_numpy(buffer.observations[step : step + 8]).flatten(0, 1)
            buffer.values[step : step + 8] = policy.predict_values(piece).view(-1, env.num_envs)
        standard = torch.distributions.Normal(0.0, 1.0)
        buffer.log_probs[...] = (standard.log_prob(noise) - policy.log_std).sum(dim=-1)
        buffer.pos, buffer.full = n_rollout_steps, True
        buffer.compute_returns_and_advantage(policy.predict_values(torch.from_numpy(seen)), starts)
        callback.on_rollout_end()
        return True
