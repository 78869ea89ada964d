"""The walkers have what the relay has."""

import copy
import functools
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test
from stable_baselines3 import PPO

import relay_gym
from relay_gym import InputError, evaluate, load_policy
from relay_gym.evaluation.episodes import play_episodes
from relay_gym.evaluation.match import Setup
from relay_gym.seeds import VALIDATION_EPISODES, VALIDATION_START
from relay_gym.training.run import Run

EVADER, KEYS = "RelayFoV3DEvader-v0", ["summary", "cover", "map"]
pytestmark = pytest.mark.filterwarnings("ignore")


def beside_a_wall(**more):
    """It runs north from x = 0 to 4, and is 12 m high. The relay looks east."""
    heights = np.zeros((200, 200))
    heights[40:160, 100:104] = 12
    env = gym.make(EVADER, terrain=(heights, 1), n_agents=2, observe=KEYS, **more).unwrapped
    starts = {"relay": [-30, 0, 25], "agents": [[-3.5, 0.5, 0], [6.5, 0.5, 0]], "heading_deg": 0}
    return env, env.reset(seed=0, options=starts)[0]


def test_cover_says_what_a_wall_would_hide():
    env, seen = beside_a_wall()
    west, east = (dict(zip(env.observation_names["cover"], x, strict=True)) for x in seen["cover"])
    assert west["horizon_0"] == pytest.approx(10.5 / (10.5 + 3.5), abs=0.01)
    assert west["others_horizon_4"] == pytest.approx(east["horizon_4"], abs=0.01)
    assert (west["horizon_4"], east["others_horizon_4"], west["trap"]) == (0, 0, 0)
    assert (west["free_0"], west["free_4"], east["free_4"]) == (2 / 8, 1, 1 / 8)
    assert west["far_shelter_4"] < 0 < west["far_shelter_0"]


def test_each_walker_has_its_own_map():
    west = beside_a_wall(image_sizes={"map": (48, 48)})[1]["map"][0]  # a metre a pixel, east up
    assert np.flatnonzero(west[:, 24, 1] == 0).tolist() == [17, 18, 19, 20]
    assert set(west[..., 0].flat) == {128 - 3, 128 + 21}
    assert np.argwhere(west[..., 2]).tolist() == [[14, 24]]


def test_the_dict_changes_nothing_and_pettingzoo_has_the_same():
    plain, rich = gym.make(EVADER), gym.make(EVADER, observe=KEYS)
    check_env(rich.unwrapped, skip_render_check=True)
    game = relay_gym.parallel_env(scenario="town", observe={"relay": ["map"], "agents": KEYS})
    usual, seen, each = (env.reset(seed=2)[0] for env in (plain, rich, game))
    assert np.array_equal(usual, seen["summary"]) and list(each["relay"]) == ["map"]
    for key in ("cover", "map"):
        assert np.array_equal(seen[key], [each[f"agent_{k}"][key] for k in range(3)])
    assert game.observation_space("agent_1").contains(each["agent_1"])
    assert plain.step(np.ones(6))[1] == rich.step(np.ones(6))[1]
    parallel_api_test(game, 10)
    with pytest.raises(InputError, match="'cover' is for walkers"):
        gym.make("RelayFoVEvader-v0", observe=["cover"])


def test_a_model_on_the_dict_is_scored_as_it_plays():
    env = gym.make(
        EVADER, observe=["summary", "cover"], duration=3, opponent="follow", county="test"
    )
    model, seen, earned = PPO("MultiInputPolicy", env, seed=0), env.reset(seed=0)[0], 0
    for _ in range(6):
        seen, reward, *_ = env.step(model.predict(seen, deterministic=True)[0])
        earned += reward
    world = {"scenario": "town", "duration": 3, "opponent": "follow", "episodes": 1}
    assert evaluate(model, role="evader", **world)["PPO"].episodes["return"] == pytest.approx(
        earned
    )


class Uphill:
    def bind_env(self, env):
        self.env = env

    def __call__(self, observation):
        self.heights = self.env.terrain.height(*self.env.agent_positions.T[:2])
        return np.ones(6)


def test_a_walkers_controller_gets_the_environment():
    walkers = Uphill()
    env = gym.make("RelayFoV3D-v0", opponent=walkers).unwrapped
    env.reset(seed=0)
    standing = env.agent_positions[:, 2]
    env.step(np.zeros(4))
    assert walkers.heights == pytest.approx(standing - 1.5)
    assert np.array_equal((first := walkers.env).agent_positions, env.agent_positions)
    with pytest.raises(InputError, match=r"fork.*bind_env"):
        env.fork(1)
    evaluate("follow", scenario="town", opponent=walkers, episodes=2, duration=1)
    assert walkers.env is not first and walkers.env.time == 1


class Homing(Uphill):
    """Makes for the higher ground to its east or west, and for the relay."""

    def __call__(self, observation):
        x, y, _ = self.env.agent_positions.T
        rise = self.env.terrain.height(x + 9, y) - self.env.terrain.height(x - 9, y)
        return np.tanh([rise, self.env.relay_position[1] - y]).T.ravel()


def test_in_a_batch_each_copy_of_a_walkers_controller_gets_its_own_world():
    envs = gym.make_vec("RelayFoV3D-v0", 4, opponent=["still", Homing()], duration=2)
    single = gym.make("RelayFoV3D-v0", opponent=Homing(), duration=2)
    envs.reset(seed=0)
    for seed in (3, None):
        single.reset(seed=seed)
        for _ in range(20):
            observations = envs.step(np.zeros((4, 4)))[0]
            assert np.array_equal(observations[3], single.step(np.zeros(4))[0])
        envs.step(np.zeros((4, 4)))


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("make", [gym.make, functools.partial(gym.make_vec, num_envs=2)])
def test_the_walkers_of_a_copied_environment_look_at_the_copy(make, copied):
    env = make("RelayFoV3D-v0", opponent=Homing())
    env.reset(seed=0)
    action = np.ones(env.action_space.shape)
    last = [[own.step(action)[0] for _ in range(30)][-1] for own in (copied(env), env)]
    assert np.array_equal(*last)


