"""Columns are chosen by their names, and the result is then checked."""

import json
import math
import re

import numpy as np
import pytest
from walks import STEPS, degrees, table

from relay_gym import InputError, ScenarioWarning, load_tracks

READ = {
    "commented header": table("# t,x,y", lambda k, t, x, y: (t, x, y)),
    "prefixes": table(
        "%time,field.pose.orientation.x,field.pose.orientation.y,field.pose.x,field.pose.y",
        lambda k, t, x, y: (t, math.sin(t), math.cos(t), x, y),
    ),
    "spelled units": table(
        "time (milliseconds),x (centimetres),y (centimetres)",
        lambda k, t, x, y: (1000 * t, 100 * x, 100 * y),
    ),
    "degrees times 1e7": table(
        "time,lat_e7,lon_e7", lambda k, t, x, y: (t, *(round(1e7 * d) for d in degrees(x, y)))
    ),
    "a name that never changes": table("time,name,x,y", lambda k, t, x, y: (t, "ann", x, y)),
    "seconds and their part": table(
        "sec,nanosec,x,y", lambda k, t, x, y: (k // 2, k % 2 * 500_000_000, x, y)
    ),
    "hemispheres": table(
        "time,lat,ns,lon,ew",
        lambda k, t, x, y: (t, degrees(0, 20 - y)[0], "S", degrees(-x, 0)[1], "W"),
    ),
    "serial dates": table("time,x,y", lambda k, t, x, y: (45_400 + t / 86_400, x, y)),
    "flagged rows": table("time,x,y,valid", lambda k, t, x, y: (t, x * (k != 9), y, int(k != 9))),
    "padded with NUL": table("time,x,y,note", lambda k, t, x, y: (t, x, y, "\0" * 9)),
    "JSON": json.dumps([{"t": k / 2, "x": 0.5 * k, "y": 0.375 * k} for k in STEPS]),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "walk.csv"


@pytest.mark.parametrize("name", READ)
def test_what_is_ordinary_is_read(path, name):
    path = path.with_suffix(".json") if name == "JSON" else path
    path.write_text(READ[name])
    tracks = load_tracks(path)
    (samples,) = map(tracks.samples, tracks.ids)
    assert samples[-1] - samples[0] == pytest.approx([19.5, 19.5, 14.625], abs=0.03)
    assert np.abs(np.diff(samples[:, 1])).max() < 1.1


def test_agents_by_turns_are_refused_unless_taken_as_they_are(path):
    path.write_text(table("time,x,y", lambda k, t, x, y: (t, x + 30 * (k % 2), y)))
    with pytest.raises(InputError, match="two places by turns"):
        load_tracks(path)
    assert len(load_tracks(path, as_is=True).ids) == 1


def test_a_pair_of_columns_for_each_agent(path):
    path.write_text(table("time,ann_x,ann_y,bob_x,bob_y", lambda k, t, x, y: (t, x, y, y, -x)))
    tracks = load_tracks(path)
    assert (tracks.ids, tracks.samples("bob")[2].tolist()) == (("ann", "bob"), [1, 0.75, -1])


def test_rows_are_kept_by_value_and_an_id_can_be_denied(path):
    path.write_text(table("time,name,kind,x,y", lambda k, t, x, y: (t, k // 10, "ab"[k % 2], x, y)))
    tracks = load_tracks(path, keep={"kind": "a"}, columns={"id": "none"})
    assert [len(tracks.samples(name)) for name in tracks.ids] == [20]


def test_the_reading_is_shown(cli, path):
    path.write_text(READ["prefixes"])
    reading = str(load_tracks(path))
    assert all(part in reading for part in ("field.pose.x", "taken as metres", "1.25 m/s"))
    flags = ["--n-agents", 1, "--duration", 2, "--episodes", 2, "--policies", "bearing"]
    assert "field.pose.x" in "".join(cli("evaluate", "--tracks", path, *flags)[1:])


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("KML", b'<?xml version="1.0"?><kml xmlns="k"></kml>'),
        ("TCX", b"<TrainingCenterDatabase></TrainingCenterDatabase>"),
        ("NMEA", b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\n"),
        ("FIT", b"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT\x00\x00"),
    ],
)
def test_other_formats_are_refused_by_name(path, kind, content):
    path = path.with_suffix(f".{kind}")
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"It is {kind}.*gpsbabel"):
        load_tracks(path)


@pytest.mark.parametrize("header", ["mmsi", "Satellite ID", "track", "Name"])
def test_a_name_that_may_be_an_id_is_asked_about(path, header):
    path.write_text(table(f"time,{header},x,y", lambda k, t, x, y: (t, k // 8, x, y)))
    with pytest.raises(InputError, match=f"'{header}'.*--columns id none.*--columns id 2"):
        load_tracks(path)
    assert [len(load_tracks(path, columns={"id": x}).ids) for x in ("none", 2)] == [1, 5]


ODD = [
    (lambda k, t, x, y: (t, 3, 4), "ever moves"),
    (lambda k, t, x, y: (t / 4, x / 4 + 9 * (k % 8), y / 4), "by turns"),
    (lambda k, t, x, y: (t, x + 30 * (k // 8 % 2), y), "jump 4 times"),
    (lambda k, t, x, y: (t / 10, x / 10 + 900 * (k // 10) ** 2 + 900 * (k > 36), y / 10), "jump"),
]


@pytest.mark.parametrize(("row", "message"), ODD)
def test_what_is_odd_in_plain_columns_loads_with_a_warning(path, row, message):
    path.write_text(table("time,x,y", row))
    with pytest.warns(ScenarioWarning, match=message):
        tracks = load_tracks(path)
    assert np.isfinite(tracks.times).sum() == len(STEPS)


@pytest.mark.parametrize(
    "row",
    [
        lambda k, t, x, y: (t, x + 40 * (k * k // 3 % 3), y),
        lambda k, t, x, y: (600 * t + 0.5, x + 400 * (k % 2), y),
    ],
)
def test_several_agents_with_no_id_are_refused(path, row):
    path.write_text(table("time,x,y", row))
    with pytest.raises(InputError, match="by turns"):
        load_tracks(path)


@pytest.mark.parametrize("speed", [0, 1.25, 10])
@pytest.mark.parametrize("noise", [0.3, 1, 5])
def test_noise_and_a_few_bad_fixes_are_no_zigzag(speed, noise):
    rows = np.outer(np.arange(600), [1, speed, 0])
    rows = rows + np.random.default_rng(0).normal(0, [0, noise, noise], rows.shape)
    rows[::50, 2] += 60
    assert len(load_tracks({"ann": rows}).samples("ann")) == 600


def test_a_refusal_names_the_columns_to_try(path):
    rows = (f"{k},{100 * n + k // 3},{n},{k},{9 * n}\n" for k in STEPS for n in range(3))
    path.write_text("time,id,who,x,y\n" + "".join(rows))
    with pytest.raises(InputError, match=r"few rows.*other columns are 'who'"):
        load_tracks(path)
    assert len(load_tracks(path, columns={"id": "who"}).ids) == 3


def test_a_window_after_the_end_is_refused(path):
    path.write_text(READ["commented header"])
    with pytest.raises(InputError, match=r"window=20.*to 19\.5"):
        load_tracks(path, window=(20, 30))


def test_what_was_passed_over_is_named(path):
    path.write_text(table("time,frame,x,y,raw_x,raw_y", lambda k, t, x, y: (t, k, x, y, x, y)))
    assert re.search("passing over 'frame'.*'raw_x'.*'raw_y'", str(load_tracks(path)))
    frames = [{"t": k, "home": [{"x": k, "y": 0}], "away": [{"x": k, "y": 9}]} for k in STEPS]
    (path := path.with_suffix(".json")).write_text(json.dumps(frames))
    assert "passing over the list 'away'" in str(load_tracks(path))


@pytest.mark.parametrize(
    "option", [{"fps": 25}, {"dates": "day-first"}, {"timezone": "UTC"}, {"time_unit": "ms"}]
)
def test_an_option_with_no_effect_is_an_error(path, option):
    dated = "time_unit" in option
    path.write_text(table("time,x,y", lambda k, t, x, y: (f"10:00:{k:02}" if dated else t, x, y)))
    with pytest.raises(InputError, match=f"{next(iter(option))}= in Python.*no effect"):
        load_tracks(path, **option)


def test_stamps_in_bursts_suggest_the_true_speed(cli, path):
    path.write_text(table("time,x,y", lambda k, t, x, y: (t - 0.4999 * (k % 5 == 1), x, y)))
    assert "--agent-speed 1.3 " in " ".join(cli("tracks", path)[1].split())


def test_companions_who_report_by_turns_are_no_counter(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(table("time,id,x,y", lambda k, t, x, y: (t, k % 4, x, y + 1.5 * (k % 4))))
    assert len(load_tracks(file).ids) == 4
    file.write_text(table("time,id,x,y", lambda k, t, x, y: (t, k % 4, x, y)))
    with pytest.raises(InputError, match="take turns on one path"):
        load_tracks(file)
    assert len(load_tracks(file, columns={"id": "id"}).ids) == 4
