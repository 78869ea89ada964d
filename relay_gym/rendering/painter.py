"""One frame of the plane that explains the problem, from a snapshot."""

import cmath
import math

import numpy as np

from relay_gym.core.plane.snapshot import Snapshot
from relay_gym.rendering.camera import Camera
from relay_gym.rendering.colours import (
    BASE,
    BORDER,
    COLLIDING,
    CONE,
    GRID,
    IN_VIEW,
    INK,
    LINK,
    LOST,
    NO_LINK,
    RESIDUAL,
    SHIELD,
)
from relay_gym.rendering.frame import BOTTOM, SIZE, TOP, BasePainter, legend_slot
from relay_gym.rendering.pen import Pen

_REACH = 1.5 * SIZE  # longer than any line across the frame
_ARROW_PIXELS = 44  # for the agents' top speed


class Painter(BasePainter):
    keys = "Steer with the arrows or WASD, or hold the mouse button"

    def __init__(self, title: str = "", highlight: int | None = None, size: int = SIZE) -> None:
        super().__init__(title, highlight, size)
        height = SIZE - TOP - BOTTOM
        self.camera = Camera(complex(SIZE / 2, TOP + height / 2), SIZE, height)

    def _draw(self, pen: Pen, snapshot: Snapshot, elapsed: float) -> None:
        self.camera.follow(snapshot, elapsed)
        self._ground(pen, snapshot)
        self._bodies(pen, snapshot)
        self._arrows(pen, snapshot)

    def _ground(self, pen: Pen, snapshot: Snapshot) -> None:
        """Draw the cone and its bisector, the grid and its scale, the link range and the safety
        ring."""
        scenario, scale = snapshot.scenario, self.camera.scale
        relay = self.camera.pixel(snapshot.relay)
        angles = math.radians(scenario.heading_deg) + scenario.half_angle * np.linspace(-1, 1, 9)
        rim = [relay + cmath.rect(_REACH, -angle) for angle in angles]
        pen.polygon([relay, *rim], CONE)
        self._grid(pen)
        pen.line(relay, rim[0], BORDER, 2)
        pen.line(relay, rim[-1], BORDER, 2)
        pen.dashes(relay, rim[4], BORDER)
        if scenario.link_range * scale < _REACH:
            pen.circle(relay, scenario.link_range * scale, LINK, 2)
        pen.circle(
            relay, scenario.safe_distance * scale, COLLIDING, 3 if snapshot.colliding.any() else 1
        )

    def _grid(self, pen: Pen) -> None:
        decade = 10 ** math.floor(math.log10(60 / self.camera.scale))
        metres = next(k * decade for k in (1, 2, 5, 10) if k * decade * self.camera.scale >= 60)
        spacing, origin = metres * self.camera.scale, self.camera.pixel(0j)
        for x in np.arange(origin.real % spacing, SIZE, spacing):
            pen.box(GRID, (x, 0, 1, SIZE))
        for y in np.arange(origin.imag % spacing, SIZE, spacing):
            pen.box(GRID, (0, y, SIZE, 1))
        start = complex(14, SIZE - BOTTOM - 14)
        pen.line(start, start + spacing, INK, 2)
        pen.text(f"{metres:g} m", start - 11j, INK)

    def _bodies(self, pen: Pen, snapshot: Snapshot) -> None:
        self._draw_trails(pen, snapshot)
        agents = self.camera.pixels(snapshot.agents).tolist()
        for k, at in enumerate(agents):
            _agent(
                pen, at, 7 if len(agents) <= 12 else 5, snapshot.in_view[k], snapshot.colliding[k]
            )
        self._number_agents(pen, agents)
        distances = np.abs(snapshot.agents - snapshot.relay)
        if distances.max() > snapshot.scenario.link_range:
            pen.label("link fails", agents[distances.argmax()] + 12 - 12j, NO_LINK)
        if self.highlight is not None:
            pen.circle(agents[self.highlight], 13, INK, 1)
            pen.text("you", agents[self.highlight] + 17, INK)
        pen.regular(self.camera.pixel(snapshot.relay), 8, 4, INK)

    def _arrows(self, pen: Pen, snapshot: Snapshot) -> None:
        """Draw the parts of the command head to tail, so that the last tip is the velocity
        commanded."""
        fastest = max(abs(snapshot.base), abs(snapshot.asked), abs(snapshot.command))
        scale = _ARROW_PIXELS / max(snapshot.scenario.agent_speed, fastest / 2.5)
        relay = self.camera.pixel(snapshot.relay)
        base, asked, command = (
            relay + velocity.conjugate() * scale
            for velocity in (snapshot.base, snapshot.asked, snapshot.command)
        )
        pen.arrow(relay, base, BASE)
        pen.arrow(base, asked, RESIDUAL if snapshot.residual else BASE)
        pen.arrow(asked, command, SHIELD)

    def _legend(self, pen: Pen, snapshot: Snapshot) -> None:
        pen.regular(legend_slot(pen, 0, 0, "relay"), 7, 4, INK)
        _agent(pen, legend_slot(pen, 1, 0, "in view"), 5, True, False)
        _agent(pen, legend_slot(pen, 2, 0, "lost"), 5, False, False)
        _agent(pen, legend_slot(pen, 3, 0, "colliding"), 5, True, True)
        pen.circle(legend_slot(pen, 4, 0, "safety ring"), 7, COLLIDING, 1)
        arrows = (
            [("baseline", BASE), ("residual", RESIDUAL)]
            if snapshot.residual
            else [("command", BASE)]
        )
        arrows += [("shield", SHIELD)] if snapshot.scenario.shield else []
        for column, (label, colour) in enumerate(arrows):
            at = legend_slot(pen, column, 1, label)
            pen.arrow(at - 11, at + 11, colour)
        if snapshot.scenario.link_range < math.inf:
            pen.circle(legend_slot(pen, 4, 1, "link range"), 7, LINK, 2)


def _agent(pen: Pen, at: complex, size: float, in_view: bool, colliding: bool) -> None:
    """Draw an agent as a disc when in view, a triangle when lost, and with a cross in a
    collision."""
    if not in_view:
        pen.regular(at, 1.4 * size, 3, LOST)
    if colliding:
        for arm in (size * (1 + 1j), size * (1 - 1j)):
            pen.line(at - arm, at + arm, COLLIDING, 4)
    elif in_view:
        pen.circle(at, size, IN_VIEW)
