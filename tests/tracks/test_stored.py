"""Tracks that a run or a spec has recorded are read again as they were."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from relay_gym import InputError, load_tracks
from relay_gym.training.run import Run

TEAM = [(t, k, 1.2 * t + 3 * k, k) for t in range(200) for k in range(3)]


def written(path, header, row):
    path.write_text("\n".join([header, *(",".join(map(str, row(*x))) for x in TEAM)]))
    return path


@pytest.fixture
def run(cli, tmp_path):
    written(tmp_path / "walk.csv", "time,id,x,y", lambda *row: row)
    flags = "--tracks walk.csv --steps 256 --num-envs 4 --checkpoints 1 --duration 2 --out run"
    assert cli("train", *flags.split())[0] == 0
    return tmp_path / "run"


def test_a_run_records_its_columns_and_reads_by_them(run):
    stored = json.loads((run / "run.json").read_text())["tracks"]
    assert stored["columns"] == {"id": "2", "x": "3", "y": "4", "time": "1"}
    written(run.parent / "walk.csv", "time,agent,x,y,id", lambda *row: (*row, 7))
    assert Run.open(run).data.parts[0].digest == stored["digest"]
    written(run.parent / "walk.csv", "time,id,x,y", lambda t, k, x, y: (t, k, x, y + 1))
    with pytest.raises(InputError, match="have changed"):
        Run.open(run).data.parts  # noqa: B018


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,mmsi,x,y", lambda *row: row),
        ("timestamp,t,who,x,y", lambda t, k, x, y: (7 * t % 40, t, k, x, y)),
        ("time,id,X,Y,X,Y,agent", lambda t, k, x, y: (t, 3 * t + k, 0, 1, x, y, k)),
    ],
)
def test_a_run_that_did_not_record_them_resumes_by_its_digest(run, cli, header, row):
    stored = json.loads((run / "run.json").read_text())
    del stored["tracks"]["columns"]
    stored["recipe"]["steps"] *= 2
    (run / "run.json").write_text(json.dumps(stored | {"format": 5}))
    with pytest.raises(InputError):
        load_tracks(written(run.parent / "walk.csv", header, row))
    assert cli("train", "--resume", run)[0] == 0
    assert Run.open(run).steps_done == 512


def test_a_split_goes_through_a_specs_json(tmp_path):
    tracks = load_tracks(written(tmp_path / "walk.csv", "time,id,x,y", lambda *row: row))
    env = gym.make("RelayFoV-v0", tracks=tracks.split(0.25)[1])
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    for seed in range(3):
        assert np.array_equal(again.reset(seed=seed)[0], env.reset(seed=seed)[0])
    assert again.unwrapped._game.simulator.clips.tracks.span == (149.25, 199)


def test_a_team_that_meets_a_day_into_its_recording_has_episodes():
    times = np.r_[np.arange(20.0), 86_500 + np.arange(121.0)]
    east = 1.2 * np.r_[np.arange(20.0), np.arange(121.0)]
    walkers = {k: np.c_[times, east + 3 * k, 0 * times + k] for k in range(3)}
    walkers[0] = np.r_[walkers[0], walkers[0][-1] + np.arange(1, 30)[:, None] * [1, 1.2, 0]]
    clips = gym.make("RelayFoV-v0", tracks=walkers).unwrapped._game.simulator.clips
    assert (clips.times.min(), clips.times.max()) == pytest.approx((86_500, 86_590), abs=1e-6)
