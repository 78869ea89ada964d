"""Episodes stay as they were released. The tolerances allow for another processor's rounding."""

import json

import golden
import pytest

PINNED = json.loads(golden.PINNED.read_text())

pytestmark = pytest.mark.filterwarnings("ignore::relay_gym.ScenarioWarning")


@pytest.mark.parametrize("name", golden.EPISODES)
def test_an_episode_is_as_pinned(name):
    assert golden.EPISODES[name]() == pytest.approx(PINNED[name], rel=1e-8)


@pytest.mark.parametrize("name", golden.SCORES)
def test_a_policy_flies_as_pinned(name):
    assert golden.SCORES[name]() == pytest.approx(PINNED[name], rel=1e-4)
