"""Which files a map is made of, and what they say that GDAL does not check or does not read."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import rasterio

from relay_gym.errors import InputError
from relay_gym.files import note_inputs

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ERDAS = b"EHFA_HEADER_TAG\0"
_SIDECARS, _TEXTS = (".aux.xml", ".msk"), (".prj", ".wld", ".tab", ".xml", ".aux")
_POINTS = (
    "a point cloud. Grid its highest returns into a GeoTIFF: pdal translate FILE map.tif "
    "--writers.gdal.resolution=1 --writers.gdal.output_type=max"
)
_SHAPES = (
    "made of outlines. Those are read from a file whose name ends in .geojson, .gpkg, .shp, .osm "
    "or .osm.pbf. Rename it, or convert it: ogr2ogr map.gpkg FILE"
)
_OTHERS = {
    rb"LASF|ply\s|# \.PCD|ASTM-E57": _POINTS,
    rb"\s*\{|\0\0'\n|fgb|(?s:\s*<.*<(osm|kml|\w*:?CityModel)\b)": _SHAPES,
    rb"SQLite format": "a GeoPackage. For its outlines, make its name end in .gpkg. For its "
    "raster, make a GeoTIFF with gdal_translate.",
    rb"PK\x03\x04|\x1f\x8b|7z\xbc": "an archive. Unpack it, and give the .tif or the .asc inside.",
    rb"\xef\xbb\xbf|\xff\xfe|\xfe\xff": "text with a byte-order mark. Save it as plain ASCII.",
}


def local_file(file: str) -> Path:
    path = Path(file).absolute()
    if not os.path.isfile(path) or str(path).startswith("/vsi"):  # noqa: PTH113 (it never raises)
        raise InputError("There is no such file. A map is one local file, never an address.")
    return path


def driver_of(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(400)
    if head.startswith(_TIFF):
        return "GTiff"
    if re.match(rb"\s*(ncols|nrows|[xy]ll|cellsize)", head, re.IGNORECASE):
        return "AAIGrid"
    for mark, advice in _OTHERS.items():
        if re.match(mark, head):
            raise InputError(f"It is {advice}")
    raise InputError(
        "It is neither a GeoTIFF nor an ESRI ASCII grid. If it is another kind of raster, and you "
        "trust it, convert it: rio convert FILE map.tif"
    )


@contextlib.contextmanager
def set_apart(path: Path) -> Iterator[Path]:
    """Yield the map in a folder that holds only it and its sidecars, so that GDAL finds nothing
    else. rasterio's `opener` would do that too, but GDAL cannot read lines of text through it."""
    kind = path.suffix[1:]
    ends = (*_SIDECARS, *_TEXTS, f".{kind}w", f".{kind[:1]}{kind[-1:]}w")
    names = {(base + end).lower() for base in (path.name, path.stem) for end in ends}
    sidecars = {x for x in path.parent.iterdir() if x.name.lower() in names and x.is_file()}
    note_inputs(path, *sidecars)
    with tempfile.TemporaryDirectory() as folder:
        for file in {path, *filter(_is_harmless, sidecars - {path})}:
            try:
                Path(folder, file.name).symlink_to(file)
            except OSError:  # on Windows, a link takes a privilege
                shutil.copyfile(file, Path(folder, file.name))
        yield Path(folder, path.name)


def _is_harmless(sidecar: Path) -> bool:
    """Return whether GDAL may be shown a sidecar. It opens two kinds as rasters, with whatever
    driver fits, and some drivers open further files by name."""
    with sidecar.open("rb") as stream:
        head = stream.read(len(_ERDAS))
    if sidecar.suffix.lower() == ".msk" and not head.startswith(_TIFF):
        raise InputError(f"Its mask {sidecar.name} is no TIFF. Move that away.")
    if sidecar.suffix.lower() != ".aux":
        return True
    if head == _ERDAS:
        with rasterio.open(sidecar, driver="HFA") as aux:
            if re.search(r"[/\\]", aux.tags(ns="HFA").get("HFA_DEPENDENT_FILE", "")):
                raise InputError(f"{sidecar.name} names a file elsewhere. Move that away.")
    return head == _ERDAS


def unit_in_sidecars(path: Path) -> str:
    """Return the heights' unit from an ESRI .prj or from FGDC metadata. It is empty if neither
    states one."""
    stated = r'(?is)\bZunits\s+(?!NO\b)([\w.]+)|VERT_?CS\[.*?UNIT\["([^"]+)|<altunits>\s*([^<]+)'
    for file in (path.with_suffix(".prj"), path.with_suffix(".xml"), Path(f"{path}.xml")):
        readable = file.is_file() and file.stat().st_size < 10**7
        if found := readable and re.search(stated, file.read_text(encoding="latin-1")):
            return "".join(found.groups("")).strip()
    return ""


def require_whole_grid(path: Path, rows: int, columns: int) -> None:
    """Refuse an ASCII grid whose values do not match its header. GDAL takes as many values as the
    header asks for, wherever lines end, and reads a word as 0."""
    widths, stray = list[int](), None
    with path.open("rb") as stream:
        for line in stream:
            if not widths and re.match(rb"(?i)\s*(?!nan|null|inf)[a-z]|\s*$", line):
                continue
            count = len(line.rstrip(b"\x1a").split())
            if count:
                widths.append(count)
            if line.translate(None, b"0123456789+-.,eE \t\r\n\x1a"):
                stray = stray or re.search(
                    rb"(?i)(?<!\S)(?![-+]?(nan|null|inf\w*|[\d.,e+-]+)(?!\S))\S+", line
                )
    if stray:
        raise InputError(f"It holds {stray[0][:20].decode('latin-1')!a}, which is no number.")
    if sum(widths) != rows * columns or (rows != columns and widths == [rows] * columns):
        raise InputError(
            f"Its header says ncols {columns} and nrows {rows}, but it holds {sum(widths):,} "
            f"values on {len(widths):,} lines. Mend the header."
        )
