"""A map as scenarios, runs and policies store it. None of that is trusted."""

import base64
import contextlib
import functools
import io
import os
import warnings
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
    whole_number,
)
from relay_gym.terrain.generating import generate_town
from relay_gym.terrain.grid import Grid
from relay_gym.terrain.height_map import GENERATED, NAMED, READING, SeveralMaps, Terrain, named_map
from relay_gym.terrain.loading import load_terrain, loaded
from relay_gym.terrain.options import MAX_CELLS, Rules
from relay_gym.terrain.towns import Style

MAX_MAPS = 1_000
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
    file, digest, version = (table.pop(name, None) for name in ("file", "digest", "reading"))
    if digest is None or "heights" in table:
        return _read(file, table)
    if not isinstance(file, str | os.PathLike | None):
        raise refused("The terrain's file", file, "a path")
    path = None if file is None else str(file)
    version = READING if "town" in table else 1 if version is None else version
    version = whole_number("reading", version, 1, READING)
    again = functools.partial(_read_again, path, table, str(digest), version)
    return Terrain(str(digest), path, table, again, version)


def _read(file: Any, options: dict[str, Any]) -> Terrain:
    options = dict(options)
    if "town" in options:
        require_keywords(options, ("town", "size", *vars(Style())))
        return generate_town(options.pop("town"), **options)
    if "heights" in options:
        heights, *bare = _unpacked(options.pop("heights"))
        return load_terrain(heights, **options | {"ground": bare[0] if bare else None})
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
    """As `stored`, but a map that came from an array brings its heights."""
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
    """The array that it was made from."""
    return np.where(False if grid.holes is None else grid.holes, np.nan, grid.heights)[::-1]


def _read_again(file: str | None, options: dict[str, Any], digest: str, version: int) -> Grid:
    if file is None and "town" not in options:
        raise InputError("This scenario's terrain was an array. Give it again, as terrain=.")
    if file is not None and not os.path.exists(file):  # noqa: PTH110 (Path raises on a long name)
        raise InputError(f"This scenario's map, {file}, is not here. Give its file as terrain=.")
    problem = InputError(f"The map {file or 'generated'} has changed since it was stored.")
    for rules in (Rules.FIRST,) if version < READING else (Rules.TODAY, Rules.NO_TEXT):
        try:
            terrain = _read(None, options) if "town" in options else loaded(file, options, rules)
        except InputError as error:
            problem = problem if rules is Rules.NO_TEXT else error
            continue
        if terrain.digest == digest:
            warn_of(terrain.caveat, _unread_note(file) * (rules is Rules.NO_TEXT))
            return terrain.grid
    raise problem


def _unread_note(file: str | None) -> str:
    return (
        f"The map {file} was stored without the .prj or the world file beside it, and is still "
        "read so. Its scale or its north is wrong. To mend that, give its file as terrain=."
    )


def is_same_survey(stored: Terrain, terrain: Terrain) -> bool:
    """Whether `terrain`, read by the rules of some release, is the map that was `stored`."""
    if stored == terrain or stored.name or terrain.name or "town" in terrain.options:
        return stored == terrain
    source = terrain.file or _surveyed(terrain.grid)
    options = terrain.options if terrain.file else {"cell": terrain.cell}
    surface = {name: value for name, value in options.items() if name != "ground"}
    if stored._reading < READING:
        tries = [(Rules.FIRST, surface)]
    else:
        tries = [(Rules.TODAY, options)] * (terrain._reading < READING)
        tries += [(Rules.NO_TEXT, options)] * bool(terrain.file and stored.file)
    for rules, own in tries:
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            if loaded(source, own, rules) == stored:
                return True
    return False
