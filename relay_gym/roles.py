"""The roles that a learner can play, and what each observes and does."""

import functools

import numpy as np
from gymnasium.spaces import Box, Dict

from relay_gym.core.layout import Layout, layout_of
from relay_gym.core.model.state import Bounds
from relay_gym.core.observed import Observed
from relay_gym.core.plane.layout import PLANE
from relay_gym.scenario import PRESETS, Scenario
from relay_gym.scenario.groups import MAX_AGENTS
from relay_gym.scenario.loading import learned_in

RELAY_ROLES = ("residual", "direct")
ROLES = (*RELAY_ROLES, "evader")
ENV_IDS = PLANE.ids
SPATIAL_IDS = {role: name.replace("FoV", "FoV3D") for role, name in ENV_IDS.items()}


def _team(team: Scenario | int) -> tuple[Layout, int]:
    """A number stands for so many agents on the plane."""
    return (layout_of(team), team.n_agents) if isinstance(team, Scenario) else (PLANE, team)


def observation_bounds(role: str, team: Scenario | int) -> Bounds:
    """The name and the bounds of each entry, in order."""
    layout, n_agents = _team(team)
    return layout.evader_bounds(n_agents) if role == "evader" else layout.relay_bounds


def action_size(role: str, team: Scenario | int) -> int:
    layout, n_agents = _team(team)
    return layout.agent_actions * n_agents if role == "evader" else layout.relay_actions


def team_size(observation_size: int, layout: Layout = PLANE) -> int:
    """How many agents an evader's observation of this size describes."""
    return (observation_size - len(layout.team_bounds)) // len(layout.agent_bounds)


@functools.lru_cache(maxsize=64)
def observing(role: str, size: int) -> Scenario | None:
    """A scenario in which `role` has an observation of this size. No two kinds share a size."""
    for preset in (PRESETS[name] for name in ("field", "town", "space", "uplink")):
        n_agents = team_size(size, layout_of(preset)) if role == "evader" else preset.n_agents
        if 1 <= n_agents <= MAX_AGENTS:
            scenario = preset.replace(n_agents=n_agents)
            if len(observation_bounds(role, scenario)) == size:
                return scenario
    return None


def box(bounds: Bounds) -> Box:
    low, high = np.array(list(bounds.values()), np.float32).T
    return Box(low, high)


def observation_space(role: str, scenario: Scenario, observed: Observed | None) -> Box | Dict:
    if observed is None:
        return box(observation_bounds(role, scenario))
    spaces = {key: box(bounds) for key, bounds in observed.vectors(scenario).items()}
    spaces |= {key: Box(0, 255, shape, np.uint8) for key, shape in observed.image_shapes.items()}
    for key in spaces.keys() & ({"cover", "map"} if observed.by_team else {"agents"}):
        low, high = (np.stack([x] * scenario.n_agents) for x in (spaces[key].low, spaces[key].high))
        spaces[key] = Box(low, high, dtype=low.dtype.type)  # with a row for each agent
    return Dict({key: spaces[key] for key in observed.keys})


def action_space(
    role: str, scenario: Scenario, n_agents: int | None = None, observed: Observed | None = None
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
    return space


def observed_marked_on(space: object) -> Observed | None:
    return Observed.of(
        **getattr(space, "relay_gym_observed", {"observe": None}), role=role_marked_on(space)
    )


def role_marked_on(space: object) -> str | None:
    return getattr(space, "relay_gym_role", None)


def scenario_marked_on(space: object) -> Scenario | None:
    settings = getattr(space, "relay_gym_scenario", None)
    return None if settings is None else learned_in(settings)
