"""A policy brings its scenario and its shield."""

import gymnasium as gym
import numpy as np
import pytest
import torch

import relay_gym
from relay_gym import Pilot, evaluate, load_scenario

ONCE = {"episodes": 1, "duration": 0.2}


def exported(path, scenario, **settings):
    network = torch.nn.Sequential(torch.nn.Linear(17, 2))
    relay_gym.export_policy(network, path, load_scenario(scenario, **settings), role="residual")
    return path


def test_a_shipped_policy_plays_its_preset_unless_it_is_told():
    assert Pilot("outdoor").scenario == load_scenario("outdoor", shield=True)
    assert evaluate(["follow", "town"], **ONCE).scenario == load_scenario(
        "town", shield=True, duration=0.2
    )
    assert evaluate("outdoor", wind=0, **ONCE).scenario.dead_time == 0.1
    assert evaluate("outdoor", scenario="field", **ONCE).scenario.dead_time == 0
    assert evaluate("escaper", role="evader", **ONCE).scenario.dimensions == 3
    assert relay_gym.rollout("uplink", duration=0.2).station_position is not None


def test_policies_agree_on_a_world_and_not_on_a_reward(tmp_path):
    one, other = (exported(tmp_path / f"{k}.npz", "narrow", link_weight=k) for k in (1, 2))
    assert evaluate(one, **ONCE).scenario.link_weight == 1
    assert evaluate([one, other], **ONCE).scenario == load_scenario("narrow", duration=0.2)
    apart = evaluate([one, "drone"], **ONCE)
    assert apart.scenario == load_scenario(duration=0.2) and "different scenarios" in apart.notes[0]


def test_the_command_line_changes_only_what_its_flags_give(cli):
    status, output, _ = cli("evaluate", "--policies", "outdoor", "--episodes", 1, "--n-agents", 3)
    assert (status, output.startswith("outdoor (shield=True) against")) == (0, True)
    output = cli("evaluate", "--policies", "outdoor", "--episodes", 1, "--no-shield")[1]
    assert output.startswith("outdoor against") and "trained with shield=True" in output


def test_the_shield_comes_with_it_unless_it_is_declined():
    def returns(policy, **settings):
        scores = evaluate(policy, scenario="town", episodes=20, **settings)
        return scores[policy].episodes["return"].tolist()

    assert returns("town") == returns("town+shield") != returns("town", shield=False)
    assert Pilot("town", "town", terrain="flat").scenario.shield
    with pytest.warns(relay_gym.ScenarioWarning, match="trained with shield=True"):
        assert not Pilot("town", "town", terrain="flat", shield=False).scenario.shield


@pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")
@pytest.mark.parametrize("declined", [{}, {"shield": False}])
def test_the_same_holds_in_an_environment(declined):
    env = gym.make("RelayFoV3D-v0", **declined)
    relay_gym.load_policy("town", env)
    env.reset(seed=0)
    collided = any(env.step([0, 0, -1, 0])[4]["collision"] for _ in range(200))
    assert collided == bool(declined)

    walkers = gym.make_vec("RelayFoV3DEvader-v0", 8, opponent="town", **declined)
    walkers.reset(seed=0)
    changes = [walkers.step(np.ones((8, 6)))[4]["shield_change"] for _ in range(50)]
    assert np.any(changes) != bool(declined)


def test_the_default_tables_ignore_the_working_folder_and_shield_alike(cli, tmp_path):
    scores = evaluate(scenario="town", episodes=2, duration=2)
    assert list(scores) == ["bearing", "orbit+shield", "town+shield"]
    flags = "--scenario", "town", "--steps", 1, "--num-envs", 4, "--duration", 1
    assert cli("train", *flags, "--out", "town")[0] == 0
    assert cli("train", *flags, "--role", "evader", "--out", "escaper")[0] == 0
    assert evaluate(scenario="town", episodes=2, duration=2).to_dict() == scores.to_dict()
    assert "shipped:town" in cli("train", *flags, "--start-from", "town", "--out", "a")[2]
    assert cli("train", *flags, "--start-from", "shipped:town", "--out", "b")[0] == 0
    assert relay_gym.load_policy("b").scenario.shield
