from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from relay_gym.cli.parsing import WithReading, parse
from relay_gym.cli.pictures import checked_picture, draw
from relay_gym.errors import InputError
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.summary import summary


@dataclass(frozen=True, kw_only=True)
class Options(WithReading):
    """Say what was understood of recorded tracks, draw them, and suggest settings that fit.

    Example: relay-gym tracks hike-a.gpx hike-b.gpx --n-agents 2

      FILE ...                 delimited text or GPX
      --out FILE               the picture
      --fps N, --scale N       frames a second, and metres in a unit
      --columns FIELD NAME ... the column of any of: time date frame id x y lat lon
      --scenario NAME          the preset or TOML file that the suggestions start from

    Any setting of the scenario is an option too, such as --n-agents 5.
    """

    files: tyro.conf.Positional[tuple[str, ...]] = ()
    """Delimited text or GPX."""
    out: Path | None = None
    """The picture. By default, tracks.png."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "tracks", arguments)
    if not options.files:
        raise InputError("Name the track files first: relay-gym tracks FILE ...")
    out = checked_picture(options.out, Path("tracks.png"))
    tracks = load_tracks(options.files, **options.reading.stated())
    print(summary(tracks, options.settings))
    draw("relay_gym.tracks.plot", tracks, out)
