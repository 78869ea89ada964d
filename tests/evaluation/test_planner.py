import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym import InputError
from relay_gym.evaluation.match import Match, Setup


def test_the_planners_break_tuned():
    escape, ram = (
        relay_gym.evaluate("tuned", episodes=4, opponent=name)["tuned"].estimates
        for name in ("plan-escape", "plan-ram")
    )
    assert escape["fov_retention"].mean < 0.6
    assert escape["least_border"].mean < 0
    assert ram["collided"].mean == 1


def test_a_failure_replays_exactly_whatever_its_batch(replay_of):
    keywords = {"opponent": "plan-ram", "plan_effort": 0.3, "duration": 12}
    table = relay_gym.evaluate("residual", episodes=5, seed=3, **keywords)
    episodes = table["residual"].episodes
    worst = episodes["collisions"].argmax()
    alone = relay_gym.evaluate("residual", episodes=1, seed=3 + worst, **keywords)["residual"]
    assert alone.episodes["mean_range"][0] == episodes["mean_range"][worst]
    replay = replay_of("residual", scenario=table.scenario, opponent="plan-ram", plan_effort=0.3)
    replay.at(2)
    replay.restart(3 + worst)
    assert replay.at(12).collisions == episodes["collisions"][worst] > 0


def played(scenario, steps, spoil=lambda match: None):
    match = Match(
        relay_gym.load_policy("margin", scenario).record,
        Setup(scenario, "plan-escape", None, 0.2),
        1,
    )
    match.begin([0])
    spoil(match)
    points = [match.simulator.agent_positions()]
    for _ in range(steps):
        match.step()
        points.append(match.simulator.agent_positions())
    return np.array(points)


@pytest.mark.parametrize("n_agents", [1, 12])
def test_it_keeps_to_the_agents_speed(n_agents):
    scenario = relay_gym.load_scenario("drone", n_agents=n_agents, agent_speed=1.5)
    speeds = np.linalg.norm(np.diff(played(scenario, 40), axis=0), axis=-1) / 0.1
    assert 1.4 < speeds.max() <= 1.5 + 1e-9


def test_it_does_not_know_the_noise_to_come():
    scenario = relay_gym.Scenario(bearing_noise_deg=10)
    other_noise = played(scenario, 5, lambda match: match.simulator.teams.put("key", 7))
    assert np.array_equal(played(scenario, 5), other_noise)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: gym.make("RelayFoV-v0", opponent="plan-ram"), "does not know"),
        (lambda: relay_gym.evaluate(opponent="plan-rma"), "Did you mean 'plan-ram'"),
        (lambda: relay_gym.evaluate(opponent="plan-ram", plan_effort=0), "plan_effort=0"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_nobody_steers_against_it(replay_of):
    with pytest.raises(InputError, match="foresee"):
        replay_of("tuned", 0, "relay", opponent="plan-ram")
