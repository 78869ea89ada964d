"""The `margin` and `tuned` laws, computed from the relay's observation alone."""

import numpy as np

from relay_gym.core.control import alert, evade, tracking
from relay_gym.core.jit import kernel
from relay_gym.core.vectors import clip, from_half_tangent, limit


@kernel
def wide_ramp_law(
    constants: np.ndarray,
    views: np.ndarray,
    actions: np.ndarray,
    gain: float,
    full_alert: float,
    advance: float,
    weak_link: float,
    link_ramp: float,
) -> None:
    """The bearing law with avoidance in full from the range `full_alert`, and a forward term that
    grows to `advance` as the link weakens from `weak_link` by `link_ramp`."""
    c = constants[0]
    for w in range(len(views)):
        view = views[w]
        lowest = from_half_tangent(view.min_bearing / c.bearing_scale)
        highest = from_half_tangent(view.max_bearing / c.bearing_scale)
        command = tracking(gain, lowest, highest)
        command += advance * clip((view.weakest_link - weak_link) / link_ramp, 0.0, 1.0)
        evading = evade(c, command, complex(view.nearest_cos, view.nearest_sin))
        urgency = alert(view.nearest_range * c.range_unit, full_alert, c.range_unit)
        action = limit((command + (evading - command) * urgency) * (1.0 / c.top_speed), 1.0)
        actions[w, 0], actions[w, 1] = action.real, action.imag
