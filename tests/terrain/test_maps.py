"""One small survey, saved as people have theirs."""

import gymnasium as gym
import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine

import relay_gym
from relay_gym import InputError, load_terrain

pytestmark = pytest.mark.filterwarnings("ignore")
FOOT, US_FOOT = 0.3048, 1200 / 3937
# Cells of 2 m, rising to the north, with a block to the north-east that has a closed courtyard.
HEIGHTS = 50 + np.linspace(8, 0, 100)[:, None] + np.zeros(120)
HEIGHTS[20:40, 80:100] += 12
HEIGHTS[27:33, 87:93] -= 12
UTM = Affine(2, 0, 499_880, 0, -2, 6_650_100)  # on zone 33's meridian, at about 60° north


@pytest.fixture
def save(tmp_path):
    def write(values=HEIGHTS, transform=UTM, crs="EPSG:32633", name="map.tif", tags=None, **more):
        bands = np.array(values, ndmin=3)
        count, height, width = bands.shape
        with rasterio.open(
            tmp_path / name, "w", None, width, height, count, crs, transform, bands.dtype, **more
        ) as file:
            file.write(bands)
            for key, value in (tags or {}).items():
                setattr(file, key, (value,))
        return tmp_path / name

    return write


def _around(crs):
    """Cells of 2 m on the ground at 15° east, 60° north."""
    geod, onto = pyproj.Geod(ellps="WGS84"), pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = onto.transform(15, 60)
    across, up = (onto.transform(*geod.fwd(15, 60, way, 2)[:2]) for way in (90, 0))
    a, e = across[0] - x, y - up[1]
    return {"transform": Affine(a, 0, x - 60 * a, 0, e, y - 50 * e), "crs": crs}


SAVED = {
    "plain": {},
    "ASCII grid": {"name": "map.asc"},
    "feet": {
        "values": HEIGHTS / FOOT,
        "transform": Affine(2 / US_FOOT, 0, 984_000, 0, -2 / US_FOOT, 200_000),
        "crs": "EPSG:2263",
        "tags": {"units": "ft"},
    },
    "Web Mercator": _around("EPSG:3857"),
    "degrees": _around("EPSG:4326"),
    "integers": {
        "values": np.round((HEIGHTS - 40) * 100).astype("int16"),
        "tags": {"scales": 0.01, "offsets": 40},
    },
    "tall cells": {"values": HEIGHTS.repeat(2, axis=1), "transform": Affine(1, *UTM[1:6])},
    "south first": {"values": HEIGHTS[::-1], "transform": Affine(2, 0, 499_880, 0, 2, 6_649_900)},
    "holes": {"values": np.where(np.arange(120) == 7, -1, HEIGHTS), "nodata": -1},
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_gives_the_same_metres(save, way):
    terrain = load_terrain(save(**SAVED[way]))
    assert terrain.size == pytest.approx((240, 200), rel=1e-3)
    x, y = np.meshgrid(np.arange(-119, 120, 2) + 0.3, np.arange(99, -100, -2))
    assert terrain.height(x, y) == pytest.approx(HEIGHTS, abs=0.01)
    # A street, a roof, and the courtyard.
    assert terrain.walkable([0, 45, 60], [0, 55, 40]).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("saved", "cure", "options"),
    [
        ({"values": [0 * HEIGHTS, HEIGHTS]}, "--band", {"band": 2}),
        ({"values": np.array([HEIGHTS] * 3, "uint8")}, "colour", {"band": 1}),
        (SAVED["feet"] | {"tags": {}}, "--height-unit", {"height_unit": "ft"}),
        (SAVED["degrees"] | {"crs": None}, "--crs", {"crs": "EPSG:4326"}),
        ({"transform": None, "crs": None}, "--cell", {"cell": 2}),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cure(save, saved, cure, options):
    with pytest.raises(InputError, match=cure):
        load_terrain(save(**saved))
    terrain = load_terrain(save(**saved), **options)
    assert terrain.height(45, 55) == pytest.approx(HEIGHTS[22, 82], abs=1)


def test_a_huge_map_is_refused_from_its_header_and_can_be_cropped(tmp_path):
    path = tmp_path / "huge.tif"
    shape = 60_000, 60_000, 1
    rasterio.open(path, "w", None, *shape, None, UTM, "int16", sparse_ok=True, tiled=True).close()
    with pytest.raises(InputError, match="--crop"):
        load_terrain(path)
    assert load_terrain(path, crop=(-100, -50, 100, 50)).size == (200, 100)


def test_a_file_that_names_another_is_not_followed(save, tmp_path):
    source = f"<SimpleSource><SourceFilename>{save()}</SourceFilename></SimpleSource>"
    (tmp_path / "pointer.tif").write_text(
        f'<VRTDataset rasterXSize="120" rasterYSize="100"><VRTRasterBand dataType="Float64" '
        f'band="1">{source}</VRTRasterBand></VRTDataset>'
    )
    with pytest.raises(InputError, match="neither a GeoTIFF"):
        load_terrain(tmp_path / "pointer.tif", cell=2)


def test_results_runs_and_policies_record_the_digest(save, cli, tmp_path):
    digest = load_terrain(save()).digest
    assert digest == load_terrain(HEIGHTS, 2).digest != load_terrain(HEIGHTS + 0.1, 2).digest
    place = "--scenario town --terrain map.tif --duration 1"
    assert cli("train", *f"{place} --steps 64 --num-envs 2 --out run".split())[0] == 0
    assert cli("evaluate", *f"{place} --episodes 2 --policies run --json r.json".split())[0] == 0
    for name in ("run/run.json", "r.json"):
        assert digest in (tmp_path / name).read_text()
    assert digest in cli("terrain", "map.tif")[1]
    (tmp_path / "map.tif").unlink()
    assert relay_gym.load_policy(tmp_path / "run/policy.npz").scenario.terrain.digest == digest


def _walk(tmp_path, east, north):
    """Two walkers going east at 0.5 m/s, from so many metres off the middle, in degrees."""
    to_degrees = pyproj.Transformer.from_crs(32633, 4326)
    rows = (
        (t, k, *to_degrees.transform(500_000 + east + t / 2, 6_650_000 + north + 2 * k))
        for t in range(70)
        for k in range(2)
    )
    path = tmp_path / "walk.csv"
    path.write_text("time,id,lat,lon\n" + "".join("{},{},{},{}\n".format(*row) for row in rows))
    return path


def test_tracks_are_placed_by_their_coordinates(save, tmp_path):
    env = gym.make("RelayFoV3D-v0", terrain=save(), tracks=_walk(tmp_path, -50, -31), n_agents=2)
    env.reset(seed=0)
    x, y, z = env.unwrapped.agent_positions.T
    assert sorted(y) == pytest.approx([-31, -29], abs=0.05)
    assert -50 <= x[0] <= -15
    assert z == pytest.approx(54 + 0.04 * y + 1.5, abs=0.1)
    flat = gym.make("RelayFoV3D-v0", terrain="flat", tracks=tmp_path / "walk.csv", n_agents=2)
    flat.reset(seed=0)
    assert flat.step(np.zeros(4))[4]["all_in_view"]


@pytest.mark.parametrize(("east", "north"), [(2_000, 0), (42, 53)])
def test_tracks_of_another_place_are_refused(save, tmp_path, east, north):
    with pytest.raises(InputError, match="do not belong together"):
        gym.make("RelayFoV3D-v0", terrain=save(), tracks=_walk(tmp_path, east, north), n_agents=2)
