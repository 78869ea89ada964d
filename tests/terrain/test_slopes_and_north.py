"""Which slopes are walkable, and what turning a map to true north does."""

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform

import relay_gym


@pytest.mark.parametrize(("slope", "walkable"), [(0.4, True), (0.7, False), (2.0, False)])
@pytest.mark.parametrize("cell", [1, 3])
def test_ground_is_walkable_up_to_a_slope_of_a_half(slope, walkable, cell):
    x = np.arange(0, 360, cell)
    heights = 5 + np.tile(slope * np.clip(x - 120, 0, 120), (len(x), 1))
    terrain = relay_gym.load_terrain(heights, cell=cell)
    face = terrain.walkable(*np.meshgrid(np.arange(-45, 45), np.arange(-90, 90)))
    assert face.mean() == walkable


def written(path, heights, crs, west, north, cell):
    place = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", "GTiff", *heights.shape, 1, crs, place, "float32") as file:
        file.write(heights.astype("f4"), 1)
    return path


@pytest.fixture
def alleys(tmp_path):
    """Houses 10 m square, between alleys one cell wide, on a grid 2° from true north."""
    built = np.outer(*[np.arange(200) % 6 > 0] * 2)
    survey = 50 + 15 * built
    path = written(tmp_path / "map.tif", survey, "EPSG:32633", 350_000, 6_400_000, 2)
    east, north = np.random.default_rng(0).uniform(-180, 180, (2, 50_000))
    return survey, relay_gym.load_terrain(path, nodata=np.nan), east, north


def test_turning_keeps_the_buildings_area_and_the_alleys_open(alleys):
    _, terrain, east, north = alleys
    assert np.mean(terrain.height(east, north) > 60) == pytest.approx(25 / 36, abs=0.01)
    assert np.mean(terrain.walkable(east, north)) == pytest.approx(11 / 36, abs=0.01)


def test_the_shield_keeps_clear_of_the_survey_and_not_only_of_its_turned_cells(alleys):
    survey, terrain, east, north = alleys
    latitude, longitude = terrain.to_lat_lon(east, north)
    x, y = np.array(transform("EPSG:4326", "EPSG:32633", longitude, latitude))
    surveyed = survey[((6_400_000 - y) // 2).astype(int), ((x - 350_000) // 2).astype(int)]
    assert (terrain.height(east, north) < surveyed).any()
    assert (terrain.grid.tops[terrain._cells(east, north)[1:]] >= surveyed).all()
    windows = terrain.tables.frame.base.arrays[3]
    rows, columns = (k >> 2 for k in terrain._cells(east, north)[1:])
    assert (windows[0, 0, rows, columns] >= surveyed).all()


def test_no_datum_grid_is_fetched(tmp_path, python):
    """The server is this test's own, on the loopback address."""
    written(tmp_path / "map.tif", np.full((64, 64), 9.0), "EPSG:27700", 430_000, 280_000, 1)
    program = """
import http.server, os, threading
asked = []
class Server(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        asked.append(self.path)
        self.send_error(404)
server = http.server.HTTPServer(("127.0.0.1", 0), Server)
threading.Thread(target=server.serve_forever, daemon=True).start()
os.environ["PROJ_NETWORK_ENDPOINT"] = f"http://127.0.0.1:{server.server_port}"
import relay_gym
relay_gym.load_terrain("map.tif").to_lat_lon(0, 0)
assert not asked, asked
"""
    python(program, PROJ_NETWORK="ON", PROJ_USER_WRITABLE_DIRECTORY=".", no_proxy="127.0.0.1")
