"""Each file to its reader."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError
from relay_gym.files import decode_text, read_limited
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.columns import find_columns
from relay_gym.tracks.reading.delimited import read_delimited, samples_of
from relay_gym.tracks.reading.gpx import read_gpx
from relay_gym.tracks.reading.samples import MAX_BYTES, Samples, require_few_enough

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip",
    b"\x1f\x8b": "gzip",
    b"\xd0\xcf\x11\xe0": "a workbook",
}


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
            for mark, kind in _NOT_TEXT.items():
                if raw.startswith(mark):
                    raise InputError(f"It is {kind}. Save it, or unpack it, as CSV or GPX.")
            is_xml = decode_text(raw[:1024]).lstrip().startswith("<")
            parts.append((read_gpx if is_xml else read_delimited)(raw, name, reading))
        except InputError as error:
            raise InputError(f"In the track file {file}: {error}") from None
        parts[-1].source = file
    return parts


def read_frame(frame: Any, reading: Reading) -> list[Samples]:
    """A pandas DataFrame, as if it were a file."""
    require_few_enough(len(frame), "The DataFrame")
    columns = find_columns([str(name) for name in frame.columns], reading)
    if columns is None:
        raise InputError(
            f"None of the columns {list(frame.columns)[:12]} is a position. Give columns=."
        )
    cells = {field: frame.iloc[:, c.place].astype(str).fillna("") for field, c in columns.items()}
    return [samples_of(cells, columns, "agent", reading, None, "")]
