"""The shield's constants, `e` in its rules, and its scratch records."""

import cmath
import dataclasses
import math

import numpy as np

from relay_gym.core.model.constants import Values, in_steps, response
from relay_gym.machinery.lanes import FLAG, REAL, VECTOR, block_layout, record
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
    velocity_error=REAL,  # the most by which the velocity is wrong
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


def worst_of(scenario: Scenario) -> Values:
    worst = Envelope.of(scenario.span)
    spread = worst.delay - worst.least_delay
    # An unknown delay is covered by a bound on the relay's own speed, so there has to be one.
    cap = worst.retreat if spread > 0 and worst.cap == math.inf else worst.cap
    sharpest = min(worst.most_accel, 2 * cap / max(worst.least_lag, 1e-100), 1e100)
    bearing_noise = NOISE_SIGMAS * math.radians(scenario.span("bearing_noise_deg")[1])
    return dataclasses.asdict(worst) | {
        "cap": cap,
        "exact": worst.exact,
        "border": cmath.rect(1, worst.half_angle),
        "inward": cmath.rect(1, worst.half_angle - math.pi / 2),
        "noise": cmath.rect(1, worst.noise),
        "retreat": worst.retreat,
        "ample_speed": worst.ample_speed,
        "most_opening": worst.most_opening,
        "hold": worst.hold,
        "team_speed": scenario.span("agent_speed")[1],
        "known": worst.known,
        # The dead time that is foreseen, and the one that is only bounded.
        "foreseen_time": worst.dead_time * worst.known,
        "bounded_time": worst.dead_time * (not worst.known),
        "while_dead": response(worst.dead_time, worst.least_lag),
        **in_steps("dead", worst.dead_time, worst.dt),
        # Without errors these two do nothing, as released. The angle that earlier readings may take
        # back, and how far from the velocity a command uses all the acceleration for a whole step.
        "recallable": bearing_noise * scenario.has_errors,
        "saturating": worst.accel * (worst.lag + worst.dt)
        if worst.known and scenario.has_errors
        else math.inf,
        "uneven": False,  # whether a command may be replaced before a step is over
        "sharpest": sharpest,
        "delay_spread": spread,
        "past_change": sharpest
        * (worst.delay + worst.dt),  # of the velocity, since any measurement
        "quickest": response(worst.dt, worst.least_lag),
        "slowest": response(worst.dt, worst.lag),
        "recovery": min(worst.dt / RECOVERY_SECONDS, 1.0) if worst.cap < worst.least_speed else 0.0,
    }
