import numpy as np
import pytest
from score import residual, shield_trial

import relay_gym


def test_on_ideal_no_action_loses_or_hits_an_agent():
    assert shield_trial(True, settings=24, worlds=32) == {
        "steps": 230_400,
        "lost": 0,
        "collided": 0,
    }


def test_the_same_trial_fails_without_it():
    assert min(shield_trial(False, settings=24, worlds=32).values()) > 1000


@pytest.mark.parametrize(("kind", "least_link"), [("random", 0.5), ("forward", 0.7)])
def test_on_field_it_is_safe_without_running_away(kind, least_link):
    rng = np.random.default_rng(0)
    rules = {
        "random": lambda count: rng.uniform(-1, 1, (count, 2)),
        "forward": lambda count: np.tile([1, 0], (count, 1)),
    }
    scores = relay_gym.evaluate({kind: residual(rules[kind])}, shield=True)[kind].estimates
    assert scores["collided"].mean <= 0.005
    assert scores["fov_retention"].mean >= 0.99
    assert scores["link_retention"].mean >= least_link


def test_info_says_how_much_it_changed(placed):
    env, _ = placed([[5.75, 0]], shield=True, relay_speed=10)
    assert env.step([-0.1, 0])[4]["shield_change"] == 0
    # The gap is now 0.85 m, of which the agent could take 0.5 m: 3.5 m/s is left of the 10 asked.
    assert env.step([1, 0])[4]["shield_change"] == pytest.approx(6.5)


def test_it_guards_the_opposing_relay_too(placed):
    for shield in (True, False):
        env, _ = placed([[12, 0]], role="evader", opponent=lambda _: [1, 0], shield=shield)
        assert any(env.step([-1, 0])[4]["collision"] for _ in range(10)) is not shield
