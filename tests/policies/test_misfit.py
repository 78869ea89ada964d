import warnings

import gymnasium as gym
import pytest

import relay_gym
from relay_gym.evaluation.results import Comparison


def told(attempt):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = attempt()
    notes = made.notes if isinstance(made, Comparison) else []
    return notes + [str(w.message) for w in caught if w.category is relay_gym.ScenarioWarning]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: relay_gym.load_policy("residual", gym.make("RelayFoV-v0", lag=0.6)),
        lambda: gym.make("RelayFoV-v0", opponent="evader", lag=0.6),
        lambda: gym.make_vec("RelayFoVEvader-v0", 4, opponent=["robust"] * 2, lag=0.6),
        lambda: relay_gym.evaluate("bearing", episodes=2, opponent="evader", lag=0.6),
        lambda: relay_gym.evaluate("robust+shield", episodes=2, randomize={"lag": (0.4, 0.6)}),
        lambda: relay_gym.Pilot("residual", lag=0.6),
    ],
)
def test_another_scenario_is_reported_once(attempt):
    (note,) = told(attempt)
    assert note.endswith("was trained with lag=0.4.")


def test_what_cannot_matter_or_lies_in_the_trained_range_is_not():
    harmless = {"episodes": 1, "duration": 2, "link_weight": 1, "shield": True}
    assert (
        told(lambda: relay_gym.evaluate(["tuned", "robust"], opponent="evader", **harmless)) == []
    )
    assert told(lambda: gym.make("RelayFoV-v0", opponent="hunter", n_agents=7)) == []
    assert told(lambda: relay_gym.Pilot("drone", "drone", lag=0.65)) == []
    assert told(lambda: relay_gym.Pilot("drone", "drone", lag=0.75)) == [
        "drone was trained with lag=0.3 to 0.7."
    ]


def test_a_command_says_it_as_a_line(cli):
    flags = ("--policies", "residual", "residual", "--lag", 0.6, "--duration", 0.2)
    assert cli("record", *flags)[2] == "Note: residual was trained with lag=0.4.\n"
