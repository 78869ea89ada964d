"""Each refusal's advice, followed, leads to the right reading: a walk at 1.25 m/s."""

import functools
import gzip
import json
import math
import re
import shlex
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from walks import STEPS, degrees, table

from relay_gym import InputError, load_tracks

pytestmark = pytest.mark.usefixtures("undrawn")
PLAIN = table("time,x,y", lambda k, t, x, y: (t, x, y))


def clock(spelling):
    return table("time,x,y", lambda k, t, x, y: (spelling.format(t), x, y))


def in_turn(header):
    """Two walkers 30 m apart, in alternate rows. Two columns could tell them apart."""
    return table(header, lambda k, t, x, y: (t, x + 30 * (k % 2), y, k % 2, k % 4))


# The files, the flags first given, the advice, and what stands for its capitals.
FLAGS = {
    "degrees as x and y": (
        table("time,x,y", lambda k, t, x, y: (t, *degrees(x, y)[::-1])),
        "",
        "--columns lon 2 lat 3",
    ),
    "x and y in degrees": (
        table("time,x (deg),y (deg)", lambda k, t, x, y: (t, *degrees(x, y)[::-1])),
        "",
        "--columns lon 2 lat 3",
    ),
    "millimetres": (
        table("time,x,y", lambda k, t, x, y: (t, 1000 * x, 1000 * y)),
        "",
        "--scale 0.001",
    ),
    "pixels": (
        table("time,x (px),y (px)", lambda k, t, x, y: (t, 8 * x, 8 * y)),
        "",
        "--scale METRES",
        0.125,
    ),
    "milliseconds": (
        table("time,x,y", lambda k, t, x, y: (17 * 10**11 + 500 * k, x, y)),
        "",
        "--time-unit ms",
    ),
    "milliseconds from zero": (
        table("time,x,y", lambda k, t, x, y: (500 * k, x, y)),
        "",
        "--time-unit ms",
    ),
    "nanoseconds": (
        table("time,x,y", lambda k, t, x, y: (17 * 10**17 + 5 * 10**8 * k, x, y)),
        "",
        "--time-unit ns",
    ),
    "days": (
        table("time,x,y", lambda k, t, x, y: (f"{t / 86_400:.14f}", x, y)),
        "",
        "--time-unit d",
    ),
    "frames": (table("frame,x,y", lambda k, t, x, y: (k, x, y)), "", "--track-fps RATE", 2),
    "frames that are times": (
        table("frame,x,y", lambda k, t, x, y: (t, x, y)),
        "",
        "--time-unit s",
    ),
    "times that are frames": (
        table("time,x,y", lambda k, t, x, y: (k, x, y)),
        "--fps 2",
        "--columns frame 1",
    ),
    "a name twice": (
        table("time,X,Y,X,Y", lambda k, t, x, y: (t, x, y, math.sin(k) / 3, math.cos(k * k) / 3)),
        "",
        "--columns x 2 y 3",
    ),
    "two in step": (
        table("time,X,Y,X,Y", lambda k, t, x, y: (t, x, y, x, y + 9)),
        "",
        "--columns x 2 y 3",
    ),
    "two times": (
        table("time,time,x,y", lambda k, t, x, y: (t, t + 9, x, y)),
        "",
        "--columns time 1",
    ),
    "two ids": (in_turn("time,x,y,id,agent"), "", "--columns id 4"),
    "two ids of other names": (in_turn("time,x,y,a,b"), "", "--columns id NAME", "a"),
    "a heading named track": (
        table("time,x,y,track", lambda k, t, x, y: (t, x, y, 35 + k // 4)),
        "",
        "--columns id none",
    ),
    "an id that numbers the rows": (
        table("id,time,x,y", lambda k, t, x, y: (900 + k, t, x, y)),
        "",
        "--columns id none",
    ),
    "a clock's digits": (
        table(
            "time,x,y",
            lambda k, t, x, y: (f"10{(50 + k) // 60:02}{(50 + k) % 60:02}", 2 * x, 2 * y),
        ),
        "",
        "--time-unit hhmmss",
    ),
    "an id that changes every few rows": (
        table("time,x,y,id", lambda k, t, x, y: (t, x, y, 70 + k // 4)),
        "",
        "--columns id none",
    ),
    "an id that counts messages, round and round": (
        table("time,x,y,id", lambda k, t, x, y: (t, x, y, k % 4)),
        "",
        "--columns id none",
    ),
    "all flagged": (
        table("time,x,y,valid", lambda k, t, x, y: (t, x, y, int(k < 3))),
        "",
        "--keep 'valid' '*'",
    ),
    "every row flagged": (
        table("time,x,y,valid", lambda k, t, x, y: (t, x, y, 0)),
        "",
        "--keep 'valid' '*'",
    ),
    "places that stand still": (
        table("time,x,y,a,b", lambda k, t, x, y: (t, 3, 4, x, y)),
        "",
        "--columns x NAME y NAME",
        "a",
        "b",
    ),
    "places that are words": (
        table("time,x,y,a,b", lambda k, t, x, y: (t, "no", "no", x, y)),
        "",
        "--columns x NAME y NAME",
        "a",
        "b",
    ),
    "places that are mostly words": (
        table("time,x,y,a,b", lambda k, t, x, y: (t, "no" if k > 3 else k, 0, x, y)),
        "",
        "--columns x NAME y NAME",
        "a",
        "b",
    ),
    "degrees that stand still": (
        table("time,lat,lon,a,b", lambda k, t, x, y: (t, 3, 4, *degrees(x, y))),
        "",
        "--columns lon NAME lat NAME",
        "b",
        "a",
    ),
    "numbers that two teams share": (
        table(
            "time,team,id,x,y",
            lambda k, t, x, y: (k // 4, "ab"[k % 2], k % 4 // 2, 1.25 * (k // 4), 9 * (k % 4)),
        ),
        "",
        "--keep NAME VALUE",
        "team",
        "a",
    ),
    "the time of upload": (
        table("time,fixed,x,y", lambda k, t, x, y: (f"10:00:{k // 20}9.{k % 20:03}", t, x, y)),
        "",
        "--columns time NAME",
        "fixed",
    ),
    "jumps": (
        table("time,x,y", lambda k, t, x, y: (t / 10, x / 10 + 900 * (k // 9) ** 2, y / 10)),
        "",
        "--max-speed 15",
    ),
    "an unknown header": (
        table("when,who,a,b", lambda k, t, x, y: (t, "ann", x, y)),
        "",
        "--columns time NAME id NAME x NAME y NAME",
        "when",
        "who",
        "a",
        "b",
    ),
    "no header": (
        table("", lambda k, t, x, y: (x, y, "7", t, 0.5)),
        "",
        "--columns time N id N x N y N",
        4,
        3,
        1,
        2,
    ),
    "no time": (table("when,x,y", lambda k, t, x, y: (t, x, y)), "", "--columns time NAME", "when"),
    "a time that is no time": (
        table("time,when,x,y", lambda k, t, x, y: (f"99:99:{k:02}", t, x, y)),
        "",
        "--columns time NAME",
        "when",
    ),
    "a coarse time": (
        table("time,when,x,y", lambda k, t, x, y: (k // 20, t, x, y)),
        "",
        "--columns time NAME",
        "when",
    ),
    "an id at one time": (
        table("time,x,y,who", lambda k, t, x, y: (k // 10, 1.25 * (k // 10), 9 * (k % 10), k % 10)),
        "",
        "--columns id 4",
    ),
    "files that share an id": (
        [table("time,id,x,y", lambda k, t, x, y, n=n: (t, 1, x, y + n)) for n in (0, 30)],
        "",
        "--columns id none",
    ),
    "files that share an id by turns": (
        [table("time,id,x,y", lambda k, t, x, y, n=n: (t + n / 120, 1, x, y + n)) for n in (0, 30)],
        "",
        "--columns id none",
    ),
    "JSON with other names": (
        json.dumps([{"t": k / 2, "a": 0.5 * k, "b": 0.375 * k} for k in STEPS]),
        "",
        "--columns id NAME x NAME y NAME",
        "none",
        "a",
        "b",
    ),
    "degrees times 1e7": (
        table("time,lat,lon", lambda k, t, x, y: (t, *(1e7 * d + 0.5 for d in degrees(x, y)))),
        "",
        "--scale 1e-7",
    ),
    "metres as degrees": (
        table("time,lat,lon", lambda k, t, x, y: (t, y + 6e6, x + 5e5)),
        "",
        "--columns x NAME y NAME",
        "lon",
        "lat",
    ),
    "commas that may group thousands": (
        table(
            "time\tx\ty",
            lambda k, t, x, y: (k, *(f"{2 * v + 1:.3f}".replace(".", ",") for v in (x, y))),
            "\t",
        ),
        "",
        "--decimal comma",
    ),
    "day or month": (clock("01/02/2024 10:00:{:04.1f}"), "", "--dates day-first"),
    "some rows with a zone": (
        table(
            "time,x,y",
            lambda k, t, x, y: (f"2024-01-02T{11 - k % 2}:00:{t:04.1f}{'Z' * (k % 2)}", x, y),
        ),
        "",
        "--timezone ZONE",
        "Europe/Berlin",
    ),
    "some files with a zone": (
        [clock("2024-01-02T10:00:{:04.1f}Z"), clock("2024-01-02T11:00:{:04.1f}")],
        "",
        "--timezone ZONE",
        "Europe/Berlin",
    ),
}
# Their columns are plainly named, so they load, and the advice is a warning.
PLAIN_BUT_ODD = (
    "places that stand still",
    "degrees that stand still",
    "jumps",
)
# The file, the advice, and the file as it says to write it.
EDITS = {
    "a date": (
        clock("Smarch 10:00:{:04.1f}"),
        "Write it as 2024-01-31",
        clock("2024-01-31 10:00:{:04.1f}"),
    ),
    "a zone": (
        clock("2024-01-31 10:00:{:04.1f} IST"),
        "such as +02:00",
        clock("2024-01-31 10:00:{:04.1f} +02:00"),
    ),
    "minutes or hours": (
        table("time,x,y", lambda k, t, x, y: (f"10:{k:02}", 2 * x, 2 * y)),
        "Write h:mm:ss",
        table("time,x,y", lambda k, t, x, y: (f"0:10:{k:02}", 2 * x, 2 * y)),
    ),
    "decimal commas": (
        PLAIN.replace(".", ","),
        "need quotes",
        table("time,x,y", lambda k, t, x, y: (f'"{v}"'.replace(".", ",") for v in (t, x, y))),
    ),
    "decimal commas, with another separator": (
        PLAIN.replace(".", ","),
        "another separator",
        PLAIN.replace(",", ";").replace(".", ","),
    ),
    "other XML": ("<fixes><fix/></fixes>", "as CSV", PLAIN),
}


def saved(texts):
    for k, text in enumerate([texts] if isinstance(texts, str) else texts):
        name = f"{k}.json" if text[0] in "[{" else f"{k}.csv"
        Path(name).write_text(text)
        yield name


def refusal(cli, *arguments):
    status, out, errors = cli("tracks", *arguments)
    assert status == 2, out
    return " ".join(errors.split())


def reading(cli, *arguments):
    status, out, errors = cli("tracks", *arguments)
    assert (status, "usually at 1.25 m/s" in out) == (0, True), out + errors
    return " ".join(out.split())


@pytest.mark.parametrize("name", FLAGS)
def test_the_advised_flag(cli, name):
    texts, first, advice, *values = FLAGS[name]
    given = [*saved(texts), *first.split()]
    if name in PLAIN_BUT_ODD:
        status, out, errors = cli("tracks", *given)
        assert (status, advice in " ".join((out + errors).split())) == (0, True)
    else:
        assert advice in refusal(cli, *given)
    filled = re.sub(r"\b[A-Z]+\b", "{}", advice).format(*values)
    reading(cli, *given, *shlex.split(filled))


@pytest.mark.parametrize("name", EDITS)
def test_the_advised_edit(cli, name):
    before, advice, after = EDITS[name]
    assert advice in refusal(cli, *saved(before))
    reading(cli, *saved(after))


def test_unpacking(cli):
    Path("walk.gz").write_bytes(gzip.compress(PLAIN.encode()))
    assert "unpack it" in refusal(cli, "walk.gz")
    Path("walk.csv").write_bytes(gzip.decompress(Path("walk.gz").read_bytes()))
    reading(cli, "walk.csv")


def test_json_by_way_of_a_data_frame(cli):
    columns = {"t": [k / 2 for k in STEPS], "x": [0.625 * k for k in STEPS], "y": [0] * 40}
    assert "DataFrame" in refusal(cli, *saved(json.dumps(columns)))
    assert np.nanmax(load_tracks(pd.DataFrame(columns)).speeds()) == 1.25


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        (lambda k, t, x, y: (t, x, 1.7, y), "--columns x 2 y 4"),
        (lambda k, t, x, y: (t, y, x, -5), "--columns x 3 y 2"),
    ],
    ids=["y is up", "north-east-down"],
)
def test_the_advised_axes(cli, row, advice):
    (file,) = saved(table("time,x,y,z", row))
    assert advice in " ".join(cli("tracks", file)[1].split())
    out = reading(cli, file, *advice.split())
    assert ("19.5 by 14.6 m" in out, "give --columns" in out) == (True, False)


@pytest.mark.parametrize(
    ("row", "first", "advice", "then"),
    [
        (lambda k, t, x, y: (t, 1, x, y), "--duration 2", "Lower n_agents", "--n-agents 1"),
        (lambda k, t, x, y: (t, 1, x, y), "--n-agents 1", "Lower duration", "--duration 19"),
        (
            lambda k, t, x, y: (t + 20 * (k > 19), 1, x, y),
            "--n-agents 1",
            "raise max_gap",
            "--max-gap 21",
        ),
        (
            lambda k, t, x, y: (t, k % 2, x + 200 * (k % 2), y),
            "--n-agents 2 --duration 2",
            "Raise link_range",
            "--link-range 101",
        ),
    ],
)
def test_the_advised_setting(cli, row, first, advice, then):
    given = ["evaluate", "--policies", "bearing", "--episodes", 2, *first.split()]
    given += ["--tracks", *saved(table("time,id,x,y", row))]
    status, _, errors = cli(*given)
    assert (status, advice in " ".join(errors.split())) == (2, True), errors
    assert cli(*given, *then.split())[0] == 0


@pytest.mark.parametrize("clashing", [False, True])
def test_what_has_no_columns_is_not_told_to_name_one(clashing):
    rows = np.array([(k // 2 if clashing else k / 2, 0.625 * k, 30 * (k % 2)) for k in STEPS])
    with pytest.raises(InputError, match="an array of its own") as refused:
        load_tracks({"both": rows})
    assert "--columns" not in str(refused.value)
    assert np.nanmax(load_tracks({0: rows[::2], 1: rows[1::2]}).speeds()) == 1.25


def test_a_walk_under_trees():
    bare, trees = np.zeros((200, 200)), np.zeros((200, 200))
    trees[85:105, 90:140] = 12
    walk = {"ann": np.outer(np.arange(40), [1, 1, 0])}
    made = functools.partial(gym.make, "RelayFoV3D-v0", tracks=walk, n_agents=1)
    with pytest.raises(InputError, match='bare ground, or terrain="flat"'):
        made(terrain=(trees, 1))
    for terrain in ((bare, 1), "flat"):
        assert made(terrain=terrain).reset(seed=0)[1]["all_in_view"]
