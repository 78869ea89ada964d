"""The safety filter: the velocity nearest the asked one that no agent can exploit.

Each gap, from an agent to the safety ring or to a border, gives a half-plane of velocities that
cannot close it within a step. docs/controller.md has the proof.
"""

import math

import numpy as np

from relay_gym.core.jit import rule
from relay_gym.core.state import Constants, Fence, Team
from relay_gym.core.vectors import clip, dot, length, limit

_SLACK = 1e-9  # m/s; rounding must not make two copies of one fence contradict each other
_BISECTIONS = 20


@rule
def _set_fence(c: Constants, fence: Fence, normal: complex, gap: float, drift: complex) -> None:
    """Bound the speed along `normal`, which closes `gap`."""
    left = gap - c.shield_reach - dot(normal, drift)
    fence.normal = normal
    fence.bound = left / c.dt - c.agent_speed


@rule
def _build_fences(c: Constants, team: Team, drift: complex, fences: np.ndarray) -> None:
    """One fence for each agent's collision, then one for each border."""
    low_gap = high_gap = math.inf
    for i in range(len(team)):
        bearing, reach = team[i].bearing, team[i].range
        _set_fence(c, fences[i], bearing, reach * (1.0 - c.shield_noise) - c.safe_distance, drift)
        low_gap = min(low_gap, reach * (dot(c.inward.conjugate(), bearing) - c.shield_noise))
        high_gap = min(high_gap, reach * (dot(c.inward, bearing) - c.shield_noise))
    _set_fence(c, fences[len(team)], c.inward.conjugate(), low_gap, drift)
    _set_fence(c, fences[len(team) + 1], c.inward, high_gap, drift)


@rule
def _nearest_allowed(asked: complex, cap: float, fences: np.ndarray) -> tuple[bool, complex]:
    """Whether some velocity within `cap` meets every fence, and the one nearest `asked`.

    Fences are added one by one. If the best velocity so far breaks the next fence, the new best
    lies on that fence's line, in the stretch that the cap and the earlier fences leave.
    """
    best = limit(asked, cap)
    for k in range(len(fences)):
        normal, bound = fences[k].normal, fences[k].bound
        if dot(normal, best) <= bound + _SLACK:
            continue
        if bound < -cap:
            return False, best
        foot, along = normal * bound, normal * 1.0j
        high = math.sqrt(max(cap * cap - bound * bound, 0.0))
        low = -high
        for j in range(k):
            slope = dot(fences[j].normal, along)
            room = fences[j].bound + _SLACK - dot(fences[j].normal, foot)
            if slope > 0.0:
                high = min(high, room / slope)
            elif slope < 0.0:
                low = max(low, room / slope)
            elif room < 0.0:
                return False, best
        if low > high:
            return False, best
        best = foot + along * clip(dot(asked, along), low, high)
    return True, best


@rule
def _shift(fences: np.ndarray, amount: float) -> None:
    for k in range(len(fences)):
        fences[k].bound += amount


@rule
def _give_way(asked: complex, cap: float, fences: np.ndarray, first: int) -> complex:
    """The nearest allowed velocity, once the fences from `first` on have all given way by the
    least amount that leaves one."""
    possible, best = _nearest_allowed(asked, cap, fences)
    if possible:
        return best
    soft = fences[first:]
    stride = 0.0  # with this much they would allow every velocity
    for k in range(len(soft)):
        stride = max(stride, cap - soft[k].bound)
    for _ in range(_BISECTIONS):
        stride *= 0.5
        _shift(soft, stride)
        if _nearest_allowed(asked, cap, fences)[0]:
            _shift(soft, -stride)
    _shift(soft, stride + _SLACK)
    return _nearest_allowed(asked, cap, fences)[1]


@rule
def shielded(
    c: Constants, team: Team, asked: complex, drift: complex, fences: np.ndarray
) -> complex:
    """The safe velocity nearest `asked`. Where there is none, collisions come first.

    `drift` is how far the relay will have moved, whatever it commands now, from where it took
    its measurements. `fences` is scratch space.
    """
    _build_fences(c, team, drift, fences)
    # Straight retreat is safe, so the nearest safe velocity is no faster than the second term.
    cap = min(c.relay_speed, 2.0 * length(asked) + 1.001 * c.shield_retreat)
    best = asked
    for first, last in ((0, len(team)), (len(team), len(fences))):
        best = _give_way(asked, cap, fences[:last], first)
    return best
