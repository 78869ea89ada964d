"""Which guarantees hold for a scenario, and which assumption breaks each of the others."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relay_gym.scenario.settings import Scenario

# Two places where the simulator leaves the proofs, so that a cone near 180° keeps speeds finite.
# The law backs straight away from an agent further off the bisector than this:
STEEPEST_COSINE = math.cos(math.radians(80))
# and the shield retreats at no more than this many times the agents' speed:
SHIELD_SPEED_RATIO = 100.0


@dataclass(frozen=True)
class Guarantee:
    """A proved claim about episodes that start with every agent in view and clear of the relay."""

    claim: str
    broken_by: tuple[str, ...]

    @property
    def holds(self) -> bool:
        return not self.broken_by

    def __str__(self) -> str:
        verdict = "holds" if self.holds else f"not proved, because {'; '.join(self.broken_by)}"
        return f"{self.claim}: {verdict}."


def guarantees_of(s: "Scenario") -> dict[str, Guarantee]:
    imperfect = {
        f"{name}={getattr(s, name):g} is not 0": getattr(s, name) > 0
        for name in ("lag", "delay", "bearing_noise_deg")
    }
    gain, critical = s.effective_gain, s.critical_gain
    tracking = imperfect | {
        f"gain={gain:g} is below the critical {critical:.4f}": gain < critical,
        f"relay_speed={s.relay_speed:g} is below the {_law_speed(s):.2f} m/s that the law can "
        "ask for": s.relay_speed < _law_speed(s),
        f"fov_deg={s.fov_deg:g} is so wide that avoidance leaves the bisector": s.avoidance
        and math.cos(s.half_angle) < STEEPEST_COSINE,
    }
    avoiding = {"avoidance is off": not s.avoidance}
    shielding = imperfect | {"shield is off": not s.shield}
    if s.retreat_speed > SHIELD_SPEED_RATIO * s.agent_speed:
        shielding[f"fov_deg={s.fov_deg:g} leaves no practical speed of safe retreat"] = True
    elif s.relay_speed < s.retreat_speed:
        needed = f"the {s.retreat_speed:.2f} m/s of a safe retreat"
        shielding[f"relay_speed={s.relay_speed:g} is below {needed}"] = True

    def guarantee(claim: str, assumptions: dict[str, bool]) -> Guarantee:
        return Guarantee(claim, tuple(reason for reason, broken in assumptions.items() if broken))

    return {
        "law_view": guarantee("As dt → 0, `bearing` keeps every agent in view", tracking),
        "law_collision": guarantee("As dt → 0, `bearing` never collides", tracking | avoiding),
        "shield_view": guarantee("Under any action, every agent stays in view", shielding),
        "shield_collision": guarantee("Under any action, there is no collision", shielding),
    }


def _law_speed(s: "Scenario") -> float:
    """A bound on the law's speed while every agent is in view."""
    gain, sine = s.effective_gain, math.sin(s.half_angle)
    sideways = gain * (sine * math.cos(s.half_angle) if s.fov_deg < 90 else 0.5)
    backward = gain * sine**2 * min(s.n_agents, 2)
    if s.avoidance:
        cosine = max(math.cos(s.half_angle), STEEPEST_COSINE)
        backward = max(backward, (s.agent_speed + sideways * sine) / cosine)
    return math.hypot(backward, sideways)
