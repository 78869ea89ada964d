"""The sizes and names of three dimensions, for flyers and for walkers."""

import dataclasses
import functools

import numpy as np

from relay_gym.core.layout import STEP_INFO, Layout
from relay_gym.core.space import state
from relay_gym.core.space.orbit import ORBIT
from relay_gym.scenario import Scenario


def _views_of(
    shared: int, per_agent: int, observations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each agent's view, which is the team's shared entries, that agent's entries, and the
    mean of those over the team."""
    agents = observations[:, shared:].reshape(len(observations), -1, per_agent)
    views = np.empty((*agents.shape[:2], shared + 2 * per_agent), np.float32)
    views[..., :shared] = observations[:, None, :shared]
    views[..., shared:-per_agent], views[..., -per_agent:] = (
        agents,
        agents.mean(axis=1, keepdims=True),
    )
    return views.reshape(-1, views.shape[2]), np.ones(agents.shape[:2], np.float32)


def _per_agent(team_bounds: dict, agent_bounds: dict) -> dict:
    shared, per_agent = len(team_bounds), len(agent_bounds)
    return {
        "team_bounds": team_bounds,
        "agent_bounds": agent_bounds,
        "view_size": shared + 2 * per_agent,
        "views_of": functools.partial(_views_of, shared, per_agent),
    }


FLYING = Layout(
    place="open space",
    ids={
        role: f"RelayFoV3D{name}-v0"
        for role, name in (("residual", ""), ("direct", "Direct"), ("evader", "Evader"))
    },
    relay_bounds=state.RELAY_BOUNDS,
    relay_actions=4,
    agent_actions=3,
    step_info=(*STEP_INFO, "all_in_frame"),
    laws=(ORBIT,),
    baselines=("bearing", "orbit", "follow", "retreat", "push"),
    lineup=("bearing", "orbit", "retreat"),
    player="bearing",
    attackers=(),
    **_per_agent(state.FLYING_TEAM_BOUNDS, state.FLYER_BOUNDS),
)
WALKING = dataclasses.replace(
    FLYING,
    place="three dimensions, over terrain",
    ids={**FLYING.ids, "generalist": "RelayFoV3D-v0"},
    agent_actions=2,
    lineup=("bearing", "orbit+shield", "town+shield"),
    player="town+shield",
    attackers=("hider", "escaper"),
    rival="follow+mpc+shield",
    **_per_agent(state.WALKING_TEAM_BOUNDS, state.WALKER_BOUNDS),
)


def layout_of(scenario: Scenario) -> Layout:
    return FLYING if scenario.terrain is None else WALKING
