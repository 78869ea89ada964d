import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import relay_gym
from relay_gym.training.run import Run

SMALL = ("--num-envs", 8, "--checkpoints", 2, "--duration", 3)


def test_a_short_run_already_beats_bearing(cli, tmp_path):
    assert cli("train", "--steps", 300_000, "--checkpoints", 1, "--out", "run")[0] == 0
    table = relay_gym.evaluate(["bearing", "run"], episodes=200)
    assert table["run"].differences["return"].low > 20
    stored = json.loads((tmp_path / "run/run.json").read_text())
    assert (stored["format"], stored["recipe"]["steps"]) == (1, 300_000)
    assert "torch" in stored["versions"]
    assert list((tmp_path / "run/tensorboard").glob("events.*"))


@pytest.mark.parametrize(
    ("role", "algorithm"), [("direct", "ppo"), ("evader", "ppo"), ("residual", "sac")]
)
@pytest.mark.filterwarnings("error:.*VecNormalize")
def test_the_export_is_the_saved_model(cli, role, algorithm):
    flags = ("--role", role, "--algorithm", algorithm, "--steps", 600, "--out", "run")
    assert cli("train", *flags, *SMALL)[0] == 0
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
