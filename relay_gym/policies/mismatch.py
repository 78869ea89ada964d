"""The notes that say when a policy plays under other conditions than it was trained in."""

import math
from typing import Any

from relay_gym.core.layout import layout_of
from relay_gym.policies.record import PolicyRecord
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.scenario.cities import RANGES
from relay_gym.scenario.settings import SETTINGS
from relay_gym.scenario.values import RADIO
from relay_gym.tracks.recording import Tracks

# These change the score, the length or the opponent, and not how the world answers an action.
_HARMLESS = {"duration", "heading_deg", "behaviour", "shield", "randomize", "terrain", "metrics"}
_HARMLESS |= {"station_position", "even_starts"}
_RELEVANT = [name for name in SETTINGS if name not in _HARMLESS and not name.endswith("_weight")]
_FITTED_NAMES = {"orbit", "tuned", "residual", "direct", "robust", "drone", "outdoor", "town"}
_FITTED_NAMES |= {"uplink"}
_CITY = PRESETS["city"]  # which the training side states in place of what it draws
_RETUNED = "a baseline that `relay-gym tune` has fitted to this scenario"


def mismatch_note(policy: PolicyRecord, scenario: Scenario, name: str | None = None) -> str | None:
    """Return a sentence that names the settings in which `scenario` lies outside the policy's
    training, or None if there are none."""
    learned = policy.scenario
    if learned is None:
        return None
    ignored = {
        "action_repeat": policy.role != "evader",
        "residual_speed": policy.role != "residual" or policy.authority is not None,
        "frequency_ghz": policy.role == "evader",
        "n_agents": policy.any_team_size,
    }
    changes = []
    for setting in _relevant(learned, scenario):
        if ignored.get(setting):
            continue
        (low, high), (least, most) = learned.span(setting), scenario.span(setting)
        if policy.is_generalist and learned.even_starts and low == getattr(_CITY, setting):
            low, high = RANGES.get(setting, (low, high))
        if (low, high) != (least, most) and not (low != high and low <= least <= most <= high):
            changes.append(_stated(setting, low, high))
    if policy.learned_shielded and not (scenario.shield or policy.shield):
        changes.append("shield=True")
    if not changes:
        return None
    return f"{name or policy.full_name} was trained with {', '.join(changes)}."


def weak_baseline(policy: PolicyRecord, scenario: Scenario, name: str) -> str | None:
    """Return a sentence if a shipped baseline plays far from the scenario that it was fitted to.
    The sentence says what to compare with instead."""
    if not (policy.is_shipped and policy.name in _FITTED_NAMES):
        return None
    home: Scenario = policy.scenario or policy.baseline.home
    changes = [f"terrain={home.terrain}"] if home.terrain and not scenario.terrain else []
    for setting in _relevant(home, scenario):
        if setting in ("action_repeat", "residual_speed"):
            continue
        if _is_far(*home.span(setting), *scenario.span(setting)):
            changes.append(_stated(setting, *home.span(setting)))
    rival = layout_of(scenario).rival
    fair = f"{rival}, which needs no fitting" if rival else _RETUNED
    cause = mismatch_note(policy, scenario, name) or f"{name} was fitted to {', '.join(changes)}."
    return f"Beating {name} here shows little, so compare with {fair}. {cause}" if changes else None


def _relevant(one: Scenario, other: Scenario) -> list[str]:
    """Return the settings in which to compare two scenarios. If only one has a radio, its frequency
    stands for all the radio's settings."""
    return [x for x in _RELEVANT if x not in RADIO or (one.frequency_ghz and other.frequency_ghz)]


def _is_far(low: Any, high: Any, least: Any, most: Any) -> bool:
    """Return whether the range from `least` to `most` reaches more than a tenth beyond the range
    from `low` to `high`."""
    if None in (low, least) or math.inf in (low, least):
        return least != low
    return least < low - 0.1 * abs(low) or most > high + 0.1 * abs(high)


def _stated(setting: str, low: Any, high: Any) -> str:
    if (setting, low) == ("frequency_ghz", None):
        return "no radio"
    return f"{setting}={low}" if low == high else f"{setting}={low} to {high}"


def knows_the_map(policy: PolicyRecord, scenario: Scenario, name: str) -> str | None:
    learned, terrain = policy.scenario, scenario.terrain
    if not (learned and learned.terrain and terrain):
        return None
    from relay_gym.terrain.stored import is_same_survey  # which the plane never needs

    played = [x for x in terrain.maps if not x.is_generated]
    known = [x for x in played if any(is_same_survey(y, x) for y in learned.terrain.maps)]
    if not known:
        return None
    which = "this same map" if len(terrain.maps) == 1 else ", ".join(map(str, known))
    return f"{name} was trained on {which}."


def seen_before(policy: PolicyRecord, tracks: Tracks | None, name: str) -> str | None:
    """Return a sentence if the policy was trained on moments that these tracks replay."""
    learned = policy.tracks
    if tracks is None or learned is None or learned["digest"] != tracks.digest:
        return None
    (first, last), (begin, end) = learned["span"], tracks.span
    if last < begin or end < first:
        return None
    return f"{name} was trained on seconds {first:g} to {last:g} of these same tracks."
