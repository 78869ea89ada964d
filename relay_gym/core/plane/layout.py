"""The plane's sizes and names."""

from relay_gym.core.layout import STEP_INFO, Layout
from relay_gym.core.plane.baselines import WIDE_RAMP
from relay_gym.core.plane.per_agent import VIEW_SIZE, views_of
from relay_gym.core.plane.state import AGENT_BOUNDS, RELAY_BOUNDS, TEAM_BOUNDS
from relay_gym.scenario import Scenario

PLANE = Layout(
    place="the plane",
    ids={"residual": "RelayFoV-v0", "direct": "RelayFoVDirect-v0", "evader": "RelayFoVEvader-v0"},
    relay_bounds=RELAY_BOUNDS,
    team_bounds=TEAM_BOUNDS,
    agent_bounds=AGENT_BOUNDS,
    relay_actions=2,
    agent_actions=2,
    step_info=STEP_INFO,
    laws=(WIDE_RAMP,),
    baselines=("bearing", "margin", "tuned", "retreat", "push"),
    lineup=("bearing", "margin", "tuned", "retreat", "residual"),
    player="residual",
    attackers=("evader", "hunter"),
    view_size=VIEW_SIZE,
    views_of=views_of,
)


def layout_of(scenario: Scenario) -> Layout:
    return PLANE
