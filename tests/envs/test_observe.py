"""Dict observations, reward terms, counties and reset options, on every interface."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test
from stable_baselines3.common import env_checker

import relay_gym
from relay_gym import InputError

TOWN, PLANE = "RelayFoV3D-v0", "RelayFoV-v0"
VECTORS = ["summary", "agents", "state"]
EVERY = [*VECTORS, "map", "camera"]
each_world = pytest.mark.parametrize(
    ("name", "given"),
    [
        (PLANE, {"observe": VECTORS, "scenario": "outdoor"}),
        (TOWN, {"observe": EVERY, "randomize": {"tilt_deg": (40, 60)}, "wind": 1}),
        (TOWN, {"observe": EVERY, "scenario": "space"}),
    ],
)
pytestmark = pytest.mark.filterwarnings("ignore")


@each_world
def test_the_checkers(name, given):
    check_env(gym.make(name, **given).unwrapped, skip_render_check=True)
    env_checker.check_env(gym.make(name, **given))
    game = relay_gym.parallel_env(**{"scenario": "town", "duration": 2} | given)
    parallel_api_test(game, 30)
    assert game.reset(seed=0)[0]["relay"] in game.observation_space("relay")
    assert game.agent_positions.shape == (3, len(game.relay_position))


@each_world
@pytest.mark.parametrize("mode", ["SameStep", "NextStep"])
def test_a_batch_is_its_single_environments_and_the_keys_change_nothing(name, given, mode):
    given = given | {"duration": 1, "reward_terms": True}
    native = gym.make_vec(name, 3, autoreset_mode=mode, threads=2, **given)
    sync = gym.make_vec(name, 3, "sync", {"autoreset_mode": mode}, **given)
    plain = gym.make_vec(name, 3, autoreset_mode=mode, **given | {"observe": None})
    native.action_space.seed(0)
    assert data_equivalence(*[envs.reset(seed=4)[0] for envs in (native, sync, plain)][:2])
    for _ in range(25):
        action = native.action_space.sample()
        ours, theirs, without = (envs.step(action) for envs in (native, sync, plain))
        assert data_equivalence(ours[0], theirs[0])
        assert data_equivalence(ours[4]["reward_terms"], theirs[4]["reward_terms"])
        assert data_equivalence(
            list(ours[4].get("final_obs", [])), list(theirs[4].get("final_obs", []))
        )
        assert np.array_equal(ours[0]["summary"], without[0])
        assert np.array_equal(ours[1], without[1])
        assert ours[0] in native.observation_space


@each_world
def test_copies_go_on_alike(name, given):
    env = gym.make(name, **given)
    action = np.full(env.action_space.shape, 0.3)
    env.reset(seed=1), env.step(action)
    copies = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    first, *others = [[own.step(action) for _ in range(9)][-1][0] for own in copies]
    assert all(data_equivalence(first, other, exact=True) for other in others)


def test_sb3s_batch_gives_the_last_observation_and_each_worlds_readings():
    envs = relay_gym.RelayVecEnv(2, scenario="town", observe=EVERY, duration=0.1, reward_terms=True)
    alone = gym.make(TOWN, observe=EVERY, duration=0.1)
    envs.seed(5), envs.reset(), alone.reset(seed=6)
    assert data_equivalence(
        envs.get_attr("measurements")[1]["bearings_deg"],
        alone.unwrapped.measurements["bearings_deg"],
    )
    _, rewards, _, infos = envs.step(np.zeros((2, 4)))
    assert data_equivalence(infos[1]["terminal_observation"], alone.step(np.zeros(4))[0])
    assert sum(infos[1]["reward_terms"].values()) == pytest.approx(rewards[1])


@pytest.mark.parametrize("name", [PLANE, TOWN])
def test_the_entries_of_state_and_agents(name):
    exact = {
        "delay": 0,
        "bearing_noise_deg": 0,
        "behaviour": "patrol",
        "wind": 1,
        "team_radius": 99,
    }
    own = {"terrain": "flat"} if name == TOWN else {"sense_distance": 99, "scenario": "ideal"}
    env = gym.make(name, observe=VECTORS, **exact, **own).unwrapped
    s, names, axes = env.scenario, env.observation_names, "xyz"[: env.scenario.dimensions]
    env.reset(seed=2)
    for _ in range(40):
        before = env.agent_positions
        seen, *_, info = env.step(np.zeros(env.action_space.shape))
    cos, sin = np.cos(heading := np.radians(env.relay_heading_deg)), np.sin(heading)
    level = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[: len(axes), : len(axes)]
    offsets = (env.agent_positions - env.relay_position) @ level / s.start_far
    moving = (env.agent_positions - before) @ level / s.dt / s.agent_speed
    state = dict(zip(names["state"], seen["state"], strict=True))
    agents = dict(zip(names["agents"], seen["agents"].T, strict=True))
    assert info["all_in_view"]
    assert np.hypot(state["wind_x"], state["wind_y"]) == pytest.approx(1 / s.agent_speed)
    for k, axis in enumerate(axes):
        for entry, true in ((axis, offsets[:, k]), (f"velocity_{axis}", moving[:, k])):
            assert [state[f"agent_{i}_{entry}"] for i in range(3)] == pytest.approx(true, abs=1e-5)
            assert agents[entry] == pytest.approx(true, abs=0.02)
    assert agents["range"] == pytest.approx(np.linalg.norm(offsets, axis=1), abs=0.01)
    assert (agents["seen"].all(), agents["unseen"].any()) == (True, False)
    angles = np.radians(env.measurements["bearings_deg"]).reshape(3, -1)
    assert agents["bearing"] == pytest.approx(
        np.tan(angles[:, 0] / 2) / np.tan(np.pi / 8), abs=1e-5
    )


def test_a_hidden_agent_shows_only_in_the_state_and_the_link():
    heights = np.zeros((200, 200))
    heights[60:140, 100:104] = 14
    given = {"terrain": (heights, 1), "n_agents": 2, "behaviour": "still", "observe": EVERY}
    envs = [gym.make("RelayFoV3DDirect-v0", **given).unwrapped for _ in range(2)]
    for env, y in zip(envs, (-3, 6), strict=True):
        starts = {"relay": [-30, 0, 25], "agents": [[-5, 0, 1.5], [6, y, 1.5]], "heading_deg": 0}
        env.reset(seed=0, options=starts)
    for _ in range(20):
        first, second = (env.step([0, 0.1, 0, 0.1])[0] for env in envs)
        assert [key for key in EVERY if (first[key] != second[key]).any()] == ["summary", "state"]
        names = np.array(env.observation_names["summary"])
        assert list(names[first["summary"] != second["summary"]]) == ["weakest_link"]
        assert first["camera"][..., 1].sum() == 255


@pytest.mark.parametrize("name", [PLANE, TOWN, "RelayFoVEvader-v0", "RelayFoV3DEvader-v0"])
def test_the_terms_sum_to_the_reward(name):
    weights = {"effort_weight": 0.1, "risk_weight": 0.2, "smoothness_weight": 0.3, "duration": 9.9}
    hold = {"cut_weight": 0.4, "link_range": 30} if "Evader" in name else {"hold": 4}
    envs, paid = gym.make_vec(name, 64, reward_terms=True, **weights, **hold), set()
    envs.reset(seed=0), envs.action_space.seed(0)
    action = envs.action_space.sample()
    for _ in range(30):
        _, rewards, _, _, info = envs.step(action)
        terms = {k: x for k, x in info["reward_terms"].items() if not k.startswith("_")}
        assert sum(terms.values()) == pytest.approx(rewards)
        paid |= {k for k, x in terms.items() if x.any()}
    assert paid == set(terms)


def test_each_term_has_its_own_name(placed):
    env, _ = placed([[-50, 0]], scenario="field", reward_terms=True, effort_weight=1, lag=1e6)
    terms = env.step([0.5, 0])[4]["reward_terms"]
    expected = {"view": -1, "link": -0.15, "stretch": -0.15 * 0.25, "effort": -3.5}
    assert terms == pytest.approx(dict.fromkeys(terms, 0) | expected, abs=1e-6)


def test_a_held_action_is_the_same_action_again():
    held, plain = gym.make(TOWN, hold=3), gym.make(TOWN)
    held.reset(seed=0), plain.reset(seed=0)
    for _ in range(40):
        steps = [plain.step([1, 0, 0, 0.5]) for _ in range(3)]
        seen, reward, *_ = held.step([1, 0, 0, 0.5])
        assert np.array_equal(seen, steps[-1][0])
        assert reward == pytest.approx(sum(step[1] for step in steps))


def test_a_county_holds_whatever_the_seed():
    def counties(**given):
        env = gym.make(TOWN, **given).unwrapped
        return [(env.reset(seed=seed), env.terrain.layer)[1] for seed in (0, None, 2**40)]

    assert (counties(), counties(county="train"), counties(county="test")) == (
        [1] * 3,
        [1] * 3,
        [0] * 3,
    )
    scored = relay_gym.evaluate("orbit", scenario="town", county="train", episodes=2, duration=1)
    assert "training map" in scored.notes[-1]


@pytest.mark.parametrize("name", [PLANE, TOWN])
def test_a_reset_turns_the_relay_and_sets_it_moving_for_one_episode(name):
    env = gym.make(name, role="direct", lag=1e6).unwrapped
    first, velocity = env.reset(seed=0)[0], np.array([2, -1, 0.5])[: env.scenario.dimensions]
    info = env.reset(seed=0, options={"heading_deg": 30, "velocity": velocity})[1]
    assert (env.relay_heading_deg, info["all_in_view"]) == (pytest.approx(30), True)
    start = env.relay_position
    env.step(np.zeros(env.action_space.shape))
    assert env.relay_position - start == pytest.approx(0.1 * velocity, abs=1e-6)
    assert np.array_equal(env.reset(seed=0)[0], first)
    with pytest.raises(InputError, match="relay_speed"):
        env.reset(options={"velocity": 100 * velocity})


def test_a_generated_town_is_as_it_was_asked_for():
    given = {"size": 300, "building_height": (20, 40), "slope": 0, "empty_share": 0}
    town = relay_gym.generate_town(3, street_width=10, **given)
    x, y = np.mgrid[-150:150, -150:150]
    heights = town.height(x, y)
    assert town.size == (300, 300)
    assert (heights[heights > 0].min(), heights.max()) == pytest.approx((20, 40), abs=1)
    assert (
        town
        == relay_gym.generate_town(3, street_width=10, **given)
        != relay_gym.generate_town(4, street_width=10, **given)
    )
    wide = relay_gym.generate_town(3, street_width=30, **given)
    assert np.mean(wide.height(x, y) > 0) < 0.7 * np.mean(heights > 0)
    hills = relay_gym.generate_town(size=512, empty_share=1, slope=0.1).height(x, y)
    assert np.hypot(*np.gradient(hills)).mean() == pytest.approx(0.1, rel=0.25)
    assert relay_gym.load_scenario(
        relay_gym.load_scenario("town", terrain=town).to_dict()
    ).terrain.size == (300, 300)


@pytest.mark.parametrize("kind", ["array", "pair", "generated", "episode", "scenario"])
def test_the_spec_of_any_town_goes_through_json(kind):
    heights = np.zeros((120, 120))
    heights[40:60, 40:60] = 12
    preset = gym.make(TOWN).unwrapped
    preset.reset(seed=3)
    given = {
        "array": {"terrain": relay_gym.load_terrain(heights, cell=1)},
        "pair": {"terrain": (heights, 1)},
        "generated": {"terrain": relay_gym.generate_town(size=256)},
        "episode": {"terrain": preset.terrain},
        "scenario": {"scenario": relay_gym.load_scenario("town", terrain=(heights, 1))},
    }[kind]
    env = gym.make(TOWN, observe=["map"], **given)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert data_equivalence(env.reset(seed=0)[0], again.reset(seed=0)[0], exact=True)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: gym.make(TOWN, observe=["camra"]), "camera"),
        (lambda: gym.make(TOWN, observe=[]), "observe"),
        (lambda: gym.make(PLANE, observe=["map"]), "observe='map'"),
        (lambda: gym.make("RelayFoV3DEvader-v0", observe=["camera"]), "observe"),
        (lambda: gym.make(TOWN, observe=["map"], image_sizes={"map": (0, 4)}), "image_sizes"),
        (lambda: gym.make(TOWN, observe=["map"], image_sizes={"camera": (4, 4)}), "image_sizes"),
        (lambda: gym.make_vec(TOWN, 4096, observe=["map"], image_sizes={"map": (999, 999)}), "GB"),
        (lambda: gym.make(TOWN, county="Kent"), "county"),
        (lambda: gym.make(TOWN, county="train", terrain="flat"), "county"),
        (lambda: gym.make("RelayFoVEvader-v0", hold=2), "hold"),
        (lambda: relay_gym.generate_town(street_width=0), "street_width"),
        (lambda: relay_gym.generate_town(building_height=(40, 20)), "building_height"),
        (lambda: relay_gym.generate_town(size=10**6), "size"),
    ],
)
def test_bad_input_is_named(make, named):
    with pytest.raises(InputError, match=named):
        make()
