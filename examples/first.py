"""Fly one episode over the town with a shipped policy: python examples/first.py"""

import gymnasium as gym

import relay_gym


def main() -> None:
    env = gym.make("RelayFoV3D-v0", shield=True)  # add render_mode="human" to watch
    policy = relay_gym.load_policy("town", env)
    observation, info = env.reset(seed=0)
    truncated = False
    while not truncated:
        observation, _reward, _terminated, truncated, info = env.step(policy(observation))
    print(f"Everyone was in view for {info['fov_retention']:.0%} of the steps.")
    print(f"Steps with a collision: {info['collisions']}")


if __name__ == "__main__":
    main()