@pytest.mark.parametrize("relay", ["follow+mpc+shield", "town+mpc"])
def test_walkers_meet_the_same_mpc_as_evaluate_has(relay):
    world = {"scenario": "town", "duration": 4}
    scores = evaluate(lambda _: np.ones(6), role="evader", opponent=relay, episodes=3, **world)
    envs = gym.make_vec(EVADER, 3, opponent=[relay, "bearing", relay], county="test", **world)
    envs.reset(seed=0)
    earned = sum(envs.step(np.ones((3, 6)))[1] for _ in range(3))
    fork = envs.fork(1)
    rest = [sum(own.step(np.ones((3, 6)))[1] for _ in range(5)) for own in (envs, fork)]
    assert np.array_equal(*rest)
    assert (earned + rest[0])[::2] == pytest.approx(scores["<lambda>"].episodes["return"][::2])


def test_walkers_learn_against_mpc_and_their_curve_is_of_that_relay(cli):
    flags = "--scenario", "town", "--role", "evader", "--steps", 1, "--duration", 1, "--num-envs", 4
    relay = "follow+mpc+shield"
    assert cli("train", *flags, "--opponent", relay, "--teams", 3, "--out", "run")[0] == 0
    last = np.genfromtxt("run/curve.csv", delimiter=",", names=True)[-1]
    town = relay_gym.load_scenario("town", duration=1)
    seeds = range(VALIDATION_START, VALIDATION_START + VALIDATION_EPISODES)
    played = play_episodes(load_policy(relay).record, Setup(town, "run"), seeds)
    assert last["mean_range"] == pytest.approx(played["mean_range"].mean())


@pytest.mark.parametrize("world", [{"link_range": 35}, {"scenario": "uplink"}])
def test_cutting_the_link_pays_only_with_a_weight(world):
    cut = []
    for weight in (0, 2):
        env = gym.make(
            EVADER, cut_weight=weight, reward_terms=True, duration=10, county="test", **world
        )
        env.reset(seed=5)
        steps = [env.step(np.ones(6)) for _ in range(20)]
        assert all(x[1] == pytest.approx(sum(x[4]["reward_terms"].values())) for x in steps)
        cut.append(sum(x[4]["reward_terms"].get("cut", 0) for x in steps))
        assert len(steps[0][4]["reward_terms"]) == 2 + bool(weight)
    assert cut == pytest.approx([0, 2 * 100 * (1 - steps[-1][4]["link_retention"])]) and cut[1] > 0


def test_evaluate_compares_walkers_against_one_relay(cli):
    world = {"scenario": "town", "episodes": 40}
    scores = evaluate(["hide", "hider", "escaper"], role="evader", opponent="town+shield", **world)
    usual = evaluate("town+shield", opponent="hider", **world)["town+shield"].episodes
    assert np.array_equal(scores["hider"].episodes["fov_retention"], usual["fov_retention"])
    assert scores["escaper"].differences["return"].low > 0
    assert scores.to_dict()["policies"]["hide"]["role"] == "evader"
    status, out, _ = cli("evaluate", "--scenario", "town", "--role", "evader", "--episodes", 2)
    assert status == 0 and all(
        x in out for x in ("against town+shield", "escaper", "Agents' return")
    )


@pytest.mark.parametrize("team", [2, 6])
def test_escaper_drives_any_team(team):
    scores = evaluate(role="evader", scenario="town", n_agents=team, episodes=100)
    hider, escaper = (scores[x].estimates["fov_retention"].mean for x in ("hider", "escaper"))
    assert escaper < hider - 0.05


@pytest.mark.parametrize(("name", "role"), [("town", "residual"), ("escaper", "evader")])
def test_a_run_starts_from_a_shipped_policy(cli, tmp_path, name, role):
    flags = "--scenario", "town", "--role", role, "--steps", 1, "--duration", 1, "--num-envs", 4
    assert cli("train", *flags, "--start-from", name, "--out", "run")[0] == 0
    env = relay_gym.RelayEnv(
        role, "town", observe=["summary", "cover"] if role == "evader" else None
    )
    seen = env.reset(seed=0)[0]
    first, shipped, model = map(load_policy, ("run/checkpoints/0.npz", name, "run/model.zip"))
    assert first(seen) == pytest.approx(shipped(seen), abs=1e-3)
    assert model(seen) == pytest.approx(load_policy("run")(seen), abs=1e-4)
    assert Run.open(tmp_path / "run").recipe.mirror == (name == "town")
    assert "no network" in cli("train", *flags, "--start-from", "follow")[2]
    assert "Cannot start from residual" in cli("train", *flags, "--start-from", "residual")[2]


def test_a_shielded_league_trains_no_rammer(cli, tmp_path):
    flags = "--scenario", "town", "--shield", "--start-from", "town", "--rounds", 1, "--duration", 1
    assert cli("league", *flags, "--relay-steps", 1, "--evader-steps", 1, "--out", "l")[0] == 0
    stages = sorted(path.parent.name for path in tmp_path.glob("l/*/*/run.json"))
    pool = json.loads((tmp_path / "l/round-1/relay/run.json").read_text())["recipe"]["opponent"]
    assert stages == ["escape", "relay"] and "hide" in pool
    assert cli("league", "--resume", "l")[0] == 0
