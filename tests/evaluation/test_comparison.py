import json

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import relay_gym
from relay_gym import InputError
from relay_gym.evaluation.statistics import gaffke


def test_an_episode_is_the_one_that_its_seed_gives_a_user():
    episodes = relay_gym.evaluate("residual", episodes=3, seed=40, opponent="evader")[
        "residual"
    ].episodes
    env, policy = gym.make("RelayFoV-v0", opponent="evader"), relay_gym.load_policy("residual")
    observation, _ = env.reset(seed=42)
    rewards, nearest, ranges, efforts = [], [], [], []
    for _ in range(300):
        observation, reward, _, _, info = env.step(policy(observation))
        offsets = env.unwrapped.agent_positions - env.unwrapped.relay_position
        rewards.append(reward), nearest.append(info["min_distance"])
        (
            ranges.append(np.linalg.norm(offsets, axis=1)),
            efforts.append(5 * np.hypot(*observation[-2:])),
        )
    expected = {
        "seed": 42,
        "return": sum(rewards),
        "least_distance": min(nearest),
        "mean_range": np.mean(ranges),
        "effort": np.mean(efforts),
        **{name: info[name] for name in ("fov_retention", "link_retention", "collisions")},
    }
    assert {name: episodes[name][2] for name in expected} == pytest.approx(expected)


def test_functions_and_models_meet_the_same_episodes():
    model = PPO("MlpPolicy", "RelayFoVDirect-v0")
    table = relay_gym.evaluate(
        {"zero": lambda _: [0, 0], "mine": model}, episodes=10, baseline="bearing"
    )
    assert all(difference.mean == 0 for difference in table["zero"].differences.values())
    assert table["mine"].competitor.policy.role == "direct"
    assert table["bearing"].differences == {}


def test_seeds_are_summarised_with_their_spread():
    table = relay_gym.evaluate({"a": "bearing", "mix": ["margin", "tuned", "retreat"]}, episodes=20)
    means = [table[f"mix/{k}"].estimates["return"].mean for k in range(3)]
    spread = np.std(means, ddof=1)
    assert table["mix"].spread["return"] == pytest.approx(spread)
    half = 4.302653 * spread / 3**0.5  # Student's t for 2 degrees of freedom
    # The episodes' own margins are those of a policy that scores the seeds' mean in each.
    returns = np.mean([table[f"mix/{k}"].episodes["return"] for k in range(3)], axis=0)
    mean, low, high = gaffke(returns, 2 * returns.min(), 0)
    assert tuple(table["mix"].estimates["return"]) == pytest.approx(
        (np.mean(means), mean - np.hypot(mean - low, half), mean + np.hypot(high - mean, half))
    )
    assert list(table) == ["a", "mix/0", "mix/1", "mix/2", "mix"] and "b" not in table
    assert "mix (3 seeds)" in str(table)


def test_one_episode_is_still_strict_json(tmp_path):
    relay_gym.evaluate(["bearing", "bearing"], episodes=1, scenario="ideal").save_json(
        tmp_path / "r.json"
    )
    stored = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert stored["policies"]["bearing #2"]["estimates"]["return"]["low"] is None


def test_a_policy_from_another_scenario_is_noted():
    assert relay_gym.evaluate("residual", episodes=1, lag=0.5).notes == [
        "Beating residual here shows little, so compare with a baseline that `relay-gym tune` has "
        "fitted to this scenario. "
        "residual was trained with lag=0.4."
    ]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"episodes": 0}, "episodes=0"),
        ({"seed": 2**33}, "seed="),
        ({"duration": np.inf}, "finite"),
        ({"policies": []}, "at least one"),
        ({"policies": "evader"}, "drives the agents"),
        ({"episode": 5}, "Did you mean 'episodes'"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(InputError, match=message):
        relay_gym.evaluate(**keywords)
