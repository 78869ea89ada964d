"""Choosing where learned policies play if the user does not say. They play in the scenario that
they were trained in, and on the part of a recording that they were not trained on."""

import math
from collections.abc import Iterable
from typing import Any

from relay_gym.policies.record import PolicyRecord
from relay_gym.policies.sources import Source
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.scenario.flags import differences, nearest_preset
from relay_gym.scenario.settings import SETTINGS
from relay_gym.tracks.recording import Tracks

_WEIGHTS = {name for name in SETTINGS if name.endswith("_weight")}
# Policies that differ only in these learned in the same world.
_NOT_OF_THE_WORLD = _WEIGHTS | {"metrics", "shield", "duration", "behaviour"}


def learned_scenarios(sources: Iterable[Source]) -> list[Scenario]:
    """Return the scenario of each policy that states one."""
    scenarios = []
    for source in sources:
        if (scenario := source.scenario) is None:
            continue
        if getattr(source.content, "is_shipped", False):  # so that its return is the published one
            scenario = _as_in_its_preset(scenario, _WEIGHTS)
        if scenario.duration == math.inf:
            scenario = _as_in_its_preset(scenario, ["duration"])
        scenarios.append(scenario)
    return scenarios


def agreed_scenario(scenarios: list[Scenario]) -> Scenario | None:
    """Return the scenario on which all of these agree, or None if they disagree. They may differ in
    their rewards, shields, durations and behaviours, and those settings are then taken from the
    preset."""
    disputed = {name for other in scenarios for name in differences(other, scenarios[0])}
    if not scenarios or disputed - _NOT_OF_THE_WORLD:
        return None
    return _as_in_its_preset(scenarios[0], disputed)


def _as_in_its_preset(scenario: Scenario, names: Iterable[str]) -> Scenario:
    preset = PRESETS[nearest_preset(scenario)[0]]
    of_preset: dict[str, Any] = {name: getattr(preset, name) for name in names}
    return scenario.replace(**of_preset)


def held_out(tracks: Tracks, policies: Iterable[PolicyRecord]) -> Tracks:
    """Return the part of a recording that comes after everything that the policies were trained on.

    That is the whole of it if the user has chosen a window, or if nothing was held out.
    """
    learned = [x.tracks for x in policies if x.tracks and x.tracks["digest"] == tracks.digest]
    if not learned or "window" in tracks.options:
        return tracks
    last_learned, end = max(part["span"][1] for part in learned), tracks.span[1]
    return tracks.between(last_learned + 1e-6, end) if last_learned + 1e-6 < end else tracks
