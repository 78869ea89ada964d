"""Which guarantees hold for a scenario, and which assumption breaks each of the others."""

import math
from dataclasses import dataclass

import numpy as np

from relay_gym import theory
from relay_gym.scenario.envelope import SHIELD_SPEED_RATIO, STEEPEST_COSINE, Envelope, Span
from relay_gym.scenario.values import ERRORS

Assumptions = dict[str, bool]  # what would break a proof, and whether it is so


@dataclass(frozen=True)
class Guarantee:
    """A proved claim about the episodes that the scenario's own starts begin."""

    claim: str
    broken_by: tuple[str, ...]

    @property
    def holds(self) -> bool:
        return not self.broken_by

    def __str__(self) -> str:
        verdict = "holds" if self.holds else f"not proved, because {'; '.join(self.broken_by)}"
        return f"{self.claim}: {verdict}."


@dataclass(frozen=True)
class ShieldGuarantee(Guarantee):
    """From `Scenario.guarantees()`. It `holds`, or else `broken_by` gives the reasons."""

    least_speed: float
    """The least `relay_speed` that the proof needs."""
    least_start: float
    """The least `start_near` that it needs; infinite if `start_spread` leaves no room."""
    safe_advance: float
    """The fastest steady advance that the shield allows while no agent is in sensor range."""

    def __str__(self) -> str:
        advance = f"an advance of {self.safe_advance:.2f} m/s"
        if self.safe_advance <= 0:
            advance = "no steady advance (a longer sense_distance would)"
        return (
            f"{super().__str__()} The shield needs relay_speed >= {_up(self.least_speed)} and "
            f"start_near >= {_up(self.least_start)}, and allows {advance}."
        )


def _up(value: float) -> str:
    """Round a figure up, so that it is enough as printed."""
    return f"{math.ceil(round(value * 100, 6)) / 100:.2f}" if value < math.inf else "inf"


def broken(assumptions: Assumptions) -> tuple[str, ...]:
    return tuple(reason for reason, is_so in assumptions.items() if is_so)


def imperfections(span: Span) -> Assumptions:
    """Return the imperfections of the vehicle and the sensor. The law's proofs allow none."""
    names, accel = ("lag", "delay", "bearing_noise_deg", *ERRORS), span("relay_accel")[0]
    found = {f"{name}={span(name)[1]:g} is not 0": span(name)[1] > 0 for name in names}
    return found | {f"relay_accel={accel:g} is limited": accel < math.inf}


def law_guarantees(span: Span, gain: float, n_agents: int, avoids: bool) -> dict[str, Guarantee]:
    (narrowest, widest), speed = span("fov_deg"), span("agent_speed")[1]
    critical = theory.critical_gain(narrowest, speed, n_agents)
    gamma, cap = math.radians(widest) / 2, span("relay_speed")[0]
    # A bound on the law's speed while every agent is in view.
    sideways = gain * (math.sin(gamma) * math.cos(gamma) if widest < 90 else 0.5)
    backward = gain * math.sin(gamma) ** 2 * min(n_agents, 2)
    if avoids:
        cosine = max(math.cos(gamma), STEEPEST_COSINE)
        backward = max(backward, (speed + sideways * math.sin(gamma)) / cosine)
    fastest = math.hypot(backward, sideways)

    tracking = imperfections(span)
    tracking |= {
        f"gain={gain:g} is below the critical {critical:.4f}": gain < critical,
        f"relay_speed={cap:g} is below the {fastest:.2f} m/s that the law can ask for": cap
        < fastest,
        f"fov_deg={widest:g} is so wide that avoidance leaves the bisector": avoids
        and math.cos(gamma) < STEEPEST_COSINE,
    }
    avoiding = tracking | {"avoidance is off": not avoids}
    return {
        "law_view": Guarantee("As dt -> 0, `bearing` keeps every agent in view", broken(tracking)),
        "law_collision": Guarantee("As dt -> 0, `bearing` never collides", broken(avoiding)),
    }


def shield_guarantees(span: Span, is_on: bool) -> dict[str, Guarantee]:
    worst, nearest = Envelope.of(span), span("start_near")[0]
    spread = span("start_spread")[1]
    least_start = _least_start(worst, spread * math.radians(span("fov_deg")[1]) / 2)
    assumptions = {"shield is off": not is_on}
    if worst.least_speed > SHIELD_SPEED_RATIO * worst.agent_speed:
        assumptions[f"fov_deg={span('fov_deg')[0]:g} leaves no practical speed of safe retreat"] = (
            True
        )
    elif worst.cap < worst.least_speed:
        needed = f"the {worst.least_speed:.2f} m/s of a safe retreat"
        assumptions[f"relay_speed={worst.cap:g} is below {needed}"] = True
    if least_start == math.inf:
        assumptions[f"start_spread={spread:g} lets an agent start with no gap to a border"] = True
    elif nearest < least_start:
        needed = f"the {_up(least_start)} m from which a retreat is in time"
        assumptions[f"start_near={nearest:g} is below {needed}"] = True
    details = broken(assumptions), worst.least_speed, least_start, _safe_advance(worst)
    return {
        "shield_view": ShieldGuarantee("Under any action, every agent stays in view", *details),
        "shield_collision": ShieldGuarantee("Under any action, there is no collision", *details),
    }


def _needed(worst: Envelope, cosine: float) -> float:
    """Return the gap that a relay at rest needs, since its first command acts only after the dead
    time."""
    return worst.loss(cosine) + worst.agent_speed * worst.dead_time


def _least_start(worst: Envelope, widest_angle: float) -> float:
    """Return the least distance from which every gap of a relay at rest is at least its L."""
    to_border = _needed(worst, math.sin(worst.half_angle))
    room = math.sin(worst.half_angle - widest_angle)
    if room < 0 or (room == 0 and to_border > 0):
        return math.inf
    in_view = to_border / room if to_border > 0 else 0.0
    return max(in_view, worst.safe_distance + _needed(worst, math.cos(widest_angle)))


def safe_starts(worst: Envelope, offsets: np.ndarray) -> np.ndarray:
    """Return whether an agent at each of these offsets leaves a relay at rest safe."""
    distances, angles = np.abs(offsets), np.abs(np.angle(offsets))
    knots = np.linspace(0, worst.half_angle, 33)
    to_ring = np.interp(angles, knots, [_needed(worst, math.cos(angle)) for angle in knots])
    to_border = distances * np.sin(np.maximum(worst.half_angle - angles, -1))
    in_time = to_border >= _needed(worst, math.sin(worst.half_angle)) - 1e-6
    return in_time & (distances - worst.safe_distance >= to_ring - 1e-6)


def _safe_advance(worst: Envelope) -> float:
    """Return how fast the relay may advance, if an agent may be waiting on the bisector just out of
    the sensor's reach."""

    def allowed(speed: float) -> bool:
        closing = worst.agent_speed + speed
        seen = (worst.reach - worst.range_error) * math.cos(worst.noise)
        spare = (
            seen
            - worst.safe_distance
            - closing * (worst.delay + worst.dead_time)
            - worst.loss(1, speed)
        )
        return spare >= (
            closing * worst.dt
            if worst.accel < math.inf
            else (closing + worst.opening(1)) * worst.hold
        )

    low, high = 0.0, min(worst.cap, 1e6)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return low
