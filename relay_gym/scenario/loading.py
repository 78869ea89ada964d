"""From a preset's name, a TOML file or a mapping to a `Scenario`."""

import dataclasses
import inspect
import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError, choice, refused, require_keywords
from relay_gym.files import PathLike, decode_text, read_limited
from relay_gym.metrics.listing import is_custom
from relay_gym.migrations import migrated
from relay_gym.scenario.settings import SETTINGS, Scenario
from relay_gym.terrain.height_map import GENERATED

ScenarioLike = Scenario | Mapping[str, Any] | PathLike

MAX_FILE_BYTES = 1_000_000

_IDEAL = Scenario(
    relay_speed=math.inf,
    lag=0,
    delay=0,
    bearing_noise_deg=0,
    blind=False,
    link_range=math.inf,
    link_noise=0,
    team_radius=math.inf,
)
PRESETS = {
    "field": Scenario(),
    "ideal": _IDEAL,
    "narrow": Scenario(fov_deg=60, lag=0.3, delay=0.2, team_radius=12),
    "drone": Scenario(relay_speed=10, relay_accel=5, start_near=18, start_far=28),
    "outdoor": Scenario(
        relay_speed=10,
        relay_accel=5,
        start_near=25.1,
        start_far=28,
        sense_distance=15,
        wind=0.5,
        dead_time=0.1,
        range_error=0.4,
        yaw_error_deg=2,
        dropout=0.05,
    ),
    "space": dataclasses.replace(_IDEAL, dimensions=3),
    "town": Scenario(
        dimensions=3,
        terrain=GENERATED["town"],
        agent_speed=3,
        team_radius=12,
        start_near=30,
        start_far=50,
        tilt_deg=45,
        relay_speed=10,
        climb_speed=4,
        relay_accel=5,
        yaw_rate_deg=60,
        residual_speed=10,
        link_range=60,
    ),
}
PRESETS["uplink"] = PRESETS["town"].replace(frequency_ghz=28, link_weight=1, stretch_weight=0.3)
PRESETS["city"] = PRESETS["town"].replace(
    shield=True, even_starts=True, served_weight=1, view_weight=0, link_weight=0
)


def load_scenario(source: ScenarioLike = "field", /, **settings: Any) -> Scenario:
    """Return the scenario that `source` names, with `settings` changed."""
    if isinstance(source, Scenario):
        return source.replace(**settings)
    if isinstance(source, Mapping):
        return Scenario(dimensions=source.get("dimensions", 2)).replace(**{**source, **settings})
    return _read(source)[0].replace(**settings)


def learned_in(settings: Mapping[str, Any]) -> Scenario:
    """Return the scenario that a policy's file holds, without the user's metrics, which the policy
    does not need."""
    scenario = load_scenario(dict(settings))
    return scenario.replace(metrics=[x for x in scenario.metrics if not is_custom(x)])


def stated_in(source: PathLike) -> set[str]:
    """Return the settings that a scenario file sets; none for a preset."""
    return _read(source)[1]


def _read(source: PathLike) -> tuple[Scenario, set[str]]:
    if not isinstance(source, str | os.PathLike):
        raise refused("scenario", source, "a preset's name, a TOML file or a Scenario")
    path = Path(source)
    is_preset = isinstance(source, str) and source.strip().lower() in PRESETS
    if is_preset or not (path.suffix or len(path.parts) > 1 or path.is_file()):
        return PRESETS[choice("scenario", source, PRESETS)], set()
    raw = read_limited(path, "scenario file", MAX_FILE_BYTES)
    try:
        preset, settings = _from_toml(decode_text(raw))
        located = with_map_path(settings, lambda file: str(path.parent / file))
        return preset.replace(**located), set(settings)
    except InputError as error:
        raise InputError(f"In the scenario file {path}: {error}") from None


def with_map_path(settings: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Return the settings with the path of each of their maps changed. Files store those from
    their own folder."""

    def changed(terrain: Any) -> Any:
        if isinstance(terrain, list):
            return list(map(changed, terrain))
        if isinstance(terrain, str) and "." in terrain:
            return change(terrain)
        if isinstance(terrain, dict) and isinstance(terrain.get("file"), str):
            return terrain | {x: change(terrain[x]) for x in ("file", "ground") if terrain.get(x)}
        return terrain

    return (
        settings | {"terrain": changed(settings["terrain"])} if "terrain" in settings else settings
    )


def require_settings(settings: Mapping[str, Any], caller: Any) -> None:
    """Refuse a keyword that is no setting, with spelling hints that cover the `caller`'s own."""
    if settings.keys() - SETTINGS:
        keywords = inspect.signature(caller).parameters.keys() - {"settings"}
        require_keywords(settings, (*sorted(keywords), *SETTINGS))


def scenario_from(scenario: ScenarioLike, settings: dict[str, Any], caller: Any) -> Scenario:
    """Load a scenario with the `settings` that a function of ours was given as keywords."""
    require_settings(settings, caller)
    return load_scenario(scenario, **settings)


def shield_by_default(settings: Mapping[str, Any]) -> bool:
    """Return whether a policy that learned behind the shield gets it: unless shield=False."""
    return bool(settings.get("shield", True))


def _from_toml(text: str) -> tuple[Scenario, dict[str, Any]]:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"Not valid TOML: {error}{_quoted_line(text, error)}.") from None
    if not table:
        raise InputError('It holds no settings. For the defaults, write preset = "field".')
    settings: dict[str, Any] = {}
    for spelling, value in table.items():
        name = spelling.strip().lower().replace("-", "_")
        if name in settings:
            raise InputError(f"{name} is set twice, once as {spelling!r}.")
        if isinstance(value, dict) and name not in ("randomize", "terrain", "metrics"):
            raise InputError(f"[{spelling}] is a table, but settings go at the top level.")
        settings[name] = value
    settings = migrated("scenario", settings, "It")
    return PRESETS[choice("preset", settings.pop("preset", "field"), PRESETS)], settings


def _quoted_line(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1]
    return f", in {line[:80]!r}"
