"""What works on the plane works in three dimensions."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test
from scipy.optimize import differential_evolution
from stable_baselines3 import PPO
from stable_baselines3.common import env_checker

import relay_gym
from relay_gym.core.space.layout import WALKING

pytestmark = pytest.mark.filterwarnings("ignore")
each_id = pytest.mark.parametrize("name", WALKING.ids.values())
each_preset = pytest.mark.parametrize("scenario", ["town", "space"])
ERRORS = {"wind": 1, "dead_time": 0.15, "range_error": 0.3, "yaw_error_deg": 2, "dropout": 0.1}


@each_id
@each_preset
def test_both_checkers(name, scenario):
    check_env(gym.make(name, scenario=scenario).unwrapped, skip_render_check=True)
    env_checker.check_env(gym.make(name, scenario=scenario))


@each_id
@pytest.mark.parametrize(
    "settings", [{}, {"scenario": "space"}, ERRORS | {"randomize": {"tilt_deg": (40, 55)}}]
)
def test_a_batch_is_its_single_environments(name, settings):
    both = [gym.make_vec(name, 3, mode, duration=2, **settings) for mode in (None, "sync")]
    both[0].action_space.seed(0)
    assert np.array_equal(*(envs.reset(seed=4)[0] for envs in both))
    for _ in range(45):
        action = both[0].action_space.sample()
        ours, theirs = (envs.step(action) for envs in both)
        assert ours[0] == pytest.approx(theirs[0], abs=1e-4)
        assert ours[1] == pytest.approx(theirs[1], abs=1e-5)
        assert both[0].observation_space.contains(ours[0])


@each_id
def test_copies_go_on_alike(name):
    env = gym.make(name, **ERRORS)
    env.reset(seed=1)
    action = np.full(env.action_space.shape, 0.3)
    env.step(action)
    copies = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    ends = [[own.step(action) for _ in range(20)][-1][0].tolist() for own in copies]
    assert ends[0] == ends[1] == ends[2]
    assert len(pickle.dumps(env)) < 1_000_000


@each_preset
def test_pettingzoo(scenario):
    parallel_api_test(relay_gym.parallel_env(scenario=scenario, duration=2), 50)


def test_a_model_trains_and_exports(tmp_path):
    envs = relay_gym.RelayVecEnv(4, scenario="town")
    model, seen = PPO("MlpPolicy", envs, n_steps=16, seed=0).learn(64), envs.reset()
    relay_gym.export_policy(model, tmp_path / "p.npz", "town")
    expected = model.predict(seen, deterministic=True)[0]
    assert relay_gym.load_policy(tmp_path / "p.npz")(seen) == pytest.approx(expected, abs=1e-5)
    with pytest.raises(relay_gym.InputError, match="made for three dimensions"):
        relay_gym.evaluate([tmp_path / "p.npz"], scenario="field")


def test_evaluate_is_the_users_own_loop():
    env, returns = gym.make("RelayFoV3DDirect-v0", duration=8, county="test"), []
    policy = relay_gym.load_policy("orbit", env)
    for seed in range(4):
        observation, total = env.reset(seed=seed)[0], 0
        for _ in range(80):
            observation, reward, *_ = env.step(policy(observation))
            total += reward
        returns.append(total)
    scored = relay_gym.evaluate(["orbit"], scenario="town", duration=8, episodes=4)
    assert scored["orbit"].episodes["return"] == pytest.approx(returns, abs=1e-3)
    assert min(returns) < -1


@pytest.mark.parametrize(
    ("scenario", "more"), [("town", {}), ("space", {"delay": 0.4, "lag": 0.5})]
)
def test_the_planner_beats_wandering(scenario, more):
    def retention(opponent):
        settings = {"duration": 10, "episodes": 6, "plan_effort": 0.3} | more
        scored = relay_gym.evaluate(["bearing"], scenario=scenario, opponent=opponent, **settings)
        return scored["bearing"].episodes["fov_retention"].mean()

    assert retention("plan-escape") < retention("wander") - 0.1


@pytest.mark.parametrize("role", ["residual", "direct", "evader"])
def test_train(cli, tmp_path, role):
    flags = "--scenario town --duration 2 --steps 300 --num-envs 4 --checkpoints 1 --out run"
    assert cli("train", "--role", role, *flags.split())[0] == 0
    assert relay_gym.load_policy(tmp_path / "run").role == role


def test_tune_and_report(cli, tmp_path, monkeypatch):
    brief = lambda *a, **k: differential_evolution(*a, **k | {"maxiter": 1, "popsize": 1})  # noqa: E731
    monkeypatch.setattr("relay_gym.training.tuning.differential_evolution", brief)
    (tmp_path / "s.toml").write_text('preset = "town"\nduration = 2\ntilt_deg = 55\n')
    assert cli("tune", "--scenario", "s.toml", "--effort", 0.05, "--out", "t.json")[0] == 0
    assert json.loads((tmp_path / "t.json").read_text())["law"] == "orbit"
    flags = "--scenario s.toml --policies t.json town+shield --episodes 5 --report r"
    assert cli("evaluate", *flags.split())[0] == 0
    assert "town+shield" in (tmp_path / "r/index.html").read_text(encoding="utf-8")


@each_preset
def test_the_picture_follows_the_episode(scenario):
    env = gym.make("RelayFoV3D-v0", scenario=scenario, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    assert np.array_equal(first, env.render())
    for _ in range(10):
        env.step([0, 1, 0, 0])
    assert np.mean(first != env.render()) > 0.005


@pytest.mark.parametrize("frame", ["ENU", "NED"])
@pytest.mark.parametrize(
    ("policy", "settings"),
    [("orbit", {}), ("town", {"shield": True}), ("bearing", {"scenario": "space"})],
)
def test_pilot_gives_an_episodes_commands(policy, settings, frame):
    settings = {"scenario": "town"} | settings
    role = "residual" if policy == "town" else "direct"
    env = gym.make(WALKING.ids[role], **settings).unwrapped
    flown, observation = relay_gym.load_policy(policy, env), env.reset(seed=3)[0]
    place = {"terrain": env.terrain} if settings["scenario"] == "town" else {}
    pilot, statuses = relay_gym.Pilot(policy, frame=frame, **settings, **place), set()
    for _ in range(200):
        given = env.measurements
        if frame == "NED":
            given |= {key: given[key][[1, 0, 2]] * [1, 1, -1] for key in ("position", "velocity")}
            given |= {"heading_deg": 90 - given["heading_deg"]}
            given |= {"yaw_rate_deg": -given["yaw_rate_deg"]}
        command = pilot.step(**given)
        command = command[[1, 0, 2, 3]] * [1, 1, -1, -1] if frame == "NED" else command
        observation = env.step(flown(observation))[0]
        world = env._game.simulator.worlds.row(0)
        level, turn = world("command"), np.degrees(world("command_yaw"))
        assert command == pytest.approx(
            [level.real, level.imag, float(world("command_z")), turn], abs=0.02
        )
        statuses.add(pilot.status)
    assert {"ok"} <= statuses <= {"ok", "lost"}
