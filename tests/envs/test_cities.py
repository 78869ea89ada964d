"""The preset `city`, the role `generalist` and `RelayFoVCities-v0`."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import ndimage
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import relay_gym
from relay_gym import InputError
from relay_gym.scenario.cities import RANGES

ID = "RelayFoVCities-v0"


def flown(envs, steps, seed=0):
    """Yields each step's results under random actions."""
    envs.action_space.seed(seed)
    for _ in range(steps):
        yield envs.step(envs.action_space.sample() * 0.3)


@pytest.mark.parametrize("radio", [{}, {"frequency_ghz": 28}])
def test_served_is_the_share_of_steps_in_view_and_linked_and_the_reward_pays_for_it(radio):
    envs = gym.make_vec(
        "RelayFoV3D-v0", 64, scenario="city", link_range=36, reward_terms=True, duration=10, **radio
    )
    envs.reset(seed=0)
    counts = np.zeros((3, 64))
    for _, reward, *_, info in flown(envs, 100):
        served = info["all_in_view"] & info["all_linked"]
        counts += served, info["all_in_view"], info["all_linked"]
        terms = {k: x for k, x in info["reward_terms"].items() if k[0] != "_"}
        assert terms["served"] == pytest.approx(served - 1.0)
        assert sum(terms.values()) == pytest.approx(reward)
    assert info["served"] == pytest.approx(counts[0] / 100)
    assert 0 < counts[0].sum() < counts[1].sum()  # some steps were in view, and not linked


def test_elsewhere_a_metric_may_be_called_served():
    served = relay_gym.Metric("served", lambda x: x.time * 0 + 2)
    scores = relay_gym.evaluate("follow", scenario="town", metrics=[served], episodes=1, duration=1)
    assert scores["follow"].estimates["served"].mean == 2
    with pytest.raises(InputError, match="is taken"):
        gym.make("RelayFoV3D-v0", scenario="city", metrics=[served])


def test_even_starts_give_narrow_streets_most_of_their_share():
    terrain = relay_gym.load_terrain("florence")
    x, y = np.meshgrid(np.arange(-340, 340) + 0.5, np.arange(-400, 400) + 0.5)
    walkable = terrain.walkable(x, y)
    is_narrow = ~ndimage.binary_opening(walkable, np.ones((13, 13)))

    def share(scenario):
        envs = gym.make_vec("RelayFoV3D-v0", 1000, scenario=scenario, terrain=terrain, shield=True)
        envs.reset(seed=0)
        east, north = (envs.agent_positions[:, 0, :2] + [340, 400]).astype(int).T
        return is_narrow[north, east].mean()

    of_the_ground = is_narrow[walkable].mean()
    assert share("town") < 0.75 * of_the_ground < share("city")


def test_even_starts_keep_a_heading_that_is_given():
    env = gym.make("RelayFoV3D-v0", scenario="city").unwrapped
    headings = set()
    for seed, options in enumerate([{"heading_deg": 30}, None, None, {"heading_deg": 30}]):
        env.reset(seed=seed, options=options)
        headings.add(round(env.relay_heading_deg, 6))
    assert len(headings) == 3
    assert 30 in headings


def test_a_generalist_that_does_nothing_flies_follow():
    env = gym.make("RelayFoV3D-v0", role="generalist", scenario="city", terrain="munich")
    env.reset(seed=3)
    earned = sum(env.step(np.zeros(4))[1] for _ in range(300))
    scores = relay_gym.evaluate("follow", scenario="city", terrain="munich", seed=3, episodes=1)
    assert earned == pytest.approx(scores["follow"].episodes["return"][0])
    assert earned < 0


def test_scout_flies_the_same_in_its_own_role_and_as_a_direct_relay():
    settings = {"scenario": "city", "terrain": "bilbao", "duration": 10}
    paths = []
    for how in ({"role": "generalist"}, {"role": "direct", "observe": ["generalist"]}):
        env = gym.make("RelayFoV3D-v0", **settings, **how)
        policy, (seen, _) = relay_gym.load_policy("scout", env), env.reset(seed=1)
        for _ in range(100):
            seen = env.step(policy(seen))[0]
        paths.append(env.unwrapped.relay_position)
    assert paths[0].tolist() == paths[1].tolist()


def test_lookouts_owe_nothing_to_the_hidden_truth():
    keys = ["generalist", "lookouts", "state"]
    envs = gym.make_vec("RelayFoV3D-v0", 64, scenario="city", opponent="hide", observe=keys)
    envs.reset(seed=0)
    *_, (before, *_) = flown(envs, 80)
    simulator, rng = envs._game.simulator, np.random.default_rng(0)
    assert not simulator.teams["seen"].all()
    for name in ("position", "position_z", "previous", "velocity", "distance", "refuge", "wish"):
        simulator.teams.put(name, rng.normal(50, 20, (64, 3)) * (1 + 1j))
    for name in ("in_view", "clear", "in_frame"):
        simulator.teams.put(name, ~simulator.teams[name])
    simulator.worlds.put("centroid", 0)
    after = envs.last_observation
    assert not np.array_equal(after["state"], before["state"])
    assert np.array_equal(after["generalist"], before["generalist"])
    assert np.array_equal(after["lookouts"], before["lookouts"])


