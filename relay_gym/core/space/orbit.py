"""`orbit`: hold a place behind the team, face it, circle to the side with the lower horizon, and
close in when a sight line is nearly cut. It reads the relay's observation alone."""

import functools
import math
from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from relay_gym.core.layout import Law
from relay_gym.core.model.constants import as_record
from relay_gym.core.model.vectors import clip, limit
from relay_gym.core.space.constants import nominal_of
from relay_gym.machinery.jit import kernel, rule
from relay_gym.scenario import Scenario


@dataclass(frozen=True)
class Orbit:
    """Lengths are in `start_far`, and speeds in the relay's top ones."""

    distance: float = 0.45  # behind the team's centre
    height: float = 0.8  # above it
    room: float = 0.1  # further back, for each unit of the team's spread
    hold: float = 4.0  # speed for each length from that place
    rise: float = 4.0  # the same, up and down
    follow: float = 1.0  # share of the team's velocity
    damping: float = 0.2  # against the relay's own, beyond that
    turn: float = 2.0  # yaw for each radian to the team's centre
    circle: float = 0.5  # speed towards the lower horizon
    dodge: float = 0.5  # towards the better sight of the agent nearest to being hidden
    foresee: float = 0.5  # and towards the better sight of the team in a moment
    wary: float = 0.5  # the sight below which it closes in
    close: float = 0.1  # by so much
    frame: float = 1.0  # speed back, for each unit by which an agent nears the image's bottom
    law: float = 0.1  # share of the bearing law
    tether: float = 1.0  # how fast it comes down, and closer, as the link nears its end


_BOUNDS = Orbit(1.2, 1.4, 0.4, 12, 12, 1.5, 1.5, 6, 3, 3, 3, 2, 0.6, 4, 3, 4)


@rule
def steer(
    nominal: Any, constants: np.ndarray, obs: Any, farther: float, aside: float, action: np.ndarray
) -> None:
    """Fill in the action that steers to the relay's place behind the team. That place's distance is
    multiplied by `farther`, and `aside` is an extra speed to the left."""
    distance, height, room, hold, rise, follow, damping, turn = constants[:8]
    circle, dodge, foresee, wary, close, frame, law, tether = constants[8:16]
    towards = complex(obs.centre_cos, obs.centre_sin)
    danger = clip(wary - min(obs.sight, obs.coming_sight), 0.0, 1.0)
    stretch = tether * clip(obs.weakest_link - 0.9, 0.0, 0.15) * (obs.hidden_share == 0.0)
    wanted = distance * farther + room * obs.spread - close * danger
    inward = hold * (math.hypot(obs.centre_x, obs.centre_y) - wanted) + stretch
    inward -= frame * max(-obs.min_elevation - 0.7, 0.0)

    # Horizons run counter-clockwise round the team from behind it, and so to the relay's right.
    lower = obs.horizon_1 - obs.horizon_7 + 0.5 * (obs.horizon_2 - obs.horizon_6)
    left = circle * lower + dodge * (obs.sight_left - obs.sight_right) * (0.3 + danger)
    left += foresee * (obs.coming_sight_left - obs.coming_sight_right) * (0.3 + danger)

    team = complex(obs.centre_velocity_x, obs.centre_velocity_y) * (
        nominal.agent_speed / nominal.top_speed
    )
    level = towards * complex(inward, clip(left + aside, -1.0, 1.0)) + team * follow
    level += (team - complex(obs.velocity_x, obs.velocity_y)) * damping
    level = limit(level + complex(obs.base_x, obs.base_y) * law, 1.0)
    up = rise * (height * farther * nominal.walking + obs.centre_z) - stretch + law * obs.base_z
    up = max(up, 1.0 - 4.0 * obs.headroom)
    # Circling swings the team across the image, so the turn begins with it.
    swing = -obs.velocity_y * nominal.top_speed / (nominal.start_far * max(obs.centre_x, 0.1))
    yaw = turn * math.atan2(obs.centre_sin, obs.centre_cos) + swing / (nominal.top_yaw + 1e-9)
    action[0], action[1] = level.real, level.imag
    action[2], action[3] = clip(up, -1.0, 1.0), clip(yaw, -1.0, 1.0)


@kernel
def _orbit(
    nominal_table: np.ndarray, constants: np.ndarray, observations: np.ndarray, actions: np.ndarray
) -> None:
    for w in range(len(observations)):
        steer(nominal_table[0], constants, observations[w], 1.0, 0.0, actions[w])


def _flown(scenario: Scenario, constants: Orbit) -> Callable[[np.ndarray, np.ndarray], None]:
    return functools.partial(
        _orbit, as_record(nominal_of(scenario)), np.array(astuple(constants), float)
    )


def _bounds(_: Scenario) -> list[tuple[float, float]]:
    return [(0.0, most) for most in astuple(_BOUNDS)]


def follow(s: Scenario) -> Orbit:
    """Work out `orbit`'s constants from the camera, the team and the vehicle. The plain numbers
    have no unit. They were chosen once, over drawn scenarios on the training map."""
    nominal, tall = nominal_of(s), s.vertical_fov_deg or 0.0
    down = math.radians(min((s.tilt_deg or 0.0) + 0.05 * tall, 88))
    # As far off as fits the team in the image, with a second's walk to spare, and keeps the link.
    radius = min(s.team_radius, s.start_far) * (s.n_agents > 1) + 1.2 * s.agent_speed
    slant = 0.92 * radius / math.sin(math.radians(min(s.fov_deg, tall)) / 2)
    slant = min(max(slant, s.start_far / 2), 0.63 * s.link_range) / s.start_far
    # Each loop is as quick as the time that the relay takes to answer allows.
    quickness = 1 / (s.dt + s.delay + s.lag + s.dead_time + s.agent_speed / s.relay_accel / 3)
    pace, level = s.agent_speed / nominal["top_speed"], math.cos(down)
    return Orbit(
        distance=slant * level if s.terrain else slant,
        height=slant * math.sin(down),
        room=0.0,
        hold=0.52 * quickness * s.start_far / nominal["top_speed"],
        rise=0.26 * quickness * s.start_far / nominal["top_climb"],
        follow=0.55,
        damping=0.12,
        turn=2.1 * quickness / max(nominal["top_yaw"], 0.1) * math.sqrt(level),
        circle=3.9 * pace * level,  # from overhead, going round changes nothing
        dodge=3.1 * pace * level,
        foresee=3.4 * pace * level,
        wary=1.0,
        close=0.15 * slant * level,
        frame=5.6 * pace,
        law=0.14,
        tether=5.2 * pace,
    )


ORBIT = Law("orbit", Orbit, _bounds, 40, _flown, follow, "follow")
