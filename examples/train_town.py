"""Train a relay over the town with plain Stable-Baselines3, and score it. Copy this, and edit it.

python examples/train_town.py                   # from the usual vector
python examples/train_town.py --image camera    # and from an image, through a small CNN
"""

import argparse
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnvWrapper, VecMonitor, VecNormalize
from torch import nn

import relay_gym

HOLD = 4  # steps for which an action is held while learning, so that exploring moves the vehicle


def my_observation(seen: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """YOUR OBSERVATION, from a batch of ours. Add "agents" or "state" to `observe` to use those."""
    return seen


def my_reward(reward: np.ndarray, infos: list[dict[str, Any]]) -> np.ndarray:
    """YOUR REWARD. With reward_terms=True, each info["reward_terms"] has our terms by name."""
    return reward


class Mine(VecEnvWrapper):
    def __init__(self, venv: relay_gym.RelayVecEnv) -> None:
        parts = {
            key: spaces.Box(0, 255, x.shape[1:], np.uint8)
            if x.dtype == np.uint8
            else spaces.Box(-np.inf, np.inf, x.shape[1:])
            for key, x in my_observation(venv.reset()).items()
        }
        super().__init__(venv, spaces.Dict(dict(parts)))

    def reset(self) -> Any:
        return my_observation(self.venv.reset())  # type: ignore[arg-type]

    def step_wait(self) -> Any:
        seen, reward, ended, infos = self.venv.step_wait()
        for info in (infos[row] for row in np.flatnonzero(ended)):
            last = my_observation({key: x[None] for key, x in info["terminal_observation"].items()})
            info["terminal_observation"] = {key: x[0] for key, x in last.items()}
        return my_observation(seen), my_reward(reward, infos), ended, infos  # type: ignore[arg-type]


class Features(BaseFeaturesExtractor):
    """Each vector as it is, and each image through a small CNN."""

    def __init__(self, space: spaces.Dict) -> None:
        super().__init__(space, 1)
        self.parts = nn.ModuleDict({key: self._reader(part.shape) for key, part in space.items()})
        sample = {key: torch.zeros(1, *part.shape or ()) for key, part in space.items()}
        self._features_dim = self(sample).shape[1]

    @staticmethod
    def _reader(shape: Any) -> nn.Module:
        if len(shape) < 3:
            return nn.Flatten()
        first, second = nn.Conv2d(shape[0], 8, 4, stride=4), nn.Conv2d(8, 8, 3, stride=2)
        return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), nn.Flatten(), nn.LazyLinear(32))

    def forward(self, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        return torch.cat([reader(seen[key]) for key, reader in self.parts.items()], dim=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", choices=["map", "camera"], help="also observe this")
    parser.add_argument("--decisions", type=int, help=f"to learn from, of {HOLD} steps each")
    options = parser.parse_args()
    observe = ["summary", options.image] if options.image else ["summary"]
    decisions = options.decisions or (2_500_000 if options.image else 10_000_000)

    torch.set_num_threads(1)  # a network this small is slower on more
    world = {"scenario": "town", "shield": True, "observe": observe}
    mine = Mine(relay_gym.RelayVecEnv(512, hold=HOLD, **world))
    vectors = [key for key, part in mine.observation_space.items() if part.dtype != np.uint8]  # type: ignore[attr-defined]
    envs = VecNormalize(VecMonitor(mine), gamma=0.96, norm_obs_keys=vectors)
    network = {"net_arch": [64, 64], "log_std_init": -1, "features_extractor_class": Features}
    model = PPO(
        "MultiInputPolicy", envs, lambda remaining: 1e-3 * max(remaining, 0), n_steps=25,
        batch_size=1600, n_epochs=2, gamma=0.96, gae_lambda=0.89, policy_kwargs=network,
        seed=0, verbose=1,
    )  # fmt: skip
    model.learn(decisions, log_interval=50)

    def mine_in_flight(seen: dict[str, np.ndarray]) -> np.ndarray:
        return model.predict(envs.normalize_obs(my_observation(seen)), deterministic=True)[0]

    mine_in_flight.batched = True  # type: ignore[attr-defined]
    policies = {"orbit": "orbit", "town": "town", "mine": mine_in_flight}
    print(relay_gym.evaluate(policies, **world))  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
