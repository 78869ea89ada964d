"""Each file to its reader, by its suffix."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError
from relay_gym.files import decode_text, read_limited
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.delimited import delimited_table
from relay_gym.tracks.reading.gpx import read_gpx
from relay_gym.tracks.reading.records import frame_table, json_table
from relay_gym.tracks.reading.samples import MAX_BYTES, Samples
from relay_gym.tracks.reading.table import TrackTable, samples_of

_JSON = (".json", ".jsonl", ".ndjson", ".geojson")
_PACKED = dict.fromkeys((".xlsx", ".xls", ".ods"), "a workbook")
_PACKED |= dict.fromkeys((".zip", ".gz", ".kmz"), "an archive") | {".xml": "XML"}
_GPSBABEL = {".kml": "kml", ".tcx": "gtrnctr", ".fit": "garmin_fit", ".nmea": "nmea"}


def table_in(file: str, reading: Reading) -> TrackTable:
    """Return the table of any file that is not GPX."""
    suffix = Path(file).suffix.lower()
    raw = read_limited(file, "track file", MAX_BYTES)
    if suffix in _PACKED:
        raise InputError(f"It is {_PACKED[suffix]}. Save it, or unpack it, as CSV or GPX.")
    if suffix in _GPSBABEL:
        words = [
            "gpsbabel",
            "-t",
            "-i",
            _GPSBABEL[suffix],
            "-f",
            file,
            "-o",
            "gpx",
            "-F",
            "track.gpx",
        ]
        raise InputError(
            f"It is {suffix[1:].upper()}, which is not read. Convert it to GPX: {shlex.join(words)}"
        )
    return (
        json_table(decode_text(raw)) if suffix in _JSON else delimited_table(raw, reading.columns)
    )


def is_gpx(file: str) -> bool:
    return Path(file).suffix.lower() == ".gpx"


def read_files(files: Sequence[str], reading: Reading) -> list[Samples]:
    if not files:
        raise InputError("tracks is empty: give at least one file.")
    if sum(Path(file).stat().st_size for file in files if Path(file).is_file()) > MAX_BYTES:
        raise InputError(f"The tracks are larger than the limit of {MAX_BYTES:,} bytes.")
    stems, parts = [Path(file).stem for file in files], []
    for file, stem in zip(files, stems, strict=True):
        name = stem if stems.count(stem) == 1 else file  # of its agent, if it names none
        try:
            if is_gpx(file):
                parts.append(read_gpx(read_limited(file, "track file", MAX_BYTES), name, reading))
            else:
                parts.append(samples_of(table_in(file, reading), name, reading))
        except InputError as error:
            raise InputError(f"In the track file {file}: {error}") from None
        parts[-1].source = file
    return parts


def read_frame(frame: Any, reading: Reading) -> list[Samples]:
    """Read a pandas DataFrame as if it were a file."""
    return [samples_of(frame_table(frame), "agent", reading)]
