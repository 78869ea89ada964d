"""The bearing law of Fabris and Zelazo, with its collision avoidance."""

from relay_gym.core.jit import rule
from relay_gym.core.sensing import in_cone
from relay_gym.core.state import Constants, Team
from relay_gym.core.vectors import clip, dot, half_tangent
from relay_gym.scenario.guarantees import STEEPEST_COSINE

TIE_TOLERANCE = 1e-9  # m


@rule
def extremes(team: Team) -> tuple[int, int, int]:
    """The agents at the least angle, at the greatest angle and at the least range."""
    lowest = highest = nearest = 0
    low = high = half_tangent(team[0].track)
    for i in range(1, len(team)):
        angle = half_tangent(team[i].track)
        lowest, low = (i, angle) if angle < low else (lowest, low)
        highest, high = (i, angle) if angle > high else (highest, high)
        nearest = i if team[i].range < team[nearest].range else nearest
    return lowest, highest, nearest


@rule
def pull(bearing: complex) -> complex:
    """−P(g)·g*, which is (−sin²θ, sin θ cos θ)."""
    return complex(-bearing.imag * bearing.imag, bearing.imag * bearing.real)


@rule
def tracking(gain: float, lowest: complex, highest: complex) -> complex:
    """The pull of the outermost agent on each side of the bisector that has one."""
    return (pull(lowest) * (lowest.imag < 0.0) + pull(highest) * (highest.imag > 0.0)) * gain


@rule
def alert(distance: float, full: float, end: float) -> float:
    """η: 1 up to the distance `full`, falling to 0 at `end`."""
    return clip((end - distance) / (end - full), 0.0, 1.0)


@rule
def evade(c: Constants, command: complex, bearing: complex) -> complex:
    """`command`, changed so that an agent at `bearing` cannot close in."""
    closing = max(c.agent_speed + dot(command, bearing), 0.0)
    if in_cone(c, bearing, 1.0) and bearing.real >= STEEPEST_COSINE:
        return command - closing / bearing.real  # along the bisector, which loses no agent
    return command - bearing * closing


@rule
def bearing_law(c: Constants, team: Team, lowest: int, highest: int, nearest: int) -> complex:
    """The paper's velocity command, given the team's `extremes`."""
    command = tracking(c.gain, team[lowest].track, team[highest].track)
    least = team[nearest].range
    if least >= c.ramp_end or not c.avoidance:
        return command
    # Evading tied agents in turn comes to the largest retreat that any of them needs.
    evading = command
    for i in range(len(team)):
        if team[i].range <= least + TIE_TOLERANCE:
            evading = evade(c, evading, team[i].bearing)
    return command + (evading - command) * alert(least, c.safe_distance, c.ramp_end)