def test_lookouts_agree_with_exact_sight_lines():
    envs = gym.make_vec(
        "RelayFoV3D-v0", 300, scenario="city", terrain="munich", n_agents=1, behaviour="still",
        observe=["lookouts"], bearing_noise_deg=0,
    )  # fmt: skip
    seen = dict(
        zip(envs.observation_names["lookouts"], envs.reset(seed=0)[0]["lookouts"].T, strict=True)
    )
    munich, facing = (
        relay_gym.load_terrain("munich"),
        np.exp(1j * np.radians(envs.relay_heading_deg)),
    )
    for way, offset in (("left", 28j), ("right", -28j), ("back", -28)):
        step = offset * facing
        spots = envs.relay_position + np.column_stack([step.real, step.imag, 0 * step.real])
        visible = munich.visible(spots, envs.agent_positions[:, 0])
        assert 0.1 < visible.mean() < 0.9
        assert np.mean((seen[f"sight_28m_{way}"] > 0) == visible) > 0.85
        room = spots[:, 2] - munich.height(*spots.T[:2])
        assert (15 * seen[f"room_28m_{way}"] <= np.maximum(room, -15) + 1e-3).all()


def test_the_training_side_passes_both_checkers():
    check_env(gym.make(ID, render_mode="rgb_array").unwrapped, skip_close_check=True)
    check_for_sb3(gym.make(ID))


def test_the_draws_cover_their_ranges_and_nothing_that_is_held_out():
    env, drawn, walkers, maps = gym.make(ID).unwrapped, [], set(), set()
    for seed in range(150):
        seen, _ = env.reset(seed=seed)
        assert env.observation_space.contains(seen)
        drawn.append([getattr(env.scenario, name) for name in RANGES])
        told = dict(zip(env.observation_names, seen, strict=True))
        assert 45 * told["tilt_deg"] == pytest.approx(env.scenario.tilt_deg)
        assert 3 * told["n_agents"] == pytest.approx(len(env.agent_positions))
        walkers |= set(env._game.simulator.opponents)
        maps.add(str(env.terrain))
    low, high = np.array(list(RANGES.values())).T
    shares = (np.array(drawn) - low) / (high - low)
    assert shares.min() >= 0
    assert shares.max() <= 1
    assert np.ptp(shares, axis=0).min() > 0.8
    assert walkers == {"mixed", "escaper"}
    assert len(maps) == 4
    assert maps.isdisjoint(relay_gym.CITIES)


def test_a_small_batch_is_its_single_environments():
    native, plain = (
        gym.make_vec(ID, 3, mode, duration=2) for mode in ("vector_entry_point", "sync")
    )
    assert np.array_equal(native.reset(seed=5)[0], plain.reset(seed=5)[0])
    for ours, theirs in zip(flown(native, 50), flown(plain, 50), strict=True):
        assert all(np.array_equal(a, b) for a, b in zip(ours[:4], theirs[:4], strict=True))
        assert ours[4].keys() == theirs[4].keys()


@pytest.mark.parametrize("count", [1, 70])
def test_it_repeats_from_a_seed_a_pickle_and_a_copy_on_any_threads(count):
    first, second = (gym.make_vec(ID, count, duration=2, threads=n) for n in (1, 2))
    assert np.array_equal(first.reset(seed=9)[0], second.reset(seed=9)[0])
    twins = second, pickle.loads(pickle.dumps(first)), copy.deepcopy(first)
    expected = [seen for seen, *_ in flown(first, 45)]
    assert not np.array_equal(expected[0][:, 4], expected[-1][:, 4])  # the camera was drawn anew
    for twin in twins:
        assert np.array_equal([seen for seen, *_ in flown(twin, 45)], expected)


def test_a_batch_tells_of_its_worlds_and_draws_them():
    envs = gym.make_vec(ID, 70, render_mode="rgb_array", render_size=64, metrics=["power_w"])
    for seed in range(2):
        envs.reset(seed=seed)
        assert envs.step(np.zeros((70, 4)))[4]["power_w"].shape == (70,)
        assert envs.relay_position.shape == (70, 3)
        assert len({len(team) for team in envs.agent_positions}) > 1
        assert envs.render()[69].shape == (64, 64, 3)
    with pytest.raises(InputError, match="cannot fork"):
        envs.fork(2)
    with pytest.raises(InputError, match="groups=num_envs"):
        envs.reset(options={"reset_mask": np.arange(70) == 0})


def test_the_planner_plays_on_the_training_side():
    env = gym.make(ID, duration=1)
    policy = relay_gym.load_policy("scout+mpc", env, mpc_effort=0.1)
    for seed in range(3):
        seen, _ = env.reset(seed=seed)
        for _ in range(10):
            seen, *_, info = env.step(policy(seen))
        assert info["served"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"terrain": ["flat", "florence"]}, "never plays there"),
        ({"opponent": "hider"}, "holds that one out"),
        ({"n_agents": 3}, "draws n_agents"),
        ({"randomize": {"tilt_deg": (40, 50)}}, "draws tilt_deg"),
        ({"shield": False}, "always has terrain and the shield"),
        ({"terrain": (np.zeros((8, 8)), 1)}, "No start fits"),
    ],
)
def test_what_the_training_side_cannot_have_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **settings)


def test_a_generalist_is_refused_where_there_is_no_map():
    with pytest.raises(InputError, match="Take the scenario 'city'"):
        gym.make("RelayFoV-v0", role="generalist")
    with pytest.raises(InputError, match="Take the scenario 'city'"):
        relay_gym.evaluate("scout", scenario="field")
    with pytest.raises(InputError, match="role='generalist'"):
        relay_gym.load_policy("scout", gym.make("RelayFoV3D-v0"))
