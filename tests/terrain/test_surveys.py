"""What is made of a survey's heights: its north, its holes and its ground."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine

from relay_gym import InputError, load_terrain

SLOPE = 20 + np.linspace(0, 4, 200)[:, None] + np.zeros(200)


def saved(path, values, crs="EPSG:32633", corner=(499_900, 6_650_100), **more):
    transform = Affine(1, 0, corner[0], 0, -1, corner[1])
    with rasterio.open(path, "w", None, 200, 200, 1, crs, transform, "float32", **more) as file:
        file.write(values.astype("float32"), 1)
    return path


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:32631", -0.1, 51.5),
        ("EPSG:3413", 15, 78),
        ("EPSG:2053", 28.2, -26),
        ("EPSG:32660", 180, 52),
    ],
)
def test_x_and_y_are_true_east_and_north(tmp_path, crs, lon, lat):
    geod, onto = pyproj.Geod(ellps="WGS84"), pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = onto.transform(lon, lat)
    there = geod.fwd(lon, lat, np.degrees(np.arctan2(60, 45)), 75)[:2]  # 60 m east and 45 north
    across, up = onto.transform(*there)
    values = SLOPE.copy()
    values[int(y + 100 - up), int(across - x + 100)] = 70  # a mast of one cell
    terrain = load_terrain(
        saved(tmp_path / "a.tif", values, crs, (x - 100, y + 100)), height_unit="m"
    )
    near = np.meshgrid(*(x + np.linspace(-0.35, 0.35, 3) for x in (60, 45)))  # by a new cell
    assert terrain.height(*near).max() == 70
    assert terrain.from_lat_lon(there[1], there[0]) == pytest.approx((60, 45), abs=0.15)
    latitude, longitude = terrain.to_lat_lon(60, 45)
    assert geod.inv(longitude, latitude, *there)[2] < 0.15


@pytest.mark.filterwarnings("error")
def test_an_array_has_no_padding_unless_it_is_declared():
    padded = np.pad(SLOPE, 40)
    assert not load_terrain(padded, cell=1).grid.holes.any()
    terrain = load_terrain(padded, cell=1, nodata=0)
    assert terrain.walkable([0, 120], [0, 0]).tolist() == [True, False]
    assert f"Guessed    {1 - (200 / 280) ** 2:.1%}" in terrain.summary()


def padded(value, where):
    values = SLOPE + np.linspace(0, 1, 200)
    values[where] = value
    return values


PADDED = {
    "a collar of any number": (padded(0.1, np.s_[:, :30]), {}, "0.1"),
    "a missing tile": (padded(0, np.s_[80:120, 80:120]), {}, "0"),
    "a strip between flights": (padded(0, np.s_[:, 90:110]), {}, "0"),
    "scattered cells": (padded(0, np.s_[::9, ::9]), {}, "0"),
    "on a map that has to be turned": (padded(0, np.s_[:, :30]), {"corner": (2.5e5, 7e6)}, "0"),
    "inside a declared collar": (
        np.pad(padded(0, np.s_[:30])[9:-9, 9:-9], 9, constant_values=-7),
        {"nodata": -7},
        "0",
    ),
}


@pytest.mark.parametrize("name", PADDED)
def test_padding_is_noticed_wherever_it_is(tmp_path, name):
    values, more, mark = PADDED[name]
    path = saved(tmp_path / "a.tif", values, **more)
    with pytest.raises(InputError, match=f"--nodata {mark} "):
        load_terrain(path)
    assert load_terrain(path, nodata=np.nan).grid.heights.min() == pytest.approx(float(mark))
    assert load_terrain(path, nodata=float(mark)).grid.heights.min() >= 20


def test_padding_is_named_in_the_files_own_unit(tmp_path):
    path = saved(tmp_path / "a.tif", 3 * padded(-1, np.s_[:30]))
    with pytest.raises(InputError, match="--nodata -3 "):
        load_terrain(path, height_unit="ft")


@pytest.mark.parametrize(
    "values",
    [
        padded(18, np.s_[:, 90:110]),
        padded(40, np.s_[:80, :80]),
        np.maximum(SLOPE * 20 - 420, 0),
        np.outer(*[np.arange(200) % 40 > 14] * 2) * SLOPE,
    ],
    ids=["a canal", "a flat roof", "a beach", "buildings on level ground"],
)
@pytest.mark.filterwarnings("error::relay_gym.ScenarioWarning")
def test_what_is_level_need_not_be_padding(values, tmp_path):
    assert not load_terrain(saved(tmp_path / "a.tif", values)).grid.holes.any()


def test_a_grid_may_round_the_value_of_its_holes(tmp_path):
    header = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 2\nnodata_value -99.9\n"
    (tmp_path / "a.asc").write_text(header + "5 5 5 -99.90000153\n" * 3)
    assert load_terrain(tmp_path / "a.asc").height(3, 0) == 5


def test_false_returns_under_the_ground_do_not_spoil_it():
    values = SLOPE.copy()
    values[5::30, 5::30] -= 25
    assert load_terrain(values, cell=1).walkable(*np.mgrid[-90:90, -90:90]).mean() > 0.99


def test_a_pond_lies_low_among_its_trees():
    values = SLOPE.copy()
    values[75:125, 75:120] += 15
    values[80:120, 80:120] = np.nan
    terrain = load_terrain(values, cell=1)
    assert (terrain.height(0, 0) < 23, terrain.walkable(0, 0)) == (True, False)


def test_a_roof_is_no_ground_however_large_and_a_cut_street_is():
    values = SLOPE + 12
    values[85:115] -= 12
    values[85:115, 120:126] += 8
    terrain = load_terrain(values, cell=1)
    assert terrain.walkable([-50, 60, 23, 0], [0, 0, 0, 60]).tolist() == [True, True, False, False]


def test_a_ground_file_overrules_the_filter(tmp_path):
    terrace = SLOPE.copy()
    terrace[80:120, 80:120] += 6
    surface = saved(tmp_path / "surface.tif", terrace)
    assert not load_terrain(surface).walkable(0, 0)
    assert load_terrain(surface, ground=saved(tmp_path / "ground.tif", terrace)).walkable(0, 0)
    with pytest.raises(InputError, match="one datum"):
        load_terrain(surface, ground=saved(tmp_path / "ground.tif", terrace + 40))


def test_a_sidecar_states_the_unit_and_opens_nothing_else(tmp_path):
    header = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 2\n"
    (grid := tmp_path / "a.asc").write_text(header + "10 10 10 10\n" * 3)
    (tmp_path / "a.xml").write_text("<altunits>feet</altunits>")
    assert load_terrain(grid, cell=2).height(0, 0) == pytest.approx(3.048)
    (tmp_path / "a.asc.msk").write_text("<VRTDataset/>")
    with pytest.raises(InputError, match="no TIFF"):
        load_terrain(grid, cell=2)


def test_a_grid_that_disagrees_with_its_header_is_refused(tmp_path):
    header = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 2\n"
    (tmp_path / "a.asc").write_text(header + "1 2 3 4 5\n" * 3)
    with pytest.raises(InputError, match="15 values"):
        load_terrain(tmp_path / "a.asc", cell=2)
