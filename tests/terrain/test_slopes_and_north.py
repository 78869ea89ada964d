"""Which slopes are walkable, and what turning a map to true north does."""

import re

import numpy as np
import pytest
import rasterio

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


def test_the_raise_is_stated_and_warned_of(tmp_path):
    """A turned cell touches the next one up the ramp about half of the time, or a little more."""
    ramp = 100 + np.tile(0.3 * 20 * np.arange(120.0), (120, 1))
    path = written(tmp_path / "hill.tif", ramp, "EPSG:32632", 700_000, 5_200_000, 20)
    with pytest.warns(UserWarning, match="true north raised it"):
        terrain = relay_gym.load_terrain(path)
    raised = float(re.search(r"raised it by ([\d.]+) m", terrain.summary())[1])
    assert raised == pytest.approx(0.3 * 20 / 2, rel=0.2)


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
