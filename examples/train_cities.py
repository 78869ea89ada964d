"""Train a relay on generated towns with plain Stable-Baselines3, and score it in six real cities.

python examples/train_cities.py [decisions]
"""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import relay_gym

HOLD = 4  # steps for which each action is held while learning, so that its effect shows


def train(decisions: int) -> PPO:
    """Return a model that has learned to correct `follow`."""
    envs = relay_gym.RelayVecEnv(512, id="RelayFoVCities-v0", hold=HOLD, groups=16, threads=1)
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, gamma=0.96),
        n_steps=25,
        batch_size=1600,
        n_epochs=2,
        gamma=0.96,
        gae_lambda=0.88,
        learning_rate=lambda remaining: 1.5e-3 * max(remaining, 0.0),
        policy_kwargs={"net_arch": [64, 64], "activation_fn": torch.nn.ReLU, "log_std_init": -1.1},
        seed=0,
        device="cpu",
    )
    return model.learn(decisions)


def main(decisions: int = 5_000_000) -> None:
    torch.set_num_threads(1)  # a network this small is slower on more
    scores = relay_gym.benchmark({"follow": "follow", "mine": train(decisions)})
    print(scores)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
