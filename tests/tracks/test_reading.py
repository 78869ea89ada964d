import datetime
import math

import numpy as np
import pandas as pd
import pytest

from relay_gym import InputError, load_tracks
from relay_gym.tracks.reading import samples

ROWS = [
    (k / 2, name, 1200 + 0.5 * k + i, -0.25 * k)
    for k in range(12)
    for i, name in enumerate(("Zoë", "bob"))
]
EXPECTED = {name: [[t, x, y] for t, own, x, y in ROWS if own == name] for name in ("Zoë", "bob")}
START = datetime.datetime(2024, 3, 13, 23, 59, 57)


def text(header="time,id,x,y", row="{t},{id},{x},{y}", rows=ROWS):
    def line(t, name, x, y):
        at = START + datetime.timedelta(seconds=t)
        return row.format(
            t=t,
            id=name,
            x=x,
            y=y,
            at=at,
            ms=int(1000 * t),
            frame=int(4 * t),
            cx=100 * x,
            cy=100 * y,
        )

    return "\n".join([header, *(line(*values) for values in rows)]) + "\n"


def dated(spelling, header="timestamp,id,x,y"):
    return text(header, f"{{at:{spelling}}},{{id}},{{x}},{{y}}")


@pytest.fixture
def load(tmp_path):
    def read(content, name="mine.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_tracks(tmp_path / name, **options)

    return read


SAVED = {
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "line ends": text().replace("\n", "\r"),
    "tabs": text().replace(",", "\t"),
    "spaces": text().replace(",", "   "),
    "decimal commas": "sep=;\r\n" + text().replace(",", ";").replace(".", ","),
    "quoted commas": text(row='"{t}",{id},"{x}","{y}"').replace(".", ","),
    "thousands": text(row='{t},{id},"{x:,}",{y}'),
    "units": text("Time [ms], Track_ID, X (cm), pos_y_cm", "{ms}, {id}, {cx}, {cy}"),
    "row of units": text("T,ID,X,Y\nms,,cm,cm", "{ms},{id},{cx},{cy}"),
    "title": 'Positions, x, y\nExported 2024-03-14\n\n# a "remark\n' + text() + "# the end\n",
    "other columns": text("n,Y,speed,X,Player,seconds,", "7,{y},,{x},{id},{t},"),
    "letter case": text("TIME,Id,X,y").replace("2.0,bob", "2.0,BOB"),
    "empty rows": text().replace("\n", "\n\n,,,\n"),
    "unsorted": text(rows=ROWS[::-1]),
    "rate in a comment": text("# framerate: 4.00\n# ID\tFrame\tX\tY", "{id}\t{frame}\t{x}\t{y}"),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "day first": dated("%d/%m/%Y %H:%M:%S.%f"),
    "month first": dated("%m/%d/%y %I:%M:%S.%f %p"),
    "month's name": dated("%d %b %Y %H:%M:%S.%f UTC"),
    "two columns": dated("%d.%m.%Y,%H:%M:%S.%f", "Date,Time,id,x,y"),
    "a spreadsheet's days": dated("%d,%H:%M:%S.%f", "Date,Time,id,x,y")
    .replace("\n13,", "\n45364,")
    .replace("\n14,", "\n45365,"),
    "wide digits": text().replace("1200", "１２００").replace("1.0,bob", "1.0,ｂｏｂ"),
    "midnight with no date": dated("%H:%M:%S.%f", "time,id,x,y"),
    "24:00": dated("%Y-%m-%d %H:%M:%S.%f").replace("14 00:00", "13 24:00"),
    "bare midnight": dated("%Y-%m-%d %H:%M:%S.%f").replace(" 00:00:00.000000", ""),
    "zones": dated("%Y-%m-%dT%H:%M:%S.%fZ").replace("00:00:00.500000Z", "02:00:00.500000+02:00"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(load, form):
    tracks = load(SAVED[form])
    assert (tracks.ids, tracks.left_out) == (("Zoë", "bob"), {})
    for name in tracks.ids:
        np.testing.assert_allclose(tracks.samples(name), EXPECTED[name], atol=1e-9)
    assert tracks.digest == load_tracks(EXPECTED).digest


def test_rows_left_out_are_counted(load):
    extra = (
        "0.5,bob,1201.5,-0.25\n1,bob,0,0\n9,bob,NA,1\n9,bob,1,\n,bob,1,1\n9,,1,1\n9,bob,1,5,1,5\n"
    )
    tracks = load(text() + extra + "#DIV/0!,bob,1,1\n")
    assert tracks.left_out == {
        "repeated": 1,
        "two places at one time": 2,
        "no position": 2,
        "no time": 2,
        "no id": 1,
        "too many or too few cells": 1,
    }
    assert len(tracks.samples("bob")) == 11
    assert tracks.assumed == (
        "Positions state no unit, and are taken as metres.",
        "Times state no unit, and are taken as seconds.",
    )


def test_ids_in_two_cases_are_one_unless_taken_as_they_are(load):
    content = text().replace("Zoë", "Bob")
    with pytest.raises(InputError, match="two places at once"):
        load(content)
    assert load(content, as_is=True).ids == ("Bob", "bob")
    assert load(text(), exclude="BOB").ids == ("Zoë",)


def test_ids_that_look_like_comments_are_kept(load):
    tracks = load(text("id,time,x,y", "#7{id},{t},{x},{y}"))
    assert (tracks.ids, len(tracks.samples("#7bob"))) == (("#7Zoë", "#7bob"), 12)


@pytest.mark.parametrize(
    "row", ["{frame}.0\t1.0\t{x}\t{y}", "  {frame:e}  1.0e+00  {x:e}  0  {y:e}  0  0  0 "]
)
def test_the_headerless_layouts(load, row):
    tracks = load(text("", row, ROWS[::2]), fps=4)
    np.testing.assert_allclose(tracks.samples("1"), EXPECTED["Zoë"])


def test_options_say_what_the_file_does_not(load):
    content = text("a;b;c;d", "{frame};{id};{cx};{y}")
    columns = {"frame": "a", "id": 2, "x": "C", "y": "d"}
    tracks = load(content, fps=4, scale=(0.01, 1), columns=columns, exclude=["bob"])
    assert (tracks.ids, tracks.left_out) == (("Zoë",), {"excluded": 12})
    np.testing.assert_allclose(tracks.samples("Zoë"), EXPECTED["Zoë"])
    nights = "time,x,y\n01/02/2024 00:00:00,0,0\n01/03/2024 00:00:00,9000,0"
    assert [
        load(nights, dates=order).span[1] / 86400 for order in ("day-first", "month-first")
    ] == [29, 1]
    clocks_change = "time,x,y\n2024-03-31 01:59:59,0,0\n2024-03-31 03:00:01,1,0"
    assert load(clocks_change, timezone="Europe/Berlin").span == (0, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("frame,id,x,y"), "no frame rate.*--track-fps"),
        (dated("02/03/2024 %H:%M:%S"), "--dates day-first"),
        (text(row="{ms},{id},{x},{y}"), "--time-unit"),
        (text(row="17000000{ms:05},{id},{x},{y}"), "--time-unit"),
        (text("time,id,x (px),y (px)"), "'px'.*--scale"),
        ('time,x,y\n0,"1,234",5\n1,"1,240",6', "--decimal"),
        (text().replace(".", ","), "Decimal commas"),
        (text("time,id,a,b"), "--columns"),
        (text("n,id,x,y"), "no time or frame"),
        (text("time,who,x,y", "{t},7,{x},{y}"), "two places at once"),
        (text("time,id,lat,lon"), "not degrees"),
        (dated("%H:%M"), "hours and minutes"),
        ("time,x,y\n2024-01-01 10:00:00,0,0\n2024-01-01T10:00:01Z,0,0", "--timezone"),
        ("time,x,y\n", "no rows"),
        ("", "empty"),
        ('[{"t": 0, "x": 0, "y": 0}]', "read by its suffix"),
        (text("time,t,x,y"), r"'time' \(column 1\), 't' \(column 2\).*--columns time 1"),
        (text("time,id,a_x,a_y,b_x,b_y"), "may be the position.*--columns x 3 y 4"),
        (text("time,raw_x,raw_y,x_2,y_2"), "may be the position.*--columns x 2 y 3"),
        (text("time,p/0/id,p/0/x,p/0/y,p/1/id,p/1/x,p/1/y"), "a row for each agent"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_flag(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def gpx(*tracks, prolog=""):
    def point(second, lat, lon):
        time = f"<time>2024-03-14T10:00:{second:02}Z</time>" if second >= 0 else ""
        return f'<trkpt lat="{lat}" lon="{lon}"><ele>5</ele>{time}</trkpt>'

    body = "".join(
        f"<trk><name>{name}</name><trkseg>{''.join(point(*p) for p in points)}</trkseg></trk>"
        for name, points in tracks
    )
    return (
        f'<?xml version="1.0"?>{prolog}<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'
    )


@pytest.mark.parametrize("lon", [10, 179.9995])
def test_degrees_become_metres_and_files_share_a_clock(tmp_path, lon):
    east = (lon + 0.001 + 180) % 360 - 180
    (tmp_path / "a.gpx").write_text(gpx(("", [(0, 60, lon), (-1, 0, 0)]), ("", [(4, 60.001, lon)])))
    (tmp_path / "b.csv").write_text(f"time,lat,lon\n2024-03-14 12:00:02+02:00,60,{east}\n")
    tracks = load_tracks([tmp_path / "a.gpx", tmp_path / "b.csv"])
    (start, north), (beside,) = tracks.samples("a"), tracks.samples("b")
    # WGS 84 at 60°: a degree is 111,412 m of latitude, and 55,800 m of longitude.
    assert north - start == pytest.approx([4, 0, 111.412], abs=0.01)
    assert beside - start == pytest.approx([2, 55.8, 0], abs=0.01)
    assert tracks.left_out == {"no time": 1}


def test_gpx_tracks_at_one_time_are_several_agents(load):
    points = [(0, 60, 10), (5, 60, 10.001)]
    assert load(gpx(("ann", points), ("bo", points)), "x.gpx").ids == ("ann", "bo")


def test_gpx_reads_no_other_file_and_expands_nothing(load, tmp_path):
    (tmp_path / "other.txt").write_text("private")
    laughs = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
    for entities in (
        f'<!ENTITY e9 SYSTEM "{(tmp_path / "other.txt").as_uri()}">',
        f'<!ENTITY e0 "ha">{laughs}',
    ):
        with pytest.raises(InputError, match="entities"):
            load(gpx(("&e9;", [(0, 60, 10)]), prolog=f"<!DOCTYPE gpx [{entities}]>"), "x.gpx")


def test_size_limits(load, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(samples.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500,000,000 bytes"):
        load_tracks(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        load(b"time,x,y\n" + b"1,1,1\n" * 5_001_000)


def test_arrays():
    digest, cube = load_tracks(EXPECTED).digest, np.array(list(EXPECTED.values())).swapaxes(0, 1)
    table = [(4 * t, name == "bob", x, y) for t, name, x, y in ROWS]
    assert load_tracks(cube[..., 1:], fps=2).digest == digest
    assert load_tracks(np.array(table), fps=4).digest == digest
    assert load_tracks(pd.DataFrame(ROWS, columns=["t", "id", "x", "y"])).digest == digest
    for source, message in (
        (cube[..., 1:], "fps="),
        (np.zeros((5, 7)), "shape"),
        ({"a": [[math.nan] * 3]}, "no usable"),
    ):
        with pytest.raises(InputError, match=message):
            load_tracks(source)
