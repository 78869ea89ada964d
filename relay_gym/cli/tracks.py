from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from relay_gym.cli.parsing import WithReading, parse
from relay_gym.cli.pictures import draw, require_picture
from relay_gym.errors import InputError
from relay_gym.tracks.loading import load_tracks
from relay_gym.tracks.summary import summary


@dataclass(frozen=True, kw_only=True)
class Options(WithReading):
    """Say what was understood of recorded tracks, draw them, and suggest settings that fit.

    Example: relay-gym tracks hike-a.gpx hike-b.gpx --n-agents 2
    """

    files: tyro.conf.Positional[tuple[str, ...]] = ()
    """Delimited text or GPX."""
    out: Path = Path("tracks.png")
    """The picture."""


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "tracks", arguments)
    if not options.files:
        raise InputError("Name the track files first: relay-gym tracks FILE ...")
    require_picture(options.out)
    tracks = load_tracks(options.files, **options.reading.stated())
    print(summary(tracks, options.settings))
    draw("relay_gym.tracks.plot", tracks, options.out)
