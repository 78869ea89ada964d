"""Where the columns leave a doubt, the reader asks; and its advice names only what is missing."""

import pytest
from walks import degrees, table

from relay_gym import InputError, load_tracks


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="walk.csv", **options):
        (tmp_path / name).write_text(text)
        return load_tracks(tmp_path / name, **options)

    return loaded


def test_a_fixed_point_is_no_second_agent(load):
    header = "time,drone.lat,drone.lon,start.lat,start.lon"
    text = table(header, lambda k, t, x, y: (t, *degrees(x, y), *degrees(0, 0)))
    with pytest.raises(InputError, match=r"start\.lon.*lon 3 lat 2"):
        load(text)
    assert len(load(text, columns={"lat": "drone.lat", "lon": "drone.lon"}).ids) == 1


@pytest.mark.filterwarnings("ignore:The tracks are read as they stand")
@pytest.mark.parametrize("pace", [0, 1])
def test_agents_side_by_side_may_wait_for_long_or_all_stand_still(load, pace):
    rows = (f"{t},{pace * t + 1},2,{pace * max(t - 7_000, 0) + 5},3\n" for t in range(8_000))
    assert load("time,ann_x,ann_y,bo_x,bo_y\n" + "".join(rows)).ids == ("ann", "bo")


def test_two_clocks_that_disagree(load):
    text = table("upload_time,fix_time,x,y", lambda k, t, x, y: (k // 9 * 9 + k / 1e3, t, x, y))
    with pytest.raises(InputError, match=r"'upload_time'.*'fix_time'.*--columns time NAME"):
        load(text)
    tracks = load(text, columns={"time": "fix_time"})
    assert tracks.span == load(table("time,x,y", lambda k, t, x, y: (t, x, y))).span


def test_frames_are_not_advised_as_seconds(load):
    with pytest.raises(InputError, match=r"--columns x \w+ y \w+"):
        load(table("id,frame,east_a,north_b", lambda k, t, x, y: (1, k, x, y)), fps=25)


def test_a_stuck_clock_is_named(load):
    point = '<trkpt lat="{}" lon="9"><time>2020-01-01T00:00:00Z</time></trkpt>'
    points = "".join(point.format(50 + k / 1e5) for k in range(50))
    with pytest.raises(InputError, match="times stand still"):
        load(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>', "walk.gpx")
