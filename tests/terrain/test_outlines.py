"""Maps from the outlines of buildings, in each format."""

import json
import re
import struct
import zlib

import gymnasium as gym
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from rasterio.warp import transform

import relay_gym
from relay_gym import InputError, load_terrain

LAT, LON = 60.0, 13.0  # 1.7° from the grid north of its UTM zone
EAST, NORTH = 55_800.0, 111_412.0  # metres in a degree there, on WGS 84


def ring(west, south, east, north):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return [[LON + x / EAST, LAT + y / NORTH] for x, y in corners]


# Each building's rings and tags. They lie evenly round x = y = 0.
BUILDINGS = [
    (
        [ring(-100, -100, -40, -40), ring(-80, -80, -60, -60)],
        {"building": "yes", "height": "17.5 m"},
    ),
    ([ring(40, 40, 100, 100)], {"building": "yes", "height": "20"}),
    ([ring(60, 60, 80, 80)], {"building:part": "yes", "height": "237;16"}),
    ([ring(-100, 40, -40, 100)], {"building": "house", "building:levels": "3.5"}),
    ([ring(40, -100, 100, -40)], {"building": "yes", "height": "40 ft"}),
    ([ring(-5, -5, 5, 5)], {"building": "shed"}),
    ([ring(-30, -30, 30, -10)], {"landuse": "grass", "height": "9"}),
]
PROBES = {
    (-90, -90): 17.5, (-70, -70): 0, (45, 45): 20, (70, 70): 237, (-70, 70): 10.5,
    (70, -70): 12.192, (0, 0): 17.5, (0, -20): 0, (98.5, 41.5): 20, (98.5, 38.5): 0,
}  # fmt: skip


def geojson(path, buildings=BUILDINGS, **more):
    features = [
        {
            "type": "Feature",
            "properties": tags,
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for rings, tags in buildings
    ]
    point = {"type": "Point", "coordinates": [LON + 1, LAT]}
    features.append({"type": "Feature", "properties": {"building": "yes"}, "geometry": point})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | more))
    return path


def through_gdal(path, crs="EPSG:32633"):
    def projected(points):
        return np.column_stack(transform("EPSG:4326", "EPSG:32633", *points.T))

    shapes = [shapely.Polygon(rings[0], rings[1:]) for rings, _ in BUILDINGS]
    names = ["building", "building:part", "height", "building:levels"]
    columns = [np.array([tags.get(x) for _, tags in BUILDINGS], object) for x in names]
    pyogrio.raw.write(
        path, shapely.to_wkb(shapely.transform(shapes, projected)), columns,
        [x.replace(":", "_") for x in names], geometry_type="Polygon", crs=crs,
    )  # fmt: skip
    return path


def osm(path):
    nodes, ways, relations = [], [], []
    for rings, tags in BUILDINGS:
        tagged = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
        for points in rings:
            ids = [len(nodes) + k + 1 for k in (0, 1, 2, 3, 0)]
            nodes += [
                f'<node id="{k}" lon="{x}" lat="{y}"/>'
                for k, (x, y) in zip(ids[:4], points, strict=False)
            ]
            refs = "".join(f'<nd ref="{k}"/>' for k in ids)
            ways.append(
                f'<way id="{len(ways) + 1}">{refs}{tagged if len(rings) == 1 else ""}</way>'
            )
        if len(rings) > 1:
            members = (
                '<member type="way" ref="1" role="outer"/><member type="way" ref="2" role="inner"/>'
            )
            relations.append(
                f'<relation id="1">{members}<tag k="type" v="multipolygon"/>{tagged}</relation>'
            )
    content = "".join(nodes + ways + relations)
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{content}</osm>')
    return path


def pbf(path, half_degrees):
    """One building 20 m high, in an extract that states its edges, written as protobuf."""

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    def signed(n):
        return varint(2 * n if n >= 0 else -2 * n - 1)

    def part(number, content):
        return varint(number << 3 | 2) + varint(len(content)) + content

    def deltas(values):
        return b"".join(signed(int(x)) for x in np.diff(values, prepend=0))

    def blob(kind, content):
        data = b"\x10" + varint(len(content)) + part(3, zlib.compress(content))
        header = part(1, kind) + b"\x18" + varint(len(data))
        return struct.pack(">I", len(header)) + header + data

    edges = LON - half_degrees, LON + half_degrees, LAT + half_degrees, LAT - half_degrees
    box = b"".join(varint(k << 3) + signed(round(x * 1e9)) for k, x in enumerate(edges, 1))
    lons, lats = np.round(np.array(ring(-10, -10, 10, 10)[:4]).T * 1e7)
    strings = part(1, b"".join(part(1, x) for x in (b"", b"building", b"yes", b"height", b"20")))
    nodes = part(2, part(1, deltas([1, 2, 3, 4])) + part(8, deltas(lats)) + part(9, deltas(lons)))
    way = part(
        3,
        b"\x08\x01"
        + part(2, b"\x01\x03")
        + part(3, b"\x02\x04")
        + part(8, deltas([1, 2, 3, 4, 1])),
    )
    path.write_bytes(
        blob(b"OSMHeader", part(1, box)) + blob(b"OSMData", strings + part(2, nodes) + part(2, way))
    )
    return path


