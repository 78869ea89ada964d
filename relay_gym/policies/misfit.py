"""Saying when a policy plays outside what it learned."""

import math
from typing import Any, cast

from relay_gym.core.layout import layout_of
from relay_gym.policies.base import Policy, traits_of
from relay_gym.policies.shielded import base_of
from relay_gym.scenario import Scenario
from relay_gym.scenario.settings import SETTINGS
from relay_gym.scenario.values import RADIO
from relay_gym.tracks.recording import Tracks

# These change the score, the length or the opponent, and not how the world answers an action.
_HARMLESS = {"duration", "heading_deg", "behaviour", "shield", "randomize", "terrain", "metrics"}
_HARMLESS |= {"station_position"}
_RELEVANT = [name for name in SETTINGS if name not in _HARMLESS and not name.endswith("_weight")]
_FITTED_NAMES = {"orbit", "tuned", "residual", "direct", "robust", "drone", "outdoor", "town"}
_FITTED_NAMES |= {"uplink"}
_RETUNED = "a baseline that `relay-gym tune` has fitted to this scenario"


def _learned_in(policy: Policy) -> Scenario | None:
    traits = traits_of(policy)
    learned = traits.tuned_for if traits.kind else policy.scenario
    return learned if isinstance(learned, Scenario) else None


def misfit(given: Policy, scenario: Scenario, name: str | None = None) -> str | None:
    """A sentence on the settings that `scenario` takes outside those of the policy's training."""
    policy = base_of(given)
    traits, learned = traits_of(policy), _learned_in(policy)
    if learned is None:
        return None
    ignored = {
        "action_repeat": policy.role != "evader",
        "residual_speed": policy.role != "residual" or traits.authority is not None,
        "frequency_ghz": policy.role == "evader",
        "n_agents": traits.per_agent,
    }
    changes = []
    for setting in (x for x in _relevant(learned, scenario) if not ignored.get(x)):
        (low, high), (least, most) = learned.span(setting), scenario.span(setting)
        if (low, high) != (least, most) and not (low != high and low <= least <= most <= high):
            changes.append(_stated(setting, low, high))
    shielded = scenario.shield or traits_of(given).shielded
    if learned.shield and not shielded and policy.role != "evader":
        changes.append("shield=True")
    if not changes:
        return None
    return f"{name or given.name} was trained with {', '.join(changes)}."


def weak_baseline(given: Policy, scenario: Scenario, name: str) -> str | None:
    """A sentence if one of ours plays far from its home, with what to compare with there."""
    policy = base_of(given)
    if policy.name not in _FITTED_NAMES or not traits_of(policy).compiled:
        return None
    home = cast(Scenario, getattr(policy, "home", policy.scenario))
    changes = [f"terrain={home.terrain}"] * bool(home.terrain and not scenario.terrain)
    for setting in (
        x for x in _relevant(home, scenario) if x not in ("action_repeat", "residual_speed")
    ):
        if _is_far(*home.span(setting), *scenario.span(setting)):
            changes.append(_stated(setting, *home.span(setting)))
    rival = layout_of(scenario).rival
    fair = f"{rival}, which needs no fitting" if rival else _RETUNED
    cause = misfit(given, scenario, name) or f"{name} was fitted to {', '.join(changes)}."
    return f"Beating {name} here shows little, so compare with {fair}. {cause}" if changes else None


def _relevant(one: Scenario, other: Scenario) -> list[str]:
    """Where only one has a radio, its frequency says it all."""
    return [x for x in _RELEVANT if x not in RADIO or (one.frequency_ghz and other.frequency_ghz)]


def _is_far(low: Any, high: Any, least: Any, most: Any) -> bool:
    """Whether a span goes over a tenth beyond the one from `low` to `high`."""
    if None in (low, least) or math.inf in (low, least):
        return least != low
    return least < low - 0.1 * abs(low) or most > high + 0.1 * abs(high)


def _stated(setting: str, low: Any, high: Any) -> str:
    if (setting, low) == ("frequency_ghz", None):
        return "no radio"
    return f"{setting}={low}" if low == high else f"{setting}={low} to {high}"


def doubts(policy: Policy, scenario: Scenario) -> list[str]:
    """What to warn of, where there are no notes."""
    return [note for note in (misfit(policy, scenario), traits_of(base_of(policy)).doubt) if note]


def knows_the_map(given: Policy, scenario: Scenario, name: str) -> str | None:
    learned, terrain = _learned_in(base_of(given)), scenario.terrain
    if not (learned and learned.terrain and terrain) or terrain.name:
        return None
    from relay_gym.terrain.stored import is_same_survey  # which the plane never needs

    same = is_same_survey(learned.terrain, terrain)
    return f"{name} was trained on this same map." if same else None


def seen_before(given: Policy, tracks: Tracks | None, name: str) -> str | None:
    """A sentence if the policy was trained on moments that these tracks replay."""
    learned = traits_of(base_of(given)).tracks
    if tracks is None or learned is None or learned["digest"] != tracks.digest:
        return None
    (first, last), (begin, end) = learned["span"], tracks.span
    if last < begin or end < first:
        return None
    return f"{name} was trained on seconds {first:g} to {last:g} of these same tracks."
