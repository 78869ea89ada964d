import dataclasses
import json
import math

import gymnasium as gym
import numpy as np
import pytest

from relay_gym import InputError, Scenario, load_scenario

NUMBERS = [field.name for field in dataclasses.fields(Scenario) if "range" in field.metadata]


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize("value", [math.nan, -math.inf, -1e7, "3", True, [1], 1j, 10**400])
def test_every_number_refuses_nonsense_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name}=.* must be"):
        Scenario(**{name: value})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_agent": 2}, "Did you mean 'n_agents'"),
        ({"oponent": "ram"}, "Did you mean 'opponent'"),
        ({"scenario": "feild"}, "Did you mean 'field'"),
        ({"behaviour": "wonder"}, "Did you mean 'wander'"),
        ({"opponent": "pinser"}, "Did you mean 'pincer'"),
        ({"role": "evade"}, "Did you mean 'evader'"),
        ({"behaviour": ["ram", "ram"]}, "one for each of n_agents=3"),
        ({"n_agents": 1001}, "from 1 to 1,000"),
        ({"n_agents": 2.5}, "whole number"),
        ({"fov_deg": 181}, "fov_deg=181 .* 1 to 180"),
        ({"lag": -0.1}, "lag=-0.1"),
        ({"shield": "no"}, "true or false"),
        ({"sense_distance": 5}, "more than safe_distance=5"),
        ({"start_far": 11}, "at least start_near=12"),
        ({"duration": 0.01}, "at least dt=0.1"),
        ({"delay": 2000}, "at most 10,000 steps"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make("RelayFoV-v0", **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"num_envs": 2**20 + 1}, "num_envs"),
        ({"num_envs": 0}, "num_envs"),
        ({"num_envs": 10**6, "n_agents": 1000}, "limit is 4 GB"),
    ],
)
def test_batch_limits(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("RelayFoV-v0", **keywords)


def test_numpy_scalars_and_whole_numbers_are_numbers():
    given = Scenario(
        n_agents=np.int64(2), dt=np.float32(0.25), lag=1, shield=np.True_, action_repeat=3.0
    )
    assert given == Scenario(n_agents=2, dt=0.25, lag=1.0, shield=True, action_repeat=3)
    assert (type(given.lag), type(given.n_agents)) == (float, int)


def test_it_survives_strict_json():
    scenario = load_scenario("ideal", behaviour=["ram", "still", "dart"], duration=math.inf)
    assert load_scenario(json.loads(json.dumps(scenario.to_dict(), allow_nan=False))) == scenario


@pytest.mark.parametrize(("duration", "dt", "steps"), [(30, 0.1, 300), (0.7, 0.1, 7), (1, 0.3, 4)])
def test_steps(duration, dt, steps):
    assert Scenario(duration=duration, dt=dt).steps == steps


def broken(scenario, **settings):
    guarantees = load_scenario(scenario, **settings).guarantees()
    return {name: " ".join(g.broken_by) for name, g in guarantees.items() if not g.holds}


def test_guarantees_name_what_breaks_them():
    assert broken("ideal", shield=True) == {}
    assert broken("ideal") == {"shield_view": "shield is off", "shield_collision": "shield is off"}
    assert set(broken("ideal", shield=True, gain=8.9)) == {"law_view", "law_collision"}
    assert set(broken("ideal", shield=True, avoidance=False)) == {"law_collision"}
    assert "7.07" in broken("ideal", shield=True, relay_speed=7)["shield_view"]
    assert "shield_view" not in broken("ideal", shield=True, relay_speed=7.1)
    assert len(broken("ideal", shield=True, fov_deg=180)) == 4
    field = broken("field", shield=True)
    assert all(name in field["law_view"] for name in ("lag", "delay", "bearing_noise_deg"))
    assert field["shield_view"] == "relay_speed=7 is below the 7.07 m/s of a safe retreat"
    assert "relay_accel" in broken("ideal", relay_accel=50)["law_view"]


def test_the_shields_premises_cover_the_starts_and_the_whole_range():
    def reason(**settings):
        return broken("drone", shield=True, **settings).get("shield_collision", "")

    assert reason() == reason(randomize={"lag": (0.2, 0.5)}) == ""
    assert "start_near=12" in reason(start_near=12)
    assert "start_spread=1" in reason(start_spread=1)
    assert "start_near=18" in reason(randomize={"relay_accel": (2, 8)})
    assert "relay_speed=10" in reason(randomize={"agent_speed": (3, 8)})
    assert "relay_speed=7" in reason(randomize={"relay_speed": (7, 12)})
