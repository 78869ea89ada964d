import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC

import relay_gym
from relay_gym.training.models import model_for, training_env
from relay_gym.training.run import Run
from relay_gym.training.trainer import train_run

SMALL = ("--num-envs", 8, "--checkpoints", 2, "--duration", 3)


def test_a_short_run_already_beats_bearing(cli, tmp_path):
    assert cli("train", "--steps", 300_000, "--checkpoints", 1, "--out", "run")[0] == 0
    table = relay_gym.evaluate(["bearing", "run"], episodes=200)
    assert table["run"].differences["return"].low > 20
    stored = json.loads((tmp_path / "run/run.json").read_text())
    assert (stored["format"], stored["recipe"]["steps"]) == (7, 300_000)
    assert "torch" in stored["versions"]
    assert list((tmp_path / "run/tensorboard").glob("events.*"))


@pytest.mark.parametrize(
    ("role", "algorithm", "more"),
    [
        ("direct", "ppo", ""),
        ("evader", "ppo", "--imitate 2"),
        ("evader", "ppo", "--imitate 2 --per-agent True --teams 1 4"),
        ("residual", "sac", ""),
    ],
)
@pytest.mark.filterwarnings("error:.*VecNormalize")
def test_the_export_is_the_saved_model(cli, role, algorithm, more):
    flags = ("--role", role, "--algorithm", algorithm, "--steps", 600, "--out", "run")
    assert cli("train", *flags, *more.split(), *SMALL)[0] == 0
    exported, model = relay_gym.load_policy("run"), relay_gym.load_policy("run/model.zip")
    assert exported.role == model.role == role
    assert exported.scenario.duration == 3
    observations = np.random.default_rng(0).uniform(-1, 1, (20, exported.observation_size))
    np.testing.assert_allclose(exported(observations), model(observations), atol=1e-5)


def test_seeds_train_side_by_side_as_they_do_alone(cli):
    assert cli("train", "--steps", 1000, "--seeds", 2, "--jobs", 2, "--out", "both", *SMALL)[0] == 0
    assert cli("train", "--steps", 1000, "--seed", 1, "--out", "alone", *SMALL)[0] == 0
    first, second, alone = (
        relay_gym.load_policy(p)(np.ones(17)) for p in ("both/seed-0", "both/seed-1", "alone")
    )
    assert np.array_equal(second, alone)
    assert not np.array_equal(first, second)
    assert "both (2 seeds)" in cli("evaluate", "--policies", "both", "--episodes", 3)[1]


def test_jobs_write_where_the_program_now_is(cli, tmp_path, monkeypatch):
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        monkeypatch.chdir(folder)
        cli("train", "--steps", 100, "--seeds", 2, "--jobs", 2, "--out", "both", *SMALL)
        assert len(list(folder.glob("both/*/policy.npz"))) == 2


