"""The roles that a learner can play, and what each observes and does."""

import numpy as np
from gymnasium.spaces import Box

from relay_gym.core.model.state import AGENT_BOUNDS, RELAY_BOUNDS, TEAM_BOUNDS
from relay_gym.scenario import Scenario, load_scenario

RELAY_ROLES = ("residual", "direct")
ROLES = (*RELAY_ROLES, "evader")
ENV_IDS = {"residual": "RelayFoV-v0", "direct": "RelayFoVDirect-v0", "evader": "RelayFoVEvader-v0"}


def observation_bounds(role: str, n_agents: int) -> dict[str, tuple[float, float]]:
    """The name and the bounds of each entry, in order."""
    if role != "evader":
        return RELAY_BOUNDS
    return TEAM_BOUNDS | {
        f"agent_{i}_{name}": bounds
        for i in range(n_agents)
        for name, bounds in AGENT_BOUNDS.items()
    }


def team_size(observation_size: int) -> int:
    """How many agents an evader's observation of this size describes."""
    return (observation_size - len(TEAM_BOUNDS)) // len(AGENT_BOUNDS)


def box(bounds: dict[str, tuple[float, float]]) -> Box:
    low, high = np.array(list(bounds.values()), np.float32).T
    return Box(low, high)


def action_size(role: str, n_agents: int) -> int:
    return 2 * n_agents if role == "evader" else 2


def action_space(role: str, scenario: Scenario, n_agents: int | None = None) -> Box:
    space = Box(-1, 1, (action_size(role, n_agents or scenario.n_agents),), np.float32)
    # The relay's two roles have equal spaces. SB3 saves a model's space with it, so these marks
    # later tell which of the two the model learned, and where.
    vars(space).update(relay_gym_role=role, relay_gym_scenario=scenario.to_dict())
    return space


def role_marked_on(space: object) -> str | None:
    return getattr(space, "relay_gym_role", None)


def scenario_marked_on(space: object) -> Scenario | None:
    settings = getattr(space, "relay_gym_scenario", None)
    return None if settings is None else load_scenario(settings)
