"""Every colour that is drawn."""

import numpy as np

# The marks' colours are from Okabe and Ito's set, which colour-blind eyes tell apart.
INK, PAPER, STRIP, GRID = "#1d2733", "#f1f2f4", "#ffffff", "#dde1e6"
CONE, BORDER, MUTED = "#fffdf0", "#b8a04a", "#66717e"
IN_VIEW, LOST, COLLIDING, LINK = "#0072b2", "#e69f00", "#d55e00", "#56b4e9"
BASE, RESIDUAL, SHIELD = "#66717e", "#cc79a7", "#009e73"
AGENT_TRAIL, RELAY_TRAIL = "#8dbbd8", "#8b94a0"

_GROUNDS = (PAPER, CONE, STRIP)
_MARKS = (INK, GRID, BORDER, MUTED, IN_VIEW, LOST, COLLIDING, LINK, RESIDUAL, SHIELD)


def palette() -> np.ndarray:
    """Rows of red, green and blue: each colour, and its blends with each ground at an edge."""
    grounds, marks = (
        np.array([list(bytes.fromhex(colour[1:])) for colour in group])
        for group in (_GROUNDS, (*_MARKS, AGENT_TRAIL, RELAY_TRAIL))
    )
    blends = [marks + (ground - marks) * share for ground in grounds for share in (0.25, 0.5, 0.75)]
    return np.vstack([grounds, marks, *blends]).round()
