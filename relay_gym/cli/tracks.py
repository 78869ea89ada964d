from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tyro

from relay_gym.cli.parsing import WithReading, parse
from relay_gym.errors import InputError, MissingExtraError, require_extra
from relay_gym.files import atomic, require_writable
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
    if options.out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--out {options.out} must be a .png, an .svg or a .pdf file.")
    require_writable(options.out)
    tracks = load_tracks(options.files, **options.reading.stated())
    print(summary(tracks, options.settings))
    try:
        require_extra("render", "matplotlib")
    except MissingExtraError as error:
        print(f"Nothing was drawn. {error}")
        return
    from relay_gym.tracks.plot import plot

    with atomic(options.out) as scratch:
        plot(tracks).savefig(scratch, dpi=100)
    print(f"Drew {options.out}")
