"""What is proved in three dimensions. docs/space.md has the theorem and the shield's proof."""

import math
from typing import Any

from relay_gym import theory
from relay_gym.scenario.envelope import STEEPEST_COSINE, fastest_pull
from relay_gym.scenario.guarantees import Guarantee, broken, imperfections


def spatial_guarantees(s: Any) -> dict[str, Guarantee]:
    """Return the guarantees of a `Scenario` in three dimensions."""
    span, speed = s.span, s.span("agent_speed")[1]
    planes = {"fov_deg": s.effective_gain, "vertical_fov_deg": s.vertical_gain}
    tracking = imperfections(span)
    for name, gain in planes.items():
        critical = theory.critical_gain(span(name)[0], speed, s.n_agents)
        weak = f"the gain of {gain:g} for {name} is below the critical {critical:.4f}"
        tracking[weak] = gain < critical * (1 - 1e-12)
    fastest = fastest_pull(
        max(planes.values()), speed, s.corner_cosine, math.hypot(*planes.values()) / 2
    )
    for name in ("relay_speed", "climb_speed"):
        slow = f"{name}={span(name)[0]:g} is below the {fastest:.2f} m/s that the law can ask for"
        tracking[slow] = span(name)[0] < fastest
    tracking |= {
        "tilt_deg has a range, and the law is not told the draw": span("tilt_deg")
        != (s.tilt_deg,) * 2,
        "the image is so wide that avoidance leaves the axis": s.avoidance
        and s.corner_cosine < STEEPEST_COSINE,
        f"terrain={s.terrain} can hide an agent, and makes the law climb": s.terrain is not None,
    }
    avoiding = tracking | {"avoidance is off": not s.avoidance}
    wind, climb = span("wind")[1], span("climb_speed")[0]
    clearing = {
        "the agents fly, and the shield is for terrain": s.terrain is None,
        "shield is off": not s.shield,
        f"wind={wind:g} is over 95% of climb_speed={climb:g}": wind
        > 0.95 * (climb if climb < math.inf else min(s.relay_speed, fastest)),
    }
    unseen = ("the terrain shield promises nothing of the view: a hidden agent gives no bearing",)
    return {
        "law_view": Guarantee("As dt -> 0, `bearing` keeps every agent in view", broken(tracking)),
        "law_collision": Guarantee("As dt -> 0, `bearing` never collides", broken(avoiding)),
        "shield_view": Guarantee("Under any action, every agent stays in view", unseen),
        "shield_collision": Guarantee("Under any action, there is no collision", broken(clearing)),
    }
