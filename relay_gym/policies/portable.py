"""What a policy's file records about where it was trained. People share such files, so a map or a
recording is stored as its name and digest, without the folders of the machine that made it."""

import contextlib
from pathlib import Path, PureWindowsPath
from typing import Any

from relay_gym.errors import InputError
from relay_gym.migrations import read_stored
from relay_gym.policies.names import RUN_FILE
from relay_gym.scenario import Scenario
from relay_gym.scenario.loading import learned_in, with_map_path

# From a policy's file: its run, the run of a checkpoint, and a stage of a league.
_RUN_FOLDERS = (".", "..", "round-1/relay")


def _file_name(path: str) -> str:
    return PureWindowsPath(path).name  # which splits at either kind of slash


def portable_origin(scenario: Scenario, tracks: dict[str, Any] | None) -> dict[str, Any]:
    """Return the `scenario` and `tracks` of a policy's file."""
    if tracks:
        tracks = tracks | {"files": list(map(_file_name, tracks["files"]))}
    return {"scenario": with_map_path(scenario.to_dict(), _file_name), "tracks": tracks}


def located_scenario(settings: dict[str, Any], policy_file: Path) -> Scenario:
    """Return a policy's stored scenario, with the path of its map filled in. We look for the map
    where the policy's run says it is, and then beside the policy's file. Its digest is checked when
    it is read."""

    def located(file: str) -> str:
        places = [*_maps_of_run(policy_file.parent), policy_file.with_name(_file_name(file))]
        found = (place for place in places if place.name == _file_name(file) and place.is_file())
        return str(next(found, file))

    return learned_in(with_map_path(settings, located))


def _maps_of_run(folder: Path) -> list[Path]:
    for run in (folder / name for name in _RUN_FOLDERS):
        if (run / RUN_FILE).is_file():
            with contextlib.suppress(InputError, KeyError, TypeError, AttributeError):
                terrain = read_stored("run", run / RUN_FILE)["scenario"]["terrain"]
                listed = terrain if isinstance(terrain, list) else [terrain]
                read = (x for x in listed if isinstance(x, dict))
                return [run / x[key] for x in read for key in ("file", "ground") if x.get(key)]
    return []
