"""Each file to its reader."""

import re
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
from relay_gym.tracks.reading.table import samples_of

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip, such as KMZ",
    b"\x1f\x8b": "gzip",
    b"\xd0\xcf\x11\xe0": "a workbook",
}
# For each format that GPSBabel converts: its name there, and what gives it away.
_CONVERTED = {
    "KML": ("kml", r"(?s)\s*<.*?\bkml[\s>]"),
    "TCX": ("gtrnctr", r"(?s)\s*<.*?TrainingCenterDatabase"),
    "NMEA": ("nmea", r"(?s)(.*\n)?\$G[A-Z](RMC|GGA|GLL|GSV|GSA),"),
}


def _read(raw: bytes, file: str, name: str, reading: Reading) -> Samples:
    for mark, kind in _NOT_TEXT.items():
        if raw.startswith(mark):
            raise InputError(f"It is {kind}. Save it, or unpack it, as CSV or GPX.")
    head = decode_text(raw[:2048])
    others = [
        (kind, code)
        for kind, (code, mark) in _CONVERTED.items()
        if re.match(mark, head) and "<gpx" not in head
    ]
    for kind, code in [("FIT", "garmin_fit")] if raw[8:12] == b".FIT" else others:
        command = shlex.join(
            ["gpsbabel", "-t", "-i", code, "-f", file, "-o", "gpx", "-F", "track.gpx"]
        )
        raise InputError(f"It is {kind}, which is not read. Convert it to GPX: {command}")
    if head.lstrip().startswith("<"):
        return read_gpx(raw, name, reading)
    if re.match(r'\s*(\[\s*)?\{\s*"', head):
        try:
            return samples_of(json_table(decode_text(raw)), name, reading)
        except InputError as error:
            cure = "put its times, ids and positions in a pandas DataFrame for load_tracks"
            raise InputError(f"Read as JSON: {error} Failing that, {cure}.") from None
    return samples_of(delimited_table(raw, reading), name, reading)


def read_files(files: Sequence[str], reading: Reading) -> list[Samples]:
    if not files:
        raise InputError("tracks is empty: give at least one file.")
    if sum(Path(file).stat().st_size for file in files if Path(file).is_file()) > MAX_BYTES:
        raise InputError(f"The tracks are larger than the limit of {MAX_BYTES:,} bytes.")
    stems, parts = [Path(file).stem for file in files], []
    for file, stem in zip(files, stems, strict=True):
        raw = read_limited(file, "track file", MAX_BYTES)
        name = stem if stems.count(stem) == 1 else file  # of its agent, if it names none
        try:
            parts.append(_read(raw, file, name, reading))
        except InputError as error:
            raise InputError(f"In the track file {file}: {error}") from None
        parts[-1].source = file
    return parts


def read_frame(frame: Any, reading: Reading) -> list[Samples]:
    """A pandas DataFrame, as if it were a file."""
    return [samples_of(frame_table(frame), "agent", reading)]
