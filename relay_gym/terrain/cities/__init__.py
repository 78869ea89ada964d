"""The maps of the six real cities that ship with the package. NOTICE.md gives their licences."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from relay_gym.terrain.grid import Grid


class City(NamedTuple):
    title: str
    digest: str  # stated here, so that a scenario can name a city without reading its file
    credit: str


_PLATEAU = "Project PLATEAU, MLIT Japan (CC BY 4.0)"
_OSM = "© OpenStreetMap contributors (ODbL)"
CITY_MAPS = {
    "tokyo_koenji": City("Koenji", "77b75236aca0fb42", _PLATEAU),
    "tokyo_shinjuku": City("Shinjuku", "b185a3963863143a", _PLATEAU),
    "new_york": City("New York", "7bfbe31b26782eb4", _OSM),
    "florence": City("Florence", "bf0b9fdeebd9107f", _OSM),
    "munich": City("Munich", "4a9cc8b9bfad159b", _OSM),
    "bilbao": City("Bilbao", "b8edaf094cfb3523", "PNOA-LiDAR, IGN Spain (CC BY 4.0)"),
}
CITIES = tuple(CITY_MAPS)


def title_of(name: str) -> str:
    """Return the heading of a city's column. Any other name is its own."""
    return CITY_MAPS[name].title if name in CITY_MAPS else name


@functools.cache
def read_city(name: str) -> "Grid":
    """Return a city's grid. Its file holds the walkable ground too, so that no change to how we
    read a survey can move a score."""
    from relay_gym.terrain.grid import Grid

    with np.load(Path(__file__).with_name(f"{name}.npz")) as stored:
        heights, ground, crs = stored["heights"], stored["ground"], str(stored["crs"])
        cell, bounds = tuple(stored["cell"].tolist()), tuple(stored["bounds"].tolist())
    heights.flags.writeable = False
    holes = np.zeros(heights.shape, bool)
    return Grid(heights, cell, holes, "metres", crs, bounds, ground=ground, north="true north")
