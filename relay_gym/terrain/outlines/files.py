"""Opening a file of outlines. Only that file is read, with a shapefile's own companions.

GDAL picks a driver by a file's content, and some drivers follow addresses. So each file's
signature is checked first, and GeoJSON, which may name an address itself, never reaches GDAL.
"""

import contextlib
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from relay_gym.errors import InputError
from relay_gym.files import decode_text, note_inputs, read_limited

Box = tuple[float, float, float, float]  # west, south, east and north, in the file's coordinates

MAX_GEOJSON_BYTES = 200_000_000
_SIGNATURES = {
    ".gpkg": rb"SQLite format 3",
    ".shp": rb"\0\0'\n",
    ".osm": rb"(?s)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<osm\b",
    ".pbf": rb"(?s).{4}\n\tOSMHeader",
}
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_OSM = {"layer": "multipolygons", "CONFIG_FILE": str(Path(__file__).with_name("osmconf.ini"))}


class Outlines(NamedTuple):
    shapes: np.ndarray  # of shapely's
    tags: list[dict[str, Any]]  # of each, under names in lower case


class OutlineFile(NamedTuple):
    crs: str | None
    box: Box | None  # that an extract of OpenStreetMap states, or that a large file's index has
    read: Callable[[Box | None], Outlines]


@contextlib.contextmanager
def opened(path: Path) -> Iterator[OutlineFile]:
    suffix = path.suffix.lower()
    if suffix not in _SIGNATURES:
        yield _geojson(path)
        return
    with path.open("rb") as stream:
        head = stream.read(4096)
    if not re.match(_SIGNATURES[suffix], head) or b"OGRVRT" in head.upper():
        raise InputError(f"Its name ends in {suffix}, but it does not begin as such a file does.")
    try:
        with _set_apart(path) as alone, warnings.catch_warnings(action="ignore"):
            yield _through_gdal(alone)
    except (DataSourceError, DataLayerError, ShapelyError) as error:
        raise InputError(f"It is damaged, or cannot be read: {error}") from None


@contextlib.contextmanager
def _set_apart(path: Path) -> Iterator[Path]:
    """Yield the file under a plain name, in a folder that holds only it and its companions."""
    files = {path.suffix.lower(): path}
    if ".shp" in files:
        beside = (x for x in path.parent.iterdir() if x.stem == path.stem and x.is_file())
        files |= {x.suffix.lower(): x for x in beside if x.suffix.lower() in _COMPANIONS}
    note_inputs(*files.values())
    with tempfile.TemporaryDirectory() as folder:
        for suffix, file in files.items():
            try:
                Path(folder, f"map{suffix}").symlink_to(file)
            except OSError:  # on Windows, a link takes a privilege
                shutil.copyfile(file, Path(folder, f"map{suffix}"))
        yield Path(folder, f"map{path.suffix.lower()}")


def _through_gdal(path: Path) -> OutlineFile:
    how: dict[str, Any] = _OSM if path.suffix in (".osm", ".pbf") else {"layer": _layer_of(path)}
    about = pyogrio.read_info(path, **how)

    def read(box: Box | None) -> Outlines:
        meta, _, shapes, columns = pyogrio.raw.read(path, bbox=box, force_2d=True, **how)
        names = [name.lower() for name in meta["fields"]]
        rows = zip(*columns, strict=True) if names else [()] * len(shapes)
        tags = [_with_other_tags(dict(zip(names, row, strict=True))) for row in rows]
        return Outlines(shapely.from_wkb(shapes, on_invalid="ignore"), tags)

    return OutlineFile(about["crs"], about["total_bounds"], read)


def _layer_of(path: Path) -> str:
    layers = [(name, kind) for name, kind in pyogrio.list_layers(path) if kind]
    areas = [name for name, kind in layers if "Polygon" in kind or kind == "Unknown"]
    areas = [name for name in areas if "building" in name.lower()] or areas
    if len(areas) > 1:
        raise InputError(
            f"It has several layers of outlines: {', '.join(map(ascii, areas[:10]))}. Save the "
            "buildings alone: ogr2ogr buildings.gpkg FILE LAYER"
        )
    if not areas:
        raise InputError("It holds no buildings: none of its layers has outlines.")
    return areas[0]


def _with_other_tags(tags: dict[str, Any]) -> dict[str, Any]:
    """Unpack OpenStreetMap's other tags, which GDAL keeps in one field as "name"=>"value" pairs."""
    pairs = re.findall(r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"', str(tags.pop("other_tags", "")))
    return tags | {name.lower(): value for name, value in pairs}


def _geojson(path: Path) -> OutlineFile:
    text = decode_text(read_limited(path, "GeoJSON file", MAX_GEOJSON_BYTES))
    try:
        content = json.loads(text)
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        features = [x for x in features if "Polygon" in (x["geometry"] or {"type": ""})["type"]]
        shapes = np.array([shape(x["geometry"]) for x in features], object)
        tags = [{k.lower(): v for k, v in (x.get("properties") or {}).items()} for x in features]
        named = str((content.get("crs") or {"properties": {"name": "CRS84"}})["properties"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, ShapelyError) as error:
        raise InputError(f"It is not whole GeoJSON: {type(error).__name__}: {error}.") from None
    code = re.search(r"EPSG\W+(\d+)", named)
    crs = "EPSG:4326" if "CRS84" in named else code and f"EPSG:{code[1]}"
    outlines = Outlines(shapes, list(map(_with_other_tags, tags)))
    return OutlineFile(crs, None, lambda box: outlines)
