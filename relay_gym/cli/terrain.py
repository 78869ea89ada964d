from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.pictures import draw, require_picture
from relay_gym.errors import InputError
from relay_gym.terrain.loading import load_terrain
from relay_gym.terrain.options import MapReading


@dataclass(frozen=True, kw_only=True)
class Options:
    """Say how a height map is read, and draw it.

    Example: relay-gym terrain city.tif --crop -500 -500 500 500
    """

    file: tyro.conf.Positional[str | None] = None
    """A GeoTIFF or an ESRI ASCII grid."""
    out: Path = Path("terrain.png")
    """The picture."""
    survey: tyro.conf.OmitArgPrefixes[MapReading] = field(default_factory=MapReading)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "terrain", arguments)
    if options.file is None:
        raise InputError("Name the map first: relay-gym terrain FILE")
    require_picture(options.out)
    terrain = load_terrain(options.file, **options.survey.stated())
    print(terrain.summary())
    draw("relay_gym.terrain.plot", terrain, options.out)
