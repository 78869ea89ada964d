"""A refusal changes nothing: what follows it is what a twin that never met it does."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import relay_gym
from relay_gym import InputError, Metric

BURIED, LOST = {"station": [100, 0, -5]}, {"relay": [0, 0, 5000]}
REFUSALS = {
    "station": lambda env: env.reset(seed=1, options=BURIED),
    "no start": lambda env: env.reset(options=LOST),
    "seed": lambda env: env.reset(seed=-1),
    "ranges": lambda env: setattr(env, "randomize", {"tilt_deg": (-80, -70), "delay": (1, 2)}),
    "action": lambda env: env.step(np.full(env.action_space.shape, np.nan)),
}


@pytest.mark.parametrize("kind", [relay_gym.RelayEnv, relay_gym.RelayVectorEnv])
@pytest.mark.parametrize("name", REFUSALS)
def test_an_environment_goes_on_as_it_was(kind, name):
    env, twin = (kind(scenario="uplink", randomize={"lag": (0.3, 0.5)}) for _ in range(2))
    action = np.full(env.action_space.shape, 0.3)
    for own in (env, twin):
        own.reset(seed=0)
        own.step(action)
    with pytest.raises(InputError):
        REFUSALS[name](env)
    assert (env.scenario, env.np_random_seed) == (twin.scenario, 0)
    for go_on in (lambda x: x.step(action), lambda x: x.reset(), lambda x: x.step(action)):
        np.testing.assert_equal(go_on(env), go_on(twin))


def test_one_refused_world_of_an_sb3_batch_resets_none():
    envs = relay_gym.RelayVecEnv(2, scenario="uplink")
    envs.seed(0)
    before = envs.reset()
    envs.set_options([{}, BURIED])
    with pytest.raises(InputError):
        envs.reset()
    assert np.array_equal(envs.batch.last_observation, before)


@pytest.mark.parametrize("hold", [1, 3])
def test_a_metric_that_raises_asks_for_a_reset(hold):
    env = gym.make(
        "RelayFoV-v0",
        metrics=[Metric("m", lambda x: 1 / int(x.time[0] != 0.1) + x.time)],
        hold=hold,
    )
    env.reset(seed=0)
    with pytest.raises(ZeroDivisionError):
        env.step([0, 0])
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    with pytest.raises(ZeroDivisionError):
        env.step([0, 0])


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"station_position": [100, 0, -500]}, "under the ground"),
        ({"access_snr_db": [3, 4]}, r"access_snr_db=[3, 4] is not one number"),
        ({"weakest_link": "weak"}, "weakest_link='weak'"),
        ({"bearings_deg": [1, 2, 3]}, "not a pair"),
        ({"ids": [[1], [2], [3]]}, "ids="),
        ({"in_view": [True]}, "in_view="),
    ],
)
def test_a_pilot_takes_in_none_of_an_invalid_calls_readings(fault, reason):
    env = relay_gym.RelayEnv("direct", "uplink")
    env.reset(seed=0)
    pilot, twin = (relay_gym.Pilot("bridge", "uplink", terrain=env.terrain) for _ in range(2))
    missing = dict.fromkeys(("weakest_link", "station_position", "access_snr_db"))
    other = {"weakest_link": 2.5, "access_snr_db": -20, "station_position": [90, 90, 90]}
    for own in (pilot, twin):
        own.step(**env.measurements)
    env.step(np.zeros(4))
    pilot.step(**env.measurements | other | fault)
    assert pilot.status == "invalid" and reason in pilot.reason
    twin.step(**env.measurements | {"bearings_deg": None})
    env.step(np.zeros(4))
    assert np.array_equal(*(own.step(**env.measurements | missing) for own in (pilot, twin)))
    assert pilot.status == twin.status != "invalid"


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"scenario": "uplink", "frequency_ghz": None}, "frequency_ghz=None.*scenario 'town'"),
        ({"shield": True, "wind": 9}, "with wind=9"),
    ],
)
def test_a_message_names_its_cause(settings, reason):
    with pytest.raises(InputError, match=reason):
        gym.make("RelayFoV3D-v0", **settings)


@pytest.mark.parametrize("flags", ["--fps 0", "--height 5", "--observe map", "--seed -1"])
def test_record_checks_its_flags_before_it_plays(cli, flags, monkeypatch):
    monkeypatch.setattr("relay_gym.evaluation.match.Match.begin", None)
    assert cli("record", "--median", 5, *flags.split())[0] == 2