WRITERS = {"a.geojson": geojson, "a.GPKG": through_gdal, "a.shp": through_gdal, "a!b.osm": osm}


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_these_heights_on_true_north(tmp_path, name):
    written = WRITERS[name](tmp_path / f"x.{name.split('.')[1].lower()}")
    terrain = load_terrain(written if name == "a.shp" else written.rename(tmp_path / name))
    for (x, y), height in PROBES.items():
        assert terrain.height(x, y) == pytest.approx(height), (x, y)
    assert terrain.walkable([-70, 0, 45], [-70, 20, 45]).tolist() == [True, True, False]
    assert terrain.from_lat_lon(LAT + 50 / NORTH, LON) == pytest.approx((0, 50), abs=0.1)
    assert re.search(r"0\.[6-9]% of the built area has no height", terrain.summary())


def test_an_extract_is_cropped_and_a_countrys_is_refused_by_its_header(tmp_path):
    country = pbf(tmp_path / "country.osm.pbf", 3)
    with pytest.raises(InputError, match="--crop"):
        load_terrain(country)
    terrain = load_terrain(country, crop=(-40, -40, 60, 40), cell=2)
    assert (terrain.size, terrain.cell) == ((100, 80), (2, 2))
    assert terrain.height([-10, 5], [0, 0]).tolist() == [20, 0]


def test_heights_are_not_invented(tmp_path):
    bare = [(rings, {"building": "yes", "ROOF": 33}) for rings, _ in BUILDINGS[3:5]]
    file = geojson(tmp_path / "a.geojson", [*BUILDINGS[:2], *bare])
    with pytest.raises(InputError, match=r"51% of its built area.*default_height"):
        load_terrain(file)
    assumed = load_terrain(file, default_height=8)
    assert assumed.height([70, 70], [-70, 70]).tolist() == [8, 20]
    assert "51.4% of the built area" in assumed.summary()
    named = load_terrain(file, height_field="roof", height_unit="ft", default_height=8)
    assert named.height([70, 70], [-70, 70]) == pytest.approx([33 * 0.3048, 8])
    with pytest.raises(InputError, match="Unknown height_field"):
        load_terrain(file, height_field="top")


def test_buildings_stand_on_a_raster_of_the_ground(tmp_path):
    east = np.arange(-145, 150, 10.0)
    place = rasterio.Affine(10 / EAST, 0, LON - 150 / EAST, 0, -10 / NORTH, LAT + 150 / NORTH)
    with rasterio.open(
        tmp_path / "g.tif", "w", "GTiff", 30, 30, 1, "EPSG:4326", place, "float32"
    ) as out:
        out.write(np.tile(100 + 0.1 * east, (30, 1)), 1)
    terrain = load_terrain(geojson(tmp_path / "a.geojson"), ground=tmp_path / "g.tif")
    assert terrain.height([-20, 23], [20, 20]) == pytest.approx([98, 102.3], abs=0.1)
    assert terrain.height([-95, -45], [70, 70]) == pytest.approx([93 + 10.5] * 2, abs=0.1)
    assert terrain.walkable(np.arange(-90, 90), 20).all()


@pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:'crs' was not provided")
def test_what_cannot_be_a_map_says_why(tmp_path):
    link = {"crs": {"type": "link", "properties": {"href": "elsewhere.prj"}}}
    (tmp_path / "vrt.gpkg").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    (tmp_path / "cut.geojson").write_text(geojson(tmp_path / "whole.geojson").read_text()[:-9])
    for file, message in (
        (geojson(tmp_path / "park.geojson", [(BUILDINGS[0][0], {"@id": 1})]), "no buildings"),
        (through_gdal(tmp_path / "lost.shp", None), "no coordinate system"),
        (geojson(tmp_path / "link.geojson", **link), "no coordinate system"),
        (tmp_path / "vrt.gpkg", "does not begin as such a file"),
        (tmp_path / "cut.geojson", "not whole GeoJSON"),
        ("https://example.invalid/a.geojson", "never an address"),
    ):
        with pytest.raises(InputError, match=message):
            load_terrain(file)
    assert load_terrain(tmp_path / "lost.shp", crs="EPSG:32633").height(45, 45) == 20


def test_a_stored_scenario_and_gps_tracks_find_the_map(tmp_path):
    terrain = load_terrain(geojson(tmp_path / "a.geojson"), default_height=6)
    scenario = relay_gym.load_scenario("city", terrain=terrain, n_agents=1, duration=5)
    assert relay_gym.load_scenario(scenario.to_dict()).terrain.height(0, 0) == 6
    rows = (f"{t},{LAT + 20 / NORTH},{LON + (t - 30) / EAST}\n" for t in range(6))
    (tmp_path / "walk.csv").write_text("time,lat,lon\n" + "".join(rows))
    env = gym.make("RelayFoV3D-v0", scenario=scenario, tracks=tmp_path / "walk.csv")
    env.reset(seed=0)
    assert env.unwrapped.agent_positions[0] == pytest.approx([-30, 20, 1.5], abs=0.1)
