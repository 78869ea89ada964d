"""`scout` works wherever a relay does, and `train --generalist` is its recipe."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import relay_gym
from relay_gym.training.recipe import recipe_for
from relay_gym.training.run import Run

BRIEF = {"scenario": "city", "terrain": "munich", "duration": 4, "episodes": 3}
TINY = ["--steps", 1, "--num-envs", 8, "--checkpoints", 1]


def test_it_beats_follow_in_a_real_city():
    scores = relay_gym.evaluate(
        ["follow", "scout"], scenario="city", terrain="florence", opponent="hider", episodes=100
    )
    assert scores["scout"].differences["served"].low > 0.03


def test_it_flies_the_same_episodes_as_the_walkers_opponent():
    as_relay = relay_gym.evaluate("scout", opponent="hider", **BRIEF)["scout"]
    as_opponent = relay_gym.evaluate("hider", role="evader", opponent="scout", **BRIEF)["hider"]
    assert as_opponent.episodes["mean_range"] == pytest.approx(as_relay.episodes["mean_range"])


def test_walkers_that_plan_do_better_against_it_than_scripts():
    planned, scripted = (
        relay_gym.evaluate("scout", opponent=x, plan_effort=0.2, **BRIEF | {"duration": 8})
        for x in ("plan-escape", "still")
    )
    assert planned["scout"].estimates["served"].mean < scripted["scout"].estimates["served"].mean


def test_a_pilot_gives_the_episodes_commands():
    climb = relay_gym.Metric("climb", lambda state: state.command[:, 2])
    settings = {"scenario": "city", "terrain": "munich", "duration": 5, "metrics": [climb]}
    env = gym.make("RelayFoV3D-v0", role="generalist", **settings).unwrapped
    seen, policy = env.reset(seed=3)[0], relay_gym.load_policy("scout", env)
    pilot = relay_gym.Pilot("scout", env.scenario, terrain=env.terrain)
    for _ in range(env.scenario.steps):
        told = pilot.step(**env.measurements)
        seen, *_, info = env.step(policy(seen))
        assert told[2] == pytest.approx(info["climb"], abs=1e-2)


def test_a_run_goes_on_from_scout_on_the_users_map(cli):
    built = np.arange(300) % 40 > 19
    header = "ncols 300\nnrows 300\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt("mine.asc", 9 * np.outer(built, built), "%d", header=header, comments="")
    flags = ["--start-from", "scout", "--terrain", "mine.asc", "--learning-rate", 1e-9]
    assert cli("train", "--generalist", *flags, *TINY, "--out", "run")[0] == 0
    assert Run.open(Path("run")).scenario.terrain == relay_gym.load_terrain("mine.asc")
    seen = gym.make("RelayFoVCities-v0").reset(seed=0)[0]
    started, scout = (relay_gym.load_policy(x) for x in ("run", "scout"))
    assert started(seen) == pytest.approx(scout(seen), abs=0.02)
    assert started.value(seen) == pytest.approx(scout.value(seen), rel=0.02)


def test_a_run_that_starts_from_scout_learns_gently():
    fresh, continued = (
        recipe_for(relay_gym.load_scenario("city"), {"role": "generalist", "start_from": start})
        for start in (None, "scout")
    )
    assert continued.learning_rate <= fresh.learning_rate / 8


def test_soap_is_refused_for_sac_and_is_not_its_default():
    stated = {"role": "generalist", "algorithm": "sac"}
    assert recipe_for(None, stated).optimiser == "adam"
    with pytest.raises(relay_gym.InputError, match="soap is for PPO"):
        recipe_for(None, stated | {"optimiser": "soap"})


def test_seeds_of_the_recipe_resume_and_are_scored_as_one(cli):
    assert cli("train", "--generalist", "--seeds", 2, *TINY, "--out", "two")[0] == 0
    assert cli("train", "--resume", "two")[0] == 0
    status, printed, _ = cli("benchmark", "--policies", "follow", "two", "--episodes", 1)
    assert status == 0 and "(2 seeds)" in printed
