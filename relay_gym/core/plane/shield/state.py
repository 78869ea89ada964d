"""The shield's constants, `e` in its rules, and its scratch records."""

import cmath
import dataclasses
import math

import numpy as np

from relay_gym.core.machinery.lanes import FLAG, REAL, VECTOR, block_layout, record
from relay_gym.core.model.constants import Values, in_steps, response
from relay_gym.scenario import Scenario
from relay_gym.scenario.envelope import NOISE_SIGMAS, Envelope

# A cap below the proof's lets a border's gap drain, so there a shortfall is made up in this time.
RECOVERY_SECONDS = 1.0

# normal · velocity ≤ bound
LINE = record(normal=VECTOR, bound=REAL)

# A plane that an agent must not cross: one for each agent's ring, then one for each border.
FENCE = record(
    plane=VECTOR,  # n
    gap=REAL,  # a lower bound on G
    closing=REAL,  # v_M + n·v
    opening=REAL,  # s
    loss=REAL,  # L
    line=LINE,  # the commands that keep it safe
    brake=LINE,  # under an acceleration limit, the changes of velocity that seem to
    is_border=FLAG,
)

# What the shield is working out for one world.
GUARD = record(
    asked=VECTOR,
    velocity=VECTOR,
    travelled=VECTOR,
    doubt=REAL,  # the most by which the velocity is wrong
    measured=VECTOR,  # the velocity now, where `velocity` is that when a command begins to act
    away=VECTOR,  # from straight retreat to the velocity
    turning=REAL,  # its length over the acceleration limit
    low_gap=REAL,
    high_gap=REAL,
    low_most=REAL,  # the most to which earlier readings may raise those
    high_most=REAL,
    target=VECTOR,  # the command in hand
    # Bounds on how a step of it changes the velocity and shifts the path.
    least_change=VECTOR,
    most_change=VECTOR,
    least_shift=VECTOR,
    most_shift=VECTOR,
    next_turning=REAL,
    shown=FLAG,  # whether the measurements show every plane to be safe
    sure=FLAG,  # whether the measurements show every ring's plane to be safe
    passes=FLAG,  # whether the target meets every fence, or the check
    certified=FLAG,  # whether it has passed the check
)
_FENCES, _GUARDS = block_layout(FENCE), block_layout(GUARD)


def scratch(n_agents: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.zeros(n_agents + 2, _FENCES), np.zeros(1, _GUARDS), np.zeros(n_agents + 2, LINE)


def limits_of(scenario: Scenario) -> Values:
    e = Envelope.of(scenario.span)
    spread = e.delay - e.least_delay
    # An unknown delay is covered by a bound on the relay's own speed, so there has to be one.
    cap = e.retreat if spread > 0 and e.cap == math.inf else e.cap
    sharpest = min(e.most_accel, 2 * cap / max(e.least_lag, 1e-100), 1e100)
    bearing_noise = NOISE_SIGMAS * math.radians(scenario.span("bearing_noise_deg")[1])
    return dataclasses.asdict(e) | {
        "cap": cap,
        "exact": e.exact,
        "border": cmath.rect(1, e.half_angle),
        "inward": cmath.rect(1, e.half_angle - math.pi / 2),
        "noise": cmath.rect(1, e.noise),
        "retreat": e.retreat,
        "ample_speed": e.ample_speed,
        "most_opening": e.most_opening,
        "hold": e.hold,
        "team_speed": scenario.span("agent_speed")[1],
        "known": e.known,
        # The dead time that is foreseen, and the one that is only bounded.
        "foreseen_time": e.dead_time * e.known,
        "bounded_time": e.dead_time * (not e.known),
        "while_dead": response(e.dead_time, e.least_lag),
        **in_steps("dead", e.dead_time, e.dt),
        # Without errors these two do nothing, as released. The angle that earlier readings may take
        # back, and how far from the velocity a command uses all the acceleration for a whole step.
        "recallable": bearing_noise * scenario.has_errors,
        "saturating": e.accel * (e.lag + e.dt) if e.known and scenario.has_errors else math.inf,
        "uneven": False,  # whether a command may be replaced before a step is over
        "sharpest": sharpest,
        "delay_spread": spread,
        "past_change": sharpest * (e.delay + e.dt),  # of the velocity, since any measurement
        "quickest": response(e.dt, e.least_lag),
        "slowest": response(e.dt, e.lag),
        "recovery": min(e.dt / RECOVERY_SECONDS, 1.0) if e.cap < e.least_speed else 0.0,
    }
