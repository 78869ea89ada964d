"""Each refusal's advice, followed, leads to the right map."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from rasterio import Affine
from rasterio.rio.main import main_group

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("undrawn")]
HEIGHTS = 20 + np.linspace(4, 0, 200)[:, None] + np.zeros(200)
HEIGHTS[40:80, 120:160] = 40
HEADER = "ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
ROWS = "\n".join(" ".join(f"{height:.2f}" for height in row) for row in HEIGHTS)


def save(values=HEIGHTS, cell=1, name="survey.tif", crs="EPSG:32633", at=(499_900, 6e6), **more):
    bands, transform = np.array(values, "float32", ndmin=3), Affine(cell, 0, at[0], 0, -cell, at[1])
    with rasterio.open(
        name, "w", None, *bands.shape[::-1], crs, transform, "float32", **more
    ) as file:
        file.write(bands)
    return name


def said(cli, *arguments, status=2):
    result = cli("terrain", *arguments)
    assert result[0] == status, result
    return " ".join("".join(result[1:]).split())


def is_right(cli, *arguments):
    return bool(re.search(r"(20|19)\.\d to 40\.0 m", said(cli, *arguments, status=0)))


def rio(advice, **values):
    command = re.search(r"rio ((convert|warp) .*?map\.tif( --res \S+ --resampling \w+)?)", advice)[
        1
    ]
    words = [str(values.get(word, word)) for word in shlex.split(command)]
    result = CliRunner().invoke(main_group, words)
    assert result.exit_code == 0, result.output
    return "map.tif"


def buildings_alone():
    heights = np.full((200, 200), np.nan)
    heights[np.ix_(np.arange(200) % 50 < 20, np.arange(200) % 50 < 20)] = 40
    return heights


FLAGS = {
    "buildings alone": (lambda: save(buildings_alone()), "--fill 0", "--fill 20"),
    "millimetres": (lambda: save(HEIGHTS * 1000), "--height-unit UNIT", "--height-unit mm"),
    "bands": (lambda: save([HEIGHTS, 0 * HEIGHTS]), "--band NUMBER", "--band 1"),
    "feet across": (lambda: save(HEIGHTS / 0.3048, 3, crs="EPSG:2263"), "--height-unit ft"),
    "degrees": (lambda: save(cell=1e-5, crs=None, at=(15, 1)), "--crs EPSG:4326"),
    "no degrees after all": (lambda: save(cell=1e-5, crs=None, at=(15, 1)), "--cell 1"),
}


@pytest.mark.parametrize("name", FLAGS)
def test_the_advised_flag(cli, name):
    file, advice, *own = FLAGS[name]
    assert advice in said(cli, file())
    assert is_right(cli, file(), *(own or [advice])[0].split())


def test_zeros_that_may_be_padding_or_ground(cli):
    doubt = said(cli, save(np.pad(HEIGHTS, 40)))
    assert ("--nodata 0" in doubt, "--nodata nan" in doubt) == (True, True)
    assert is_right(cli, "survey.tif", "--nodata", "0")
    settled = said(cli, "survey.tif", "--nodata", "nan", status=0)
    assert ("0.0 to 40.0 m" in settled, "padding" in settled) == (True, False)


@pytest.mark.parametrize("name", ["survey.img", "survey.bil", "survey.xyz"])
def test_converting(cli, name):
    save()
    assert CliRunner().invoke(main_group, ["convert", "survey.tif", name]).exit_code == 0
    assert is_right(cli, rio(said(cli, name), FILE=name))


def test_copying_without_overviews(cli):
    with rasterio.open(save(), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE="other.tif")
    assert is_right(cli, rio(said(cli, "survey.tif"), FILE="survey.tif"))


@pytest.mark.parametrize(("cell", "size"), [(0.02, 0.1), (2000, 500)])
def test_resampling(cli, cell, size):
    advice = said(cli, save(cell=cell))
    assert is_right(cli, rio(advice, FILE="survey.tif", SIZE=size))


def test_smoothing(cli):
    hill = 20 + 4 * np.arange(40.0)[:, None] + np.zeros(40)
    smooth = rio(said(cli, save(hill, 30), status=0), FILE="survey.tif", SIZE=3)
    assert "stairs" not in said(cli, smooth, status=0)


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:3413"], ids=["upright", "turned"])
def test_cropping(cli, crs):
    transform, shape = Affine(1, 0, 470_000, 0, -1, 900_000), (60_000, 60_000, 1)
    rasterio.open(
        "a.tif", "w", None, *shape, crs, transform, "int16", sparse_ok=True, tiled=True
    ).close()
    crop = re.search(r"--crop( -?\d+){4}", said(cli, "a.tif"))[0]
    assert re.search(r"[12],\d{3} by [12],\d{3} m", said(cli, "a.tif", *crop.split(), status=0))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("\ufeff" + HEADER + ROWS, "plain ASCII"),
        (HEADER.replace("nrows 200", "nrows 190") + ROWS, "Mend the header"),
    ],
    ids=["byte-order mark", "header"],
)
def test_the_advised_edit(cli, text, advice):
    Path("a.asc").write_text(text, encoding="utf-8")
    assert advice in said(cli, "a.asc")
    Path("a.asc").write_text(HEADER + ROWS)
    assert is_right(cli, "a.asc")


def test_moving_a_mask_away(cli):
    Path(f"{save()}.msk").write_text("<VRTDataset/>")
    assert "Move that away" in said(cli, "survey.tif")
    Path("survey.tif.msk").unlink()
    assert is_right(cli, "survey.tif")
