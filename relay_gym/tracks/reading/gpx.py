"""GPX. It is read as a stream, and no entity or outside file is ever looked up."""

import dataclasses
import re

import defusedxml
import numpy as np
import pandas as pd
from defusedxml import ElementTree

from relay_gym.errors import InputError
from relay_gym.files import decode_text
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.dates import dated_time
from relay_gym.tracks.reading.numbers import numbers
from relay_gym.tracks.reading.samples import Samples, require_few_enough, scaled


class _Points:
    """The parser's target: it keeps each track point, and builds no tree."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []  # longitude, latitude and time
        self.tracks: list[int] = []  # each row's
        self.names: list[str] = []
        self._open: list[str] = []
        self._text = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        self._open.append(tag)
        self._text = ""
        if tag == "trkpt" and self.names:
            self.rows.append([attributes.get("lon", ""), attributes.get("lat", ""), ""])
            self.tracks.append(len(self.names) - 1)
        elif tag == "trk":
            self.names.append("")

    def data(self, text: str) -> None:
        self._text += text[:200] if len(self._text) < 200 else ""

    def end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "time" and self._open[-1:] == ["trkpt"] and self.rows:
            self.rows[-1][2] = self._text.strip()
        elif tag == "name" and self._open[-1:] == ["trk"]:
            self.names[-1] = self._text.strip()


def read_gpx(raw: bytes, name: str, reading: Reading) -> Samples:
    require_few_enough(raw.count(b"<trkpt"), "It")
    points = _Points()
    parser = ElementTree.DefusedXMLParser(target=points)
    # Its own handlers go straight to expat, past a layer that would double the time.
    expat = parser.parser
    expat.StartElementHandler, expat.EndElementHandler = points.start, points.end
    expat.ordered_attributes = False
    try:
        # Decoded here, since the declared encoding is often not the one that it was saved in.
        parser.feed(re.sub(r"^\s*<\?xml.*?\?>", "", decode_text(raw), count=1))
        parser.close()
    except defusedxml.DefusedXmlException:
        raise InputError("It declares XML entities, which GPX has no use for.") from None
    except ElementTree.ParseError as error:
        raise InputError(f"It is not whole XML: {error}.") from None
    if not points.rows and not re.search(r"<(\w+:)?gpx\b", decode_text(raw[:65536])):
        raise InputError("It is XML, but not GPX. Write its times, ids and positions as CSV.")
    if not any(time for *_, time in points.rows):
        raise InputError(
            "It has no track point with a time. Routes and waypoints cannot be replayed."
        )
    lon, lat, times = (pd.Series(column, dtype=object) for column in zip(*points.rows, strict=True))
    places = scaled(numbers(lon, "."), numbers(lat, "."), (1.0,))
    tracks = np.array(points.tracks)
    samples = Samples(name, [name], 0 * tracks, np.empty(0), places, geographic=True)
    dated_time(times, dataclasses.replace(reading, timezone="UTC"), samples)  # as GPX prescribes
    samples.used.clear()
    samples.units += ["degrees", "time as a date with a zone"]
    spans = (
        pd.Series(samples.seconds).groupby(tracks).agg(["min", "max"]).dropna().sort_values("min")
    )
    if (spans["min"].to_numpy()[1:] < spans["max"].cummax().to_numpy()[:-1]).any():
        # Tracks at the same time are several agents; one after another, they are one.
        track_names = points.names
        samples.names = [
            n if n and track_names.count(n) == 1 else f"{name}/{k + 1}"
            for k, n in enumerate(track_names)
        ]
        samples.agents = tracks
    return samples
