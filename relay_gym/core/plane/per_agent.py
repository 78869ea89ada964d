"""One agent's view of its team, so that one small network can drive a team of any size.

Each agent sees the scene mirrored so that it stands on the positive side of the bisector.
"""

import numpy as np

from relay_gym.core.plane.state import AGENT_BOUNDS, TEAM_BOUNDS

_SHARED, _PER_AGENT = len(TEAM_BOUNDS), len(AGENT_BOUNDS)
VIEW_SIZE = _SHARED + _PER_AGENT + 9


def views_of(observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn the evader's observations into a view for each world and agent. Also return each agent's
    side."""
    entries = np.moveaxis(
        observations[:, _SHARED:].reshape(len(observations), -1, _PER_AGENT), 2, 0
    )
    x, y, cos, sin, ring, border, inward_x, inward_y = np.ascontiguousarray(entries)
    side = np.where(y < 0, -1, 1).astype(np.float32)
    nearest = ring.min(1, keepdims=True)
    farthest = ring.max(1, keepdims=True)
    outermost = border.min(1, keepdims=True)
    low, high = sin.min(1, keepdims=True), sin.max(1, keepdims=True)
    nearest_sin = np.take_along_axis(sin, ring.argmin(1)[:, None], 1)
    columns = (
        *(observations[:, :1], observations[:, 1:2] * side),
        *(x, y * side, cos, sin * side, ring, border, inward_x, inward_y * side),
        *(nearest, farthest, outermost, nearest_sin * side),
        *(np.where(side > 0, high, -low), np.where(side > 0, low, -high)),
        *(ring == nearest, ring == farthest, border == outermost),
    )
    views = np.empty((*x.shape, VIEW_SIZE), np.float32)
    for k, column in enumerate(columns):
        views[..., k] = column
    return views.reshape(-1, VIEW_SIZE), side
