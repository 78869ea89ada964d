"""The roles that a learner can play, and what each observes and does."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict

from relay_gym.core.layout import layout_of
from relay_gym.core.model.state import Bounds
from relay_gym.core.observation_keys import RELAY_KEYS
from relay_gym.core.observed import Observed
from relay_gym.errors import InputError
from relay_gym.migrations import migrated_settings
from relay_gym.scenario import Scenario
from relay_gym.scenario.loading import learned_in

RELAY_ROLES = ("residual", "direct")
ROLES = (*RELAY_ROLES, "generalist", "evader")


def require_terrain_for_generalist(scenario: Scenario, who: str = "The role 'generalist'") -> None:
    if scenario.terrain is None:
        raise InputError(
            f"{who} is for walkers over terrain, and this scenario has none. Take the scenario "
            "'city', or RelayFoVCities-v0."
        )


def observation_bounds(role: str, scenario: Scenario) -> Bounds:
    """Return the name and the bounds of each entry of the role's usual vector, in order."""
    layout = layout_of(scenario)
    if role == "generalist":
        require_terrain_for_generalist(scenario)
        return RELAY_KEYS["generalist"].entries(scenario)
    return layout.evader_bounds(scenario.n_agents) if role == "evader" else layout.relay_bounds


def action_size(role: str, scenario: Scenario) -> int:
    layout = layout_of(scenario)
    return layout.agent_actions * scenario.n_agents if role == "evader" else layout.relay_actions


def box(bounds: Bounds) -> Box:
    low, high = np.array(list(bounds.values()), np.float32).T
    return Box(low, high)


def observation_names(role: str, scenario: Scenario, observed: Observed | None) -> Any:
    """Return the name of each entry; for a Dict, a tuple of them under each key."""
    return observed.names(scenario) if observed else tuple(observation_bounds(role, scenario))


def observation_space(role: str, scenario: Scenario, observed: Observed | None) -> Box | Dict:
    if observed is None:
        return box(observation_bounds(role, scenario))
    return Dict(dict(observed.spaces(scenario)))


def action_space(
    role: str,
    scenario: Scenario,
    n_agents: int | None = None,
    observed: Observed | None = None,
    tracks: dict[str, Any] | None = None,
) -> Box:
    size = action_size(role, scenario)
    if n_agents and role == "evader":
        size = size // scenario.n_agents * n_agents
    space = Box(-1, 1, (size,), np.float32)
    # The relay's two roles have equal spaces. SB3 saves a model's space with it, so these marks
    # later tell which of the two the model learned, and where.
    vars(space).update(relay_gym_role=role, relay_gym_scenario=scenario.to_dict())
    if observed:
        vars(space).update(relay_gym_observed=observed.keywords)
    if tracks:
        vars(space).update(relay_gym_tracks=tracks)
    return space


def observed_marked_on(space: object) -> Observed | None:
    return Observed.of(
        **getattr(space, "relay_gym_observed", {"observe": None}), role=role_marked_on(space)
    )


def role_marked_on(space: object) -> str | None:
    return getattr(space, "relay_gym_role", None)


def scenario_marked_on(space: object) -> Scenario | None:
    settings = migrated_settings(getattr(space, "relay_gym_scenario", None))
    return None if settings is None else learned_in(settings)


def tracks_marked_on(space: object) -> dict[str, Any] | None:
    return getattr(space, "relay_gym_tracks", None)