def test_nothing_is_overwritten_or_left_by_a_refusal(cli, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old/notes.txt").write_text("mine")
    for flags, message in (
        (("--out", "old"), "never overwrites"),
        (("--out", "old/notes.txt/run"), "Cannot write"),
        (("--opponent", "tuned"), "flies the relay"),
        (("--steps", 0), "steps=0"),
        (("--jobs", 0), "jobs=0"),
        (("--resume", "old"), "run.json"),
        (("--resume", "old", "--lag", 1), "keeps the stored settings"),
    ):
        status, _, errors = cli("train", *flags)
        assert (status, message in errors) == (2, True), errors
    assert [path.name for path in tmp_path.rglob("*")] == ["old", "notes.txt"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes(cli, tmp_path, stop):
    command = [sys.executable, "-m", "relay_gym", "train", "--out", "run", "--duration", "3"]
    command += ["--steps", "40000", "--num-envs", "8", "--checkpoints", "10"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and len(list(tmp_path.glob("run/checkpoints/[0-9]*"))) < 3:
            time.sleep(0.01)
        process.send_signal(stop)
        errors = process.communicate()[1]
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert errors == "Stopped and saved. Go on with: relay-gym train --resume run\n"
    before = Run.open(tmp_path / "run").curve()
    assert 0 < before[-1]["steps"] < 40_000
    (tmp_path / "run").rename(tmp_path / "moved")
    assert cli("train", "--resume", "moved")[0] == 0
    after = Run.open(tmp_path / "moved").curve()
    assert after[: len(before)] == before
    assert 40_000 <= after[-1]["steps"] < 40_000 + 8 * 64


def test_a_resume_overwrites_nothing_and_clears_what_a_kill_left(cli, tmp_path):
    recipe = {"steps": 4000, "num_envs": 4, "checkpoints": 4}
    run = Run.planned(tmp_path / "run", recipe, relay_gym.Scenario(duration=1)).create()
    train_run(run, lambda steps: steps < 2000)
    model, policy = run.model_file.rename(tmp_path / "away"), run.policy_file.read_bytes()
    status, _, errors = cli("train", "--resume", "run")
    assert (status, "model.zip is missing" in errors) == (2, True)
    assert run.policy_file.read_bytes() == policy
    model.rename(run.model_file)
    for name in (".model.77.partial.zip", "checkpoints/.9.77.partial.npz", ".board.77"):
        (run.folder / name).write_text("half")
    assert cli("train", "--resume", "run")[0] == 0
    assert [path.name for path in run.folder.rglob(".*") if path.name != ".lock"] == []


def test_a_long_validation_gives_way_to_a_stop(tmp_path):
    recipe = {"steps": 1000, "num_envs": 4}
    run = Run.planned(tmp_path / "run", recipe, relay_gym.Scenario(duration=1e8)).create()
    train_run(run, lambda steps: False)
    assert (run.model_file.exists(), run.curve()) == (True, [])


def test_the_lean_trainer_learns_what_plain_ppo_does(tmp_path):
    recipe = {"num_envs": 4, "rollout": 20, "minibatches": 1, "normalise_observations": False}
    run = Run.planned(tmp_path / "run", recipe, relay_gym.Scenario(duration=0.7))
    lean = model_for(run)
    lean.save(tmp_path / "start")
    plain, env = PPO.load(tmp_path / "start", training_env(run)), lean.env
    assert type(plain) is PPO
    plain.env.seed(env.unwrapped._seeds[0])
    lean.learn(80)
    drawn = iter(torch.as_tensor(lean.rollout_buffer.actions).view(4, 20, 2).swapaxes(0, 1))
    plain.policy.action_dist.sample = lambda: next(drawn)
    plain.learn(80)
    for name in ("log_probs", "advantages", "returns"):
        np.testing.assert_allclose(
            *(getattr(m.rollout_buffer, name) for m in (lean, plain)), atol=1e-4
        )
    np.testing.assert_allclose(*(m.policy.parameters_to_vector() for m in (lean, plain)), atol=1e-4)


@pytest.mark.parametrize("speed", [1.5, 12])
def test_a_residual_keeps_the_authority_that_it_learned_with(cli, speed):
    team = {"agent_speed": speed, "relay_speed": 2 * speed, "duration": 3}
    flags = ("--agent-speed", speed, "--relay-speed", 2 * speed, "--steps", 2000, "--out", "run")
    status, output, _ = cli("train", *flags, *SMALL)
    assert (status, "\ntuned " in output, "trained with" in output) == (0, True, False)
    assert Run.open(Path("run")).recipe.authority == speed
    own = relay_gym.evaluate("run", episodes=3, residual_speed=speed, **team)["run"].episodes
    for policy in ("run", "run/model.zip"):
        found = relay_gym.evaluate(policy, episodes=3, **team)[policy].episodes
        assert found["effort"] == pytest.approx(own["effort"], rel=1e-4)
    if speed > 5:
        with pytest.raises(relay_gym.InputError, match="residual_speed=12"):
            relay_gym.load_policy("run", relay_gym.Scenario(**team))
        with pytest.warns(relay_gym.ScenarioWarning, match="residual_speed=12"):
            relay_gym.load_policy("run")
    else:
        full = relay_gym.load_policy("run", relay_gym.Scenario(**team, residual_speed=speed))
        for policy in map(relay_gym.load_policy, ("run", "run/model.zip")):
            assert 5 * policy(np.ones(17)) == pytest.approx(speed * full(np.ones(17)), abs=1e-5)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_runs_model_acts_in_plain_sb3_as_its_export_does(cli, algorithm):
    flags = "--agent-speed", 1.5, "--algorithm", algorithm.__name__, "--steps", 300, *SMALL
    assert cli("train", *flags, "--out", "run")[0] == 0
    stored = json.loads(Path("run/run.json").read_text())
    stored["recipe"]["steps"] = 1200
    Path("run/run.json").write_text(json.dumps(stored))
    assert cli("train", "--resume", "run")[0] == 0  # which must not scale it twice

    env = relay_gym.RelayEnv(agent_speed=1.5)
    seen = np.random.default_rng(0).uniform(-3, 3, (50, 17)).astype("f4")
    model = algorithm.load("run/model.zip", env)
    for ours in ("run", "run/model.zip"):
        expected = relay_gym.load_policy(ours, env)(seen)
        np.testing.assert_allclose(model.predict(seen, deterministic=True)[0], expected, atol=1e-5)
    model.learn(10)


def test_tune_beats_the_shipped_constants_on_another_vehicle(cli, tmp_path):
    assert cli("tune", "--scenario", "drone", "--effort", 0.15, "--out", "mine.json")[0] == 0
    table = relay_gym.evaluate(["tuned", "mine.json"], scenario="drone")
    assert table["mine.json"].differences["return"].mean > 0
    assert [note.split(" here")[0] for note in table.notes] == ["Beating tuned"]
    assert (
        "relay_accel=5.0" in relay_gym.evaluate("mine.json", scenario="field", episodes=1).notes[0]
    )
    assert "exists already" in cli("tune", "--out", "mine.json")[2]


def test_a_league_grows_its_pool_and_resumes(cli, tmp_path):
    sizes = ("--rounds", 2, "--relay-steps", 1, "--evader-steps", 1, "--duration", 10)
    assert cli("league", "--out", "first", *sizes)[0] == 0
    league = (tmp_path / "first").rename(tmp_path / "league")
    last = Run.open(league / "round-2/relay")
    assert len({opponent for opponent in last.recipe.opponent if "round-" in opponent}) == 4
    assert Run.open(league / "round-2/collision").scenario.escape_weight == 0

    finished = (league / "round-1/relay/model.zip").stat().st_mtime_ns
    for name in ("model.zip", "policy.npz", "curve.csv"):
        (last.folder / name).unlink()
    assert cli("league", "--resume", "league")[0] == 0
    assert (league / "round-1/relay/model.zip").stat().st_mtime_ns == finished
    assert (league / "policy.npz").read_bytes() == last.policy_file.read_bytes()
