"""Files in each released format, which every later release must open. Never regenerate them."""

import math
from pathlib import Path

import numpy as np
import pytest

import relay_gym
from relay_gym.training.league import League
from relay_gym.training.run import Run

FORMAT_1 = Path(__file__).parent / "stored" / "format-1"


def test_a_run_and_its_policy():
    run = Run.open(FORMAT_1 / "run")
    assert (run.recipe.opponent, run.recipe.hidden, run.steps_done) == (("ram",), (4,), 512)
    assert (run.scenario.n_agents, run.scenario.relay_speed) == (2, math.inf)
    policy = relay_gym.load_policy(run.folder)
    assert policy.scenario == run.scenario
    # From the stored arrays, by plain NumPy.
    assert policy(np.full(17, 0.25)) == pytest.approx([0.01551018, 0.00831364], abs=1e-6)


def test_a_league():
    league = League.open(FORMAT_1 / "league")
    assert (league.plan.rounds, league.scenario) == (1, relay_gym.load_scenario("field"))
