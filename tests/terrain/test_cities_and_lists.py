"""The cities that ship, and several maps in one `terrain=`."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import relay_gym
from relay_gym import InputError
from relay_gym.terrain.cities import read_city

BLOCKS = (np.outer(*[np.arange(200) % 40 > 14] * 2) * 15.0, 1)
MAPS = ["florence", "town", BLOCKS, "bilbao"]
CITY = {"scenario": "city", "duration": 3}


@pytest.mark.parametrize("name", relay_gym.CITIES)
def test_a_city_has_the_digest_and_the_credit_that_it_states(name):
    terrain = relay_gym.load_terrain(name)
    assert (terrain.name, terrain.digest) == (name, read_city(name).digest)
    assert terrain.credit in terrain.summary()
    assert len(pickle.dumps(terrain)) < 1_000


def test_a_city_is_stored_by_its_name_however_it_was_spelled():
    scenario = relay_gym.load_scenario("city", terrain=" New York ")
    assert scenario.to_dict()["terrain"] == "new_york"
    assert relay_gym.load_scenario(scenario.to_dict()) == scenario


def test_a_city_needs_no_extra(python):
    python(
        "import sys; sys.modules['rasterio'] = sys.modules['torch'] = None\n"
        "import relay_gym\n"
        "relay_gym.evaluate('scout', scenario='city', terrain='munich', episodes=2, duration=1)"
    )


@pytest.mark.parametrize(
    ("terrain", "message"),
    [("florenc", "florence"), ([], "list of 0 maps"), (["munich", "atlantis"], "atlantis")],
)
def test_a_bad_name_or_list_is_refused(terrain, message):
    with pytest.raises(InputError, match=message):
        gym.make("RelayFoV3D-v0", terrain=terrain)


def test_the_map_with_no_start_is_named():
    with pytest.raises(InputError, match="No start fits on terrain=an array"):
        gym.make("RelayFoV3D-v0", scenario="city", terrain=["munich", (np.zeros((8, 8)), 1)])


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("scout", {"opponent": "escaper"}),
        ("follow+mpc", {"mpc_effort": 0.1}),
        ("bridge", {"frequency_ghz": 28, "station_near": 30, "metrics": ["linked_without_relay"]}),
    ],
)
def test_an_episode_among_several_maps_is_the_one_on_its_own_map(policy, settings):
    together = relay_gym.evaluate(policy, terrain=MAPS, episodes=40, **CITY, **settings)[policy]
    assert together.episodes["terrain"][:5].tolist() == [
        *("florence", "town", "an array", "bilbao", "florence")
    ]
    for k, terrain in enumerate(MAPS):
        alone = relay_gym.evaluate(policy, terrain=terrain, episodes=40, **CITY, **settings)[policy]
        for figure in ("mean_range", "return", "served"):
            assert together.episodes[figure][k::4] == pytest.approx(alone.episodes[figure][k::4])


def test_images_and_metrics_look_at_each_worlds_own_map():
    ground = relay_gym.Metric("ground", lambda x: x.height(*x.relay_position[:, :2].T))
    options = {"observe": ["map", "camera", "lookouts"], "metrics": [ground], **CITY}
    envs = gym.make_vec("RelayFoV3D-v0", 8, terrain=MAPS, **options)
    envs.reset(seed=0)
    seen, *_, info = envs.step(np.zeros((8, 4)))
    for row in range(8):
        env = gym.make("RelayFoV3D-v0", terrain=MAPS[row % 4], **options)
        env.reset(seed=row)
        alone, *_, told = env.step(np.zeros(4))
        assert all(np.array_equal(alone[key], seen[key][row]) for key in alone)
        assert told["ground"] == info["ground"][row]


def test_episodes_take_the_maps_in_turn_and_say_so():
    env = gym.make("RelayFoV3D-v0", terrain=["florence", "munich", "bilbao"], **CITY)
    names = []
    for seed in (4, None, None):
        env.reset(seed=seed)
        names.append(env.unwrapped.terrain.name)
        info = [env.step(np.zeros(4))[4] for _ in range(30)][-1]
        assert env.unwrapped.scenario.terrain.maps[info["map"]].name == names[-1]
    assert names == ["munich", "bilbao", "florence"]


def test_a_batch_over_several_maps_forks_and_pickles():
    envs = gym.make_vec("RelayFoV3D-v0", 40, terrain=MAPS, **CITY)
    envs.reset(seed=1)
    thawed, forks = pickle.loads(pickle.dumps(envs)), envs.fork(2)
    for _ in range(40):  # into the next episodes, which are on other maps
        seen = envs.step(np.zeros((40, 4)))[0]
        assert np.array_equal(thawed.step(np.zeros((40, 4)))[0], seen)
        assert np.array_equal(forks.step(np.zeros((80, 4)))[0][::2], seen)


def test_a_spec_with_several_maps_goes_through_json():
    env = gym.make("RelayFoV3D-v0", terrain=MAPS, **CITY)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert np.array_equal(again.reset(seed=2)[0], env.reset(seed=2)[0])
    assert gym.make(env.spec).unwrapped.scenario == env.unwrapped.scenario


def test_a_run_trains_on_several_maps(cli, tmp_path):
    flags = "--scenario city --terrain florence munich --duration 2 --steps 2000 --num-envs 8"
    status, out, _ = cli("train", *flags.split(), "--checkpoints", 1, "--out", "run")
    assert status == 0
    assert "--terrain florence munich" in out
    stored = json.loads((tmp_path / "run" / "run.json").read_text())
    assert stored["scenario"]["terrain"] == ["florence", "munich"]
    assert (
        "trained on munich"
        in relay_gym.benchmark("run", cities=["munich", "bilbao"], episodes=1).notes[0]
    )


def test_what_needs_one_map_refuses_several():
    with pytest.raises(InputError, match="one file or city"):
        relay_gym.Pilot("follow", "city", terrain=["florence", "munich"])
