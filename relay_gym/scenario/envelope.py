"""What the shield assumes of a scenario: the worst of each setting over its range.

docs/shield.md derives the formulas. The compiled shield and `guarantees` both use these.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from numba.extending import register_jitable

from relay_gym.numerics import TINY

Span = Callable[[str], tuple[float, float]]  # from a setting's name to its least and greatest value

# Two places where the simulator leaves the proofs, so that a cone near 180° keeps speeds finite.
# The law backs straight away from an agent further off the bisector than this:
STEEPEST_COSINE = math.cos(math.radians(80))
# and the shield retreats at no more than this many times the agents' speed:
SHIELD_SPEED_RATIO = 100.0

NOISE_SIGMAS = 3.67  # no draw of the noise is larger
GAP_STEPS = 3  # for which an agent's readings drop out
_FAR = 1e9  # m; stands for a range sensor with no limit


def fastest_pull(gain: float, agent_speed: float, cosine: float, sideways: float) -> float:
    """Return the most that the law asks, where `cosine` is the least of an agent in view to the
    axis."""
    retreat = (agent_speed + sideways) / max(cosine, STEEPEST_COSINE)
    return max(2 * gain + agent_speed, math.hypot(retreat, sideways))


@register_jitable(inline="always")
def retreat_shares(
    closing: float, opening: float, turning: float, lag: float
) -> tuple[float, float, float]:
    """Return the proof's w, x* and x₁. w is how much faster the gap closes than in retreat. x* and
    x₁ are the shares of the velocity's error that are left when the gap stops closing, and when the
    acceleration limit stops applying."""
    excess = max(closing, 0.0) + opening
    turned = opening / excess
    return excess, turned, max(min(lag / (turning + TINY), 1.0), turned)


def retreat_loss(closing: float, opening: float, turning: float, lag: float, most: bool) -> float:
    """Return L, the metres of a gap that an agent can still take while the relay turns to retreat.

    The gap shrinks at `closing` now, and would grow at `opening` in full retreat. `turning` is the
    velocity's distance from retreat over the acceleration limit. The logarithm in L is replaced by
    a close bound, which makes the result the `most` that L can be, or else the least.
    """
    opening = max(opening, 1e-100)
    excess, turned, eased = retreat_shares(closing, opening, turning, lag)
    root = math.sqrt(eased / turned)
    above = 6.0 * (root + 1.0) if most else root + 5.0
    below = (root + 4.0) * root + 1.0 if most else 2.0 * root + 1.0
    logarithm = (root - 1.0) * above / below
    straining = turning * (1.0 - eased) * (0.5 * excess * (1.0 + eased) - opening)
    return straining + lag * (excess * (eased - turned) - opening * logarithm)


@dataclass(frozen=True)
class Envelope:
    dt: float
    half_angle: float  # of the cone that the narrowest has in common with itself at any yaw error
    agent_speed: float  # with the wind
    safe_distance: float
    reach: float  # of the range sensor
    cap: float
    noise: float  # the largest error of a bearing, in radians
    least_lag: float
    lag: float
    accel: float
    most_accel: float
    least_delay: float
    delay: float
    wind: float
    least_dead_time: float
    dead_time: float
    range_error: float
    dropout: float

    @classmethod
    def of(cls, span: Span) -> "Envelope":
        yaw, wind = math.radians(span("yaw_error_deg")[1]), span("wind")[1]
        return cls(
            span("dt")[0],
            max(math.radians(span("fov_deg")[0]) / 2 - yaw, 1e-6),
            span("agent_speed")[1] + wind,
            span("safe_distance")[1],
            min(span("sense_distance")[0], _FAR),
            span("relay_speed")[0],
            NOISE_SIGMAS * math.radians(span("bearing_noise_deg")[1]) + yaw,
            *span("lag"),
            *span("relay_accel"),
            *span("delay"),
            wind,
            *span("dead_time"),
            span("range_error")[1],
            span("dropout")[1],
        )

    @property
    def exact(self) -> bool:
        """Whether the relay knows every gap, and flies each command at once."""
        errors = self.lag, self.delay, self.noise, self.dead_time, self.range_error, self.dropout
        return not any(errors) and self.accel == math.inf

    @property
    def known(self) -> bool:
        """Whether the vehicle has no ranges, so that its commands fix its velocity."""
        vehicle = self.lag, self.accel, self.dead_time
        return vehicle == (self.least_lag, self.most_accel, self.least_dead_time)

    @property
    def least_speed(self) -> float:
        """The backward speed that no agent in the cone can outrun to a border or the relay."""
        return self.agent_speed / min(math.sin(self.half_angle), math.cos(self.half_angle))

    @property
    def _spare_speed(self) -> float:
        """How much faster than the agents it pays to retreat. It shortens the turn to retreat, but
        each fence then starts from a step of faster retreat, so a nimble relay wants none."""
        sluggishness = self.lag + self.agent_speed / self.accel
        return self.agent_speed * min(1.0, sluggishness / (4 * self.dt))

    @property
    def most_opening(self) -> float:
        return self._spare_speed if self.accel == math.inf else math.inf

    @property
    def ample_speed(self) -> float:
        """The speed of retreat where the cap does not bind."""
        ample = self.least_speed * (1 + self._spare_speed / self.agent_speed)
        return min(ample, SHIELD_SPEED_RATIO * self.agent_speed)

    @property
    def retreat(self) -> float:
        return min(self.cap, self.ample_speed)

    @property
    def hold(self) -> float:
        """D: the metres of gap that a step costs for each m/s of departure from retreat."""
        quickest = -math.expm1(-self.dt / max(self.least_lag, TINY))
        return self.dt + (self.lag - self.least_lag) * quickest

    def opening(self, cosine: float) -> float:
        """Return s, the rate at which retreat opens the gap to a plane whose normal has this cosine
        with the bisector."""
        return min(max(self.retreat * cosine - self.agent_speed, 0.0), self.most_opening)

    def loss(self, cosine: float, advance: float = 0.0) -> float:
        """Return L for a plane whose normal has this cosine with the bisector, while the relay
        flies along the bisector at `advance`."""
        closing = self.agent_speed + advance * cosine
        turning = (advance + self.retreat) / self.accel
        return retreat_loss(closing, self.opening(cosine), turning, self.lag, True)
