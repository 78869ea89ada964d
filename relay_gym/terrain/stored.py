"""A map as scenarios, runs and policies store it. None of that is trusted."""

import base64
import filecmp
import functools
import io
import os
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import (
    InputError,
    finite_array,
    refused,
    require_keywords,
    unknown,
    warn_of,
)
from relay_gym.terrain.generating import generate_town
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.height_map import GENERATED, NAMED, SeveralMaps, Terrain, named_map
from relay_gym.terrain.loading import load_terrain
from relay_gym.terrain.options import MAX_CELLS
from relay_gym.terrain.towns import Style

MAX_MAPS = 1_000
_UNRECORDED = "unrecorded"  # the file's digest, for a map that was stored before those were
# What a stored map is not asked, since it was once read without.
_UNASKED: tuple[dict[str, Any], ...] = ({}, {"height_unit": "m"}, {"fill": 0})
_MAX_ARRAY_BYTES = 16 * MAX_CELLS + 1024  # the heights, the ground, and a header


def as_terrain(value: Any) -> Terrain:
    """Return the map that `terrain=` names. It may be a list of maps, an array with its cell, or
    what `stored` gave."""
    if not isinstance(value, list | tuple) or _is_array_with_cell(value):
        return _one_map(value)
    if not 1 <= len(value) <= MAX_MAPS:
        raise InputError(
            f"terrain is a list of {len(value):,} maps. Give from 1 to {MAX_MAPS:,}, such as "
            'terrain=["florence", "munich"].'
        )
    maps = [terrain for entry in value for terrain in _one_map(entry).maps]
    return maps[0] if len(maps) == 1 else SeveralMaps(maps)


def _is_array_with_cell(value: Any) -> bool:
    if not (isinstance(value, tuple) and len(value) == 2):
        return False
    is_cell = np.asarray(value[1], object).size <= 2 and not isinstance(value[1], str | Terrain)
    return is_cell and np.asarray(value[0], object).ndim == 2


def _one_map(value: Any) -> Terrain:
    if isinstance(value, Mapping):
        return _from_table({str(name): x for name, x in value.items()})
    if _is_array_with_cell(value):
        return load_terrain(*value)
    if terrain := named_map(value):
        return terrain
    if isinstance(value, str) and "." not in value and not os.path.exists(value):  # noqa: PTH110
        raise unknown("terrain", value, (*NAMED, "none"))
    if not isinstance(value, str | os.PathLike | Terrain | np.ndarray):
        allowed = "a name, a file, (array, cell) or from load_terrain; or a list of those"
        raise refused("terrain", value, allowed)
    return load_terrain(value)


def _from_table(table: dict[str, Any]) -> Terrain:
    if "maps" in table:
        return as_terrain(table["maps"])
    if "name" in table:
        if not isinstance(name := table["name"], str) or name not in NAMED:
            raise unknown("terrain's name", name, NAMED)
        if name not in GENERATED:
            return NAMED[name]
        origin = finite_array("The terrain's origin", table.get("origin"), (2,))
        return GENERATED[name].under(table.get("layer", 0), complex(*origin))
    table.pop("reading", None)  # with which earlier releases named their rules
    file, digest = table.pop("file", None), table.pop("digest", None)
    file_digest = table.pop("file_digest", _UNRECORDED)
    if digest is None or "heights" in table:
        return _read(file, table)
    if not isinstance(file, str | os.PathLike | None):
        raise refused("The terrain's file", file, "a path")
    path, file_digest = None if file is None else str(file), file_digest and str(file_digest)
    again = functools.partial(_read_again, path, table, str(digest), file_digest)
    return Terrain(str(digest), path, table, again, file_digest)


def _read(file: Any, options: dict[str, Any]) -> Terrain:
    options = dict(options)
    if "town" in options:
        require_keywords(options, ("town", "size", *vars(Style())))
        return generate_town(options.pop("town"), **options)
    if "heights" in options:
        heights, *bare_ground = _unpacked(options.pop("heights"))
        return load_terrain(
            heights, **options | {"ground": bare_ground[0] if bare_ground else None}
        )
    return load_terrain(file, **options)


def _unpacked(text: Any) -> np.ndarray:
    try:
        raw = zlib.decompressobj().decompress(base64.b64decode(text), _MAX_ARRAY_BYTES)
        layers = np.load(io.BytesIO(raw), allow_pickle=False)
        if layers.ndim == 3 and len(layers):
            return layers
    except Exception:  # base64, zlib and NumPy each have their own for bad bytes
        pass
    raise InputError("The terrain's stored heights are damaged. Give the map again, as terrain=.")


def whole_of(terrain: Terrain) -> Any:
    """Describe a map as `stored` does, but with its heights if it came from an array."""
    if isinstance(terrain, SeveralMaps):
        return list(map(whole_of, terrain.maps))
    if terrain.name or terrain.file or "town" in terrain.options:
        return terrain.stored()
    grid, file = terrain.grid, io.BytesIO()
    layers = [_surveyed(grid)]
    if grid.ground is not None and terrain.digest != grid.digest:  # the ground was given
        layers.append(np.where(grid.ground[::-1], layers[0], np.nan))
    np.save(file, np.array(layers))
    return {"cell": grid.cell, "heights": base64.b64encode(zlib.compress(file.getvalue())).decode()}


def _surveyed(grid: Grid) -> np.ndarray:
    """Return the array that a grid was made from."""
    return np.where(False if grid.holes is None else grid.holes, np.nan, grid.heights)[::-1]


def _read_again(
    file: str | None, options: dict[str, Any], digest: str, file_digest: str | None
) -> Grid:
    """Return a stored map as it is read today, unless its file is known to have changed."""
    if file is None and "town" not in options:
        raise InputError("This scenario's terrain was an array. Give it again, as terrain=.")
    if file is not None and not os.path.exists(file):  # noqa: PTH110 (Path raises on a long name)
        raise InputError(f"This scenario's map, {file}, is not here. Give its file as terrain=.")
    is_old = file is not None and file_digest == _UNRECORDED
    terrain = _read_unasked(str(file), options) if is_old else _read(file, options)
    if terrain.digest == digest:
        return terrain.grid
    if not (is_old or (file_digest and file_digest == terrain.file_digest)):
        raise InputError(f"The map {file or 'generated'} has changed since it was stored.")
    doubt = ", or has changed," if is_old else ""
    warn_of(
        f"The map {file} is read differently{doubt} since it was stored. Its scores may differ."
    )
    return terrain.grid


def _read_unasked(file: str, options: dict[str, Any]) -> Terrain:
    errors = []
    for answer in _UNASKED:
        try:
            return load_terrain(file, **{"nodata": "nan"} | answer | options)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def is_same_survey(stored: Terrain, terrain: Terrain) -> bool:
    """Return whether `terrain` is the map that was `stored`, however that was read then."""
    if stored == terrain or not (stored.file and terrain.file):
        return stored == terrain
    crops = (list(x.options.get("crop", ())) for x in (stored, terrain))
    if next(crops) != next(crops):
        return False
    if stored.file_digest != _UNRECORDED:
        return bool(stored.file_digest) and stored.file_digest == terrain.file_digest
    paths = stored.file, terrain.file
    return all(map(os.path.exists, paths)) and filecmp.cmp(*paths, shallow=False)
