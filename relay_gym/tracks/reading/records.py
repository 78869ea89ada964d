"""Tables that are not text: a DataFrame, and JSON records."""

import json
from typing import Any

import pandas as pd

from relay_gym.errors import InputError
from relay_gym.tracks.reading.names import columns_of
from relay_gym.tracks.reading.samples import require_few_enough
from relay_gym.tracks.reading.table import TrackTable


def frame_table(frame: Any) -> TrackTable:
    require_few_enough(len(frame), "The DataFrame")

    def cells(places: set[int]) -> tuple[pd.DataFrame, int]:
        texts = {k: frame.iloc[:, k].astype(str).fillna("").to_numpy(object) for k in places}
        return pd.DataFrame(texts, dtype=object), 0

    return TrackTable(columns_of([str(name) for name in frame.columns]), cells)


def _lists_in(record: Any) -> list[str]:
    fields = record.items() if isinstance(record, dict) else ()
    found = [(len(v), k) for k, v in fields if isinstance(v, list) and v and isinstance(v[0], dict)]
    return [name for _, name in sorted(found, reverse=True)]


def json_table(text: str) -> TrackTable:
    """Read a JSON list of records, or a record on each line. Each is a sample, or a frame that
    lists samples."""
    try:
        try:
            records = json.loads(text)
        except ValueError:
            records = [json.loads(line) for line in text.splitlines() if line.strip()]
        outer = _lists_in(records)
        records = records[outer[0]] if outer else records
        if not (isinstance(records, list) and records):
            raise TypeError
        if inner := [name for record in records for name in _lists_in(record)]:
            records = [
                frame | {inner[0]: None} | member
                for frame in records
                for member in frame.get(inner[0]) or ()
            ]
        frame = pd.json_normalize(records)
        if "geometry.coordinates" in frame:  # GeoJSON's points
            frame.columns = frame.columns.str.removeprefix("properties.")
            frame["lon"], frame["lat"] = (
                frame["geometry.coordinates"].str[k].astype(float) for k in (0, 1)
            )
    except (ValueError, TypeError, AttributeError, NotImplementedError, RecursionError):
        raise InputError(
            "It is not whole JSON, or not a list of samples. For another layout, put its times, "
            "ids and positions in a pandas DataFrame for load_tracks."
        ) from None
    unread = dict.fromkeys(name for lists in (outer, inner) for name in lists if name != lists[0])
    return frame_table(frame)._replace(unread=tuple(f"the list {name[:40]!a}" for name in unread))
