"""Reading again the tracks that a run or a spec has recorded by their files and their digest."""

import contextlib
import dataclasses
import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.source import read_tracks
from relay_gym.tracks.recording import Tracks

_MOST_READINGS = 500


def read_again(
    files: Sequence[str], options: Mapping[str, Any], digest: str, columns: Mapping[str, str] | None
) -> Tracks:
    """Return the tracks with this digest, or say that the files no longer give them.

    `columns` are those that were taken. Where they were not recorded, the candidates are tried.
    """
    changes: Iterator[dict[str, Any]] = iter([{}, {"columns": columns}] if columns else [{}])
    if columns is None:
        changes = itertools.chain(changes, _candidates(files, options))
    for change in itertools.islice(changes, _MOST_READINGS):
        for as_is in (False, True):
            with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
                tracks = read_tracks(list(files), Reading.of({**options, "as_is": as_is, **change}))
                if tracks.digest == digest:
                    return dataclasses.replace(tracks, options=dict(options) | change)
    missing = [file for file in files if not Path(file).is_file()]
    raise InputError(
        f"The tracks in {', '.join(missing or files)} "
        + ("are not here." if missing else "have changed since they were stored.")
    )


def _candidates(files: Sequence[str], options: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the options that stand for each choice that an earlier release could have made."""
    from relay_gym.tracks.reading.columns import AXES, pairs_among
    from relay_gym.tracks.reading.files import is_gpx, table_in

    given, columns = dict(options.get("columns", {})), []
    with contextlib.suppress(InputError, StopIteration):
        file = next(file for file in files if not is_gpx(file))
        columns = table_in(file, Reading.of(dict(options))).columns
    others = [column for column in columns if column.field not in ("x", "y", "lat", "lon")]
    ids = [{}, {"id": "none"}, *({"id": str(x.place + 1)} for x in others)]
    times = [{}, *({"frame" if x.field == "frame" else "time": str(x.place + 1)} for x in others)]
    places: list[dict[str, str]] = [{}]
    for axes in AXES:
        numbered = ([str(x.place + 1) for x in pair] for pair in pairs_among(columns, axes))
        places += [dict(zip(axes, pair, strict=True)) for pair in numbered]
    units: list[dict[str, Any]] = [{}, {"time_unit": "hhmmss"}, {"scale": 1e-7}]
    choices = itertools.product(ids[:40], times[:40], places[:10], units)
    for *chosen, unit in sorted(choices, key=lambda choice: sum(map(bool, choice))):
        yield {"columns": chosen[0] | chosen[1] | chosen[2] | given} | unit
