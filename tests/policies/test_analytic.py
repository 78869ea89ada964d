import numpy as np
import pytest

import relay_gym
from relay_gym.core.plane.baselines import Tuning
from relay_gym.policies.analytic import Baseline

EXACT = {"scenario": "field", "bearing_noise_deg": 0, "link_noise": 0}


def velocity(policy, seen):
    return 7 * policy(list(seen.values()))


@pytest.mark.parametrize(("distance", "speed"), [(6, 5), (8, 5), (9, 2.5), (10, 0), (30, 0)])
def test_margin_is_in_full_from_three_metres_out(placed, distance, speed):
    env, seen = placed([[distance, 0]], **EXACT)
    assert velocity(relay_gym.load_policy("margin", env), seen) == pytest.approx(
        [-speed, 0], abs=1e-5
    )


def test_out_of_reach_margin_is_bearing(placed):
    env, seen = placed([[20, 12], [30, -7], [25, 1]], **EXACT)
    expected = relay_gym.BearingController()(np.degrees(np.arctan([12 / 20, -7 / 30])))
    for name in ("bearing", "margin"):
        assert velocity(relay_gym.load_policy(name, env), seen) == pytest.approx(expected, abs=1e-5)


def test_the_forward_term_grows_as_the_link_weakens(placed):
    for distance, speed in ((20, 0), (30, 2), (60, 4)):
        env, seen = placed([[distance, 0]], **EXACT)
        tuned = Baseline("tuned", Tuning(advance=0.8, weak_link=0.5, link_ramp=0.5))
        policy = relay_gym.load_policy(tuned.record("tuned"), env)
        assert velocity(policy, seen) == pytest.approx([speed, 0], abs=1e-5)


def test_the_baselines_rank_as_intended():
    table = relay_gym.evaluate(["bearing", "retreat", "margin", "tuned"], episodes=300)
    returns = {name: result.estimates["return"] for name, result in table.policies.items()}
    assert max(returns["bearing"].high, returns["retreat"].high) < returns["margin"].low
    assert returns["margin"].high < returns["tuned"].low
