"""The files beside a map, each of which says here that its cells are 2 m wide."""

from pathlib import Path

import numpy as np
import pytest
import rasterio

from relay_gym import InputError, load_terrain

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
PLACE = rasterio.Affine(2, 0, 499_940, 0, -2, 6_650_000)
WORLD = "2\n0\n0\n-2\n499941\n6649999\n"
ESRI = "<metadata><refSysInfo><RefSystem><refSysID><identCode code='32633'>32633</identCode>"
TEXTS = {
    **{f"map.{end}": WORLD for end in ("tfw", "TFW", "tifw", "wld")},
    "map.tif.aux.xml": "<PAMDataset><GeoTransform>0,2,0,120,0,-2</GeoTransform></PAMDataset>",
    "map.tab": '!table\nDefinition Table\nType "RASTER"\n(0,120) (0,0) Label "a",\n'
    '(120,120) (60,0) Label "b",\n(0,0) (0,60) Label "c"\n',
}


@pytest.fixture
def bare(tmp_path):
    with rasterio.open(tmp_path / "map.tif", "w", "GTiff", 60, 60, 1, dtype="float32") as file:
        file.write(np.ones((60, 60), "f4"), 1)
    return tmp_path / "map.tif"


def erdas(bare, dependent):
    shape, more = (60, 60, 1), {"AUX": "YES", "DEPENDENT_FILE": dependent}
    aux = bare.with_suffix(".aux")
    rasterio.open(aux, "w", "HFA", *shape, "EPSG:32633", PLACE, "float32", **more).close()


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_file_gives_the_cell(bare, name):
    bare.with_name(name).write_text(TEXTS[name])
    assert load_terrain(bare).cell == (2, 2)


@pytest.mark.parametrize("kind", ["aux", "xml"])
def test_a_sidecar_gives_the_place(bare, kind):
    if kind == "aux":
        erdas(bare, "map.tif")
    else:
        bare.with_suffix(".tfw").write_text(WORLD)
        bare.with_suffix(".xml").write_text(
            ESRI + "</refSysID></RefSystem></refSysInfo></metadata>"
        )
    assert load_terrain(bare).to_lat_lon(0, 0)[1] == pytest.approx(15)  # the zone's meridian


def test_a_prj_gives_the_unit(tmp_path):
    place = rasterio.Affine(3, 0, 990_000, 0, -3, 200_000)
    path = tmp_path / "map.asc"
    with rasterio.open(path, "w", "AAIGrid", 60, 60, 1, "EPSG:2263", place, "float32") as file:
        file.write(np.ones((60, 60), "f4"), 1)
    assert load_terrain(path, height_unit="ft").cell[0] == pytest.approx(0.9144, rel=1e-4)


def test_a_sidecar_cannot_name_another_file(bare):
    erdas(bare, str(bare.parent / "elsewhere" / "map.tif"))
    with pytest.raises(InputError, match="names a file elsewhere"):
        load_terrain(bare)
    bare.with_suffix(".aux").write_text("<VRTDataset/>")
    assert load_terrain(bare, cell=1).cell == (1, 1)
    named = "<Metadata domain='OVERVIEWS'><MDI key='OVERVIEW_FILE'>other.tif</MDI></Metadata>"
    Path(f"{bare}.aux.xml").write_text(f"<PAMDataset>{named}</PAMDataset>")
    with pytest.raises(InputError, match="names another file"):
        load_terrain(bare, cell=1)
