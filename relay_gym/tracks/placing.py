"""Putting a recording on a terrain, and saying how well the two belong together."""

import contextlib
import dataclasses
from typing import NamedTuple

import numpy as np

from relay_gym.errors import InputError
from relay_gym.terrain.height_map import Terrain
from relay_gym.tracks.recording import Tracks

_MOST_OFF, _MOST_INSIDE = 0.2, 0.3  # shares of the samples
_CHANCE = 0.75  # of the share inside that a track laid down anywhere would have


class Placed(NamedTuple):
    tracks: Tracks  # in the terrain's world frame
    ground: np.ndarray  # under each row or, off walkable ground, under the last that was on it
    note: str | None


def placed(tracks: Tracks, terrain: Terrain | None) -> Placed:
    if terrain and terrain.name == "flat":
        return Placed(tracks, np.zeros(len(tracks.points)), None)
    if terrain is None or terrain.is_generated:
        raise InputError(
            "In three dimensions, tracks need the ground that they were recorded on: give "
            'terrain="flat", or a map of the place.'
        )
    key = "placed", terrain.digest, terrain.grid.bounds
    if key not in tracks._cut:
        tracks._cut[key] = _placed(tracks, terrain)
    return tracks._cut[key]


def _placed(tracks: Tracks, terrain: Terrain) -> Placed:
    (east, north), real = np.array(terrain.size) / 2, np.isfinite(tracks.times)
    options = []
    for how, points in _readings(tracks, terrain).items():
        on_map = (np.abs(points.real) <= east) & (np.abs(points.imag) <= north)
        points = np.where(np.isfinite(points), points, 1e9)
        walkable = on_map & terrain.walkable(points.real, points.imag)
        options.append((-walkable[real].mean(), how, points, on_map, walkable))
    _, how, points, on_map, walkable = min(options, key=lambda option: option[0])
    off, inside = (~on_map)[real].mean(), (on_map & ~walkable)[real].mean()
    note = f"Placed on {terrain} {how}, {off:.1%} of the samples are off the map"
    note += f", and {inside:.1%} off walkable ground."
    by_chance = _CHANCE * np.mean(terrain.tables.footing == 0)
    if off > _MOST_OFF or inside > min(_MOST_INSIDE, max(by_chance, 0.1)):
        raise InputError(
            f"The tracks and the map do not belong together. {note} Check both with "
            "`relay-gym tracks` and `relay-gym terrain`. No ground under a tree is walkable, so "
            'for a walk under trees give a map of the bare ground, or terrain="flat".'
        )
    last = np.maximum.accumulate(np.where(walkable, np.arange(len(points)), walkable.argmax()))
    ground = terrain.height(points.real[last], points.imag[last])
    return Placed(dataclasses.replace(tracks, points=points), ground, note)


def _readings(tracks: Tracks, terrain: Terrain) -> dict[str, np.ndarray]:
    """Give the points in the world frame, once for each thing that their coordinates could mean."""
    points = tracks.points

    def from_crs(crs: str | None) -> np.ndarray:
        east, north = terrain.from_crs(crs, points.real, points.imag)
        return east + 1j * north

    if tracks.centre is not None:
        local = "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*tracks.centre)
        try:
            return {"by latitude and longitude": from_crs(local)}
        except InputError as error:
            raise InputError(
                f"The tracks are in degrees. {error} Or give them in metres."
            ) from None
    readings = {"in metres from its middle": points}
    with contextlib.suppress(InputError):  # it has none, or these points are not in it
        readings["by the map's own coordinates"] = from_crs(None)
    return readings
