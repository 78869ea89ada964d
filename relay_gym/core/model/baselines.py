"""The `margin` and `tuned` laws, computed from the relay's observation alone."""

import numpy as np

from relay_gym.core.machinery.jit import kernel
from relay_gym.core.model.control import alert, evade, tracking
from relay_gym.core.model.vectors import clip, from_half_tangent, limit


@kernel
def wide_ramp_law(
    design: np.ndarray,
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
    d = design[0]
    for w in range(len(views)):
        view = views[w]
        lowest = from_half_tangent(view.min_bearing / d.bearing_scale)
        highest = from_half_tangent(view.max_bearing / d.bearing_scale)
        command = tracking(gain, lowest, highest)
        command += advance * clip((view.weakest_link - weak_link) / link_ramp, 0.0, 1.0)
        evading = evade(d, command, complex(view.nearest_cos, view.nearest_sin))
        urgency = alert(view.nearest_range * d.range_unit, full_alert, d.range_unit)
        action = limit((command + (evading - command) * urgency) * (1.0 / d.top_speed), 1.0)
        actions[w, 0], actions[w, 1] = action.real, action.imag
