"""Every colour that is drawn."""

import numpy as np

# The marks' colours are from Okabe and Ito's set, which colour-blind eyes tell apart.
INK, PAPER, STRIP, GRID = "#1d2733", "#f1f2f4", "#ffffff", "#dde1e6"
CONE, BORDER, MUTED = "#fffdf0", "#b8a04a", "#66717e"
IN_VIEW, LOST, COLLIDING, LINK = "#0072b2", "#e69f00", "#d55e00", "#56b4e9"
BASE, RESIDUAL, SHIELD = "#66717e", "#cc79a7", "#009e73"
NO_LINK = RESIDUAL
AGENT_TRAIL, RELAY_TRAIL = "#8dbbd8", "#8b94a0"

_GROUNDS = (PAPER, CONE, STRIP)
_MARKS = (INK, GRID, BORDER, MUTED, IN_VIEW, LOST, COLLIDING, LINK, RESIDUAL, SHIELD)

# The relief of three dimensions, as indices of SHADES: LEVELS of each material, from dark to light.
LEVELS = 16
GROUND, ROOF, WALL = (k * LEVELS for k in range(3))
LIT = 3 * LEVELS  # added to ground on which the camera would see an agent
SKY = LIT + LEVELS
CUT, CUT_HATCH = GROUND + 13, GROUND  # the ground under a building that has been cut away
_RAMPS = (
    *(("#aab4ab", "#e2e8e0"), ("#a9adb8", "#f4f4f7"), ("#555e70", "#a6aebf")),
    ("#d9c65f", "#fff3a6"),
)


def _rgb(*colours: str) -> np.ndarray:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])


SHADES = np.vstack(
    [*(np.linspace(_rgb(a)[0], _rgb(b)[0], LEVELS) for a, b in _RAMPS), _rgb(PAPER)]
).astype(int)


def palette() -> np.ndarray:
    """Return rows of red, green and blue for each colour, its blends with each ground, and the
    SHADES."""
    grounds, marks = _rgb(*_GROUNDS), _rgb(*_MARKS, AGENT_TRAIL, RELAY_TRAIL)
    blends = [marks + (ground - marks) * share for ground in grounds for share in (0.25, 0.5, 0.75)]
    return np.vstack([grounds, marks, *blends, SHADES]).round()
