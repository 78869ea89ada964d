from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from relay_gym.cli.parsing import parse
from relay_gym.cli.pictures import checked_picture, draw
from relay_gym.errors import InputError
from relay_gym.scenario import load_scenario
from relay_gym.terrain.loading import load_terrain
from relay_gym.terrain.options import MapReading


@dataclass(frozen=True, kw_only=True)
class Options:
    """Say how a height map is read, and draw it, or a station's coverage over it.

    Example: relay-gym terrain city.tif --crop -500 -500 500 500

      FILE                 a GeoTIFF or an ESRI ASCII grid; outlines of buildings; a city; or town
      --out FILE           the picture
      --crop W S E N       the part to read, in metres from the middle
      --coverage HEIGHT    draw a station's SNR at this height above the ground
    """

    file: tyro.conf.Positional[str | None] = None
    """A GeoTIFF or an ESRI ASCII grid; outlines of buildings; a city; or town."""
    out: Path | None = None
    """The picture. By default, terrain.png."""
    coverage: float | None = None
    """Draw the station's SNR at this height above the ground. With --station-position, 30."""
    station_position: tuple[float, ...] = ()
    """The station's x and y, and z if that is not the top of the usual mast. By default, it stands
    on walkable ground near the map's middle."""
    scenario: str = "uplink"
    """A preset or a TOML file, for the radio's settings."""
    frequency_ghz: float | None = None
    """In place of that scenario's."""
    survey: tyro.conf.OmitArgPrefixes[MapReading] = field(default_factory=MapReading)


def main(arguments: Sequence[str]) -> None:
    options = parse(Options, "terrain", arguments)
    if options.file is None:
        raise InputError("Name the map first: relay-gym terrain FILE")
    out = checked_picture(options.out, Path("terrain.png"))
    terrain = load_terrain(options.file, **options.survey.stated())
    print(terrain.summary())
    if options.coverage is None and not options.station_position and not options.frequency_ghz:
        return draw("relay_gym.terrain.plot", terrain, out)
    from relay_gym.core.radio.coverage import coverage_of

    scenario = load_scenario(options.scenario)
    scenario = scenario.replace(frequency_ghz=options.frequency_ghz or scenario.frequency_ghz or 28)
    height = 30 if options.coverage is None else options.coverage
    coverage = coverage_of(terrain, scenario, options.station_position, height)
    print(f"{'Coverage':<11}{coverage}")
    draw("relay_gym.core.radio.plot", coverage, out)
