"""No writer replaces one of its inputs, or another's file that the user did not name."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import relay_gym
from relay_gym import InputError, files
from relay_gym.policies.names import WEIGHTS

BRIEF = "--duration", 1
WALK = "time,id,x,y\n" + "".join(f"{t},{k},{t + 3 * k},{k}\n" for k in range(3) for t in range(60))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def inputs(cli):
    Path("walk.csv").write_text(WALK)
    Path("link.csv").symlink_to("walk.csv")
    Path("s.toml").write_text("duration = 1")
    Path("out").mkdir()
    Path("out/episodes.csv").write_text(WALK)
    Path("run").mkdir()
    Path("run/run.json").write_text("{}")
    shutil.copy(WEIGHTS / "residual.npz", "run/policy.npz")
    shutil.copy(WEIGHTS / "tuned.json", "mine.json")
    return contents(".")


@pytest.mark.parametrize(
    "command",
    [
        "record --tracks walk.csv --out walk.csv",
        "record --tracks walk.csv --out link.csv",
        "record --tracks walk.csv --out out/../walk.csv",
        "evaluate --policies mine.json --json mine.json",
        "evaluate --baseline mine.json --json mine.json",
        "evaluate --role evader --opponent mine.json --json mine.json",
        "evaluate --scenario s.toml --json s.toml",
        "evaluate --policies run --json run/run.json",
        "evaluate --tracks out/episodes.csv --report out",
    ],
)
def test_a_command_keeps_its_inputs(command, cli, inputs, monkeypatch):
    monkeypatch.setattr("relay_gym.evaluation.match.Match.begin", None)  # nothing is played
    status, _, errors = cli(*command.split())
    assert status == 2 and ("one of the inputs" in errors or "in the way" in errors)
    assert contents(".") == inputs


def test_a_function_keeps_its_inputs(inputs):
    tracks, tuning = relay_gym.load_tracks("walk.csv"), relay_gym.load_policy("mine.json")
    scores = relay_gym.evaluate(tuning, scenario="s.toml", tracks=tracks, episodes=2)
    network = torch.nn.Sequential(torch.nn.Linear(17, 2))
    for write in (
        lambda: scores.save_json("mine.json"),
        lambda: scores.save_json("s.toml"),
        lambda: scores.save_csv("link.csv"),
        lambda: relay_gym.rollout("bearing", tracks="walk.csv", duration=1).save_csv("walk.csv"),
        lambda: relay_gym.export_policy(network, "s.toml", "s.toml", role="direct"),
    ):
        with pytest.raises(InputError, match="one of the inputs"):
            write()
    assert contents(".") == inputs
    relay_gym.export_policy(network, "run/policy.npz", "field", role="direct")
    assert relay_gym.load_policy("run").role == "direct"


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("record --duration 0.2 --height 64", "episode.gif"),
        ("tracks walk.csv", "tracks.png"),
        *(("evaluate --policies bearing --episodes 2 --duration 0.2 --report .", name)
          for name in ("index.html", "results.json", "episodes.csv")),
    ],
)  # fmt: skip
def test_a_file_that_was_not_named_is_replaced_only_if_it_is_ours(command, file, cli, inputs):
    Path(file).write_text("mine")
    status, _, errors = cli(*command.split())
    assert (status, "relay-gym did not write it" in errors) == (2, True)
    assert contents(".") == inputs | {Path(file): b"mine"}
    Path(file).unlink()
    assert [cli(*command.split())[0] for _ in range(2)] == [0, 0]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (path := tmp_path / "private.csv").touch(0o640)
    with files.atomic(path) as scratch:
        assert scratch.stat().st_mode & 0o777 == 0o640
        scratch.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_several_files_are_replaced_together_or_not_at_all(tmp_path, monkeypatch):
    old, new, last = (tmp_path / name for name in ("old", "new", "last"))
    old.write_text("old")
    rename = Path.replace

    def failing(scratch, target):
        if target == last:
            raise OSError(28, "No space left on device")
        return rename(scratch, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match=r"No space.*last"):
        files.write_texts(dict.fromkeys((old, new, last), "text"))
    assert contents(tmp_path) == {old: b"old"}


@pytest.mark.parametrize("name", ["=1+1", " @x", "'=1", "'plain", "-"])
def test_a_curve_keeps_a_metrics_name_as_text(name, tmp_path):
    from relay_gym.training.recipe import Recipe
    from relay_gym.training.run import Run

    run = Run(tmp_path, Recipe(), relay_gym.Scenario())
    for steps in (0, 64):
        run.extend_curve({"steps": steps, name: -1.5})
    assert run.curve() == [{"steps": 0, name: -1.5}, {"steps": 64, name: -1.5}]
    header = (tmp_path / "curve.csv").read_text().splitlines()[0]
    assert header.split(",")[1].startswith("'")
    assert np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=1)[1, 1] == -1.5
