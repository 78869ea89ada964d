"""One frame of the plane that explains the problem, from a snapshot."""

import cmath
import math
from collections import deque

import numpy as np
import pygame

from relay_gym.core.plane.snapshot import Snapshot
from relay_gym.rendering.camera import Camera
from relay_gym.rendering.colours import (
    AGENT_TRAIL,
    BASE,
    BORDER,
    COLLIDING,
    CONE,
    GRID,
    IN_VIEW,
    INK,
    LINK,
    LOST,
    RELAY_TRAIL,
    RESIDUAL,
    SHIELD,
)
from relay_gym.rendering.frame import BOTTOM, SIZE, TOP, BasePainter, legend_slot
from relay_gym.rendering.pen import Pen

_REACH = 1.5 * SIZE  # longer than any line across the frame
_TRAIL_SECONDS, _TRAIL_POINTS = 6.0, 60
_ARROW_PIXELS = 44  # for the agents' top speed


class Painter(BasePainter):
    keys = "Steer with the arrows or WASD, or hold the mouse button"

    def __init__(self, title: str = "", highlight: int | None = None) -> None:
        super().__init__(title, highlight)
        height = SIZE - TOP - BOTTOM
        self.camera = Camera(complex(SIZE / 2, TOP + height / 2), SIZE, height)
        self._trail: deque[tuple[float, np.ndarray]] = deque(maxlen=_TRAIL_POINTS)

    def _draw(self, pen: Pen, snapshot: Snapshot, elapsed: float) -> None:
        self._catch_up(snapshot, elapsed)
        self._ground(pen, snapshot)
        self._bodies(pen, snapshot)
        self._arrows(pen, snapshot)

    def _catch_up(self, snapshot: Snapshot, elapsed: float) -> None:
        if elapsed == math.inf:
            self._trail.clear()
        self.camera.follow(snapshot, elapsed)
        spacing = 0.99 * _TRAIL_SECONDS / _TRAIL_POINTS
        if not self._trail or snapshot.time - self._trail[-1][0] >= spacing:
            self._trail.append((snapshot.time, np.append(snapshot.agents, snapshot.relay)))
        while snapshot.time - self._trail[0][0] > _TRAIL_SECONDS:
            self._trail.popleft()

    def _ground(self, pen: Pen, snapshot: Snapshot) -> None:
        """The cone and its bisector, the grid and its scale, the link range and the safety ring."""
        scenario, scale = snapshot.scenario, self.camera.scale
        relay = self.camera.pixel(snapshot.relay)
        angles = math.radians(scenario.heading_deg) + scenario.half_angle * np.linspace(-1, 1, 9)
        rim = [relay + cmath.rect(_REACH, -angle) for angle in angles]
        pygame.draw.polygon(pen.surface, CONE, [(p.real, p.imag) for p in (relay, *rim)])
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
            pen.surface.fill(GRID, (x, 0, 1, SIZE))
        for y in np.arange(origin.imag % spacing, SIZE, spacing):
            pen.surface.fill(GRID, (0, y, SIZE, 1))
        start = complex(14, SIZE - BOTTOM - 14)
        pen.line(start, start + spacing, INK, 2)
        pen.text(f"{metres:g} m", start - 11j, INK)

    def _bodies(self, pen: Pen, snapshot: Snapshot) -> None:
        now = np.append(snapshot.agents, snapshot.relay)
        moments = [points for _, points in self._trail][:: 1 + len(now) // 12]  # coarser in a crowd
        *trails, relay_trail = self.camera.pixels(np.array([*moments, now]).T)
        for trail in trails:
            pen.path(trail, AGENT_TRAIL)
        pen.path(relay_trail, RELAY_TRAIL)
        size = 7.0 if len(trails) <= 12 else 5.0
        for k, trail in enumerate(trails):
            _agent(pen, complex(trail[-1]), size, snapshot.in_view[k], snapshot.colliding[k])
        if self.highlight is not None:
            steered = complex(trails[self.highlight][-1])
            pen.circle(steered, 13, INK, 1)
            pen.text("you", steered + 17, INK)
        pen.regular(complex(relay_trail[-1]), 8, 4, INK)

    def _arrows(self, pen: Pen, snapshot: Snapshot) -> None:
        """Head to tail, so that the last tip is the velocity commanded."""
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
            [("base law", BASE), ("residual", RESIDUAL)]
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
    """A disc in view, a triangle when lost, and a cross over a collision."""
    if not in_view:
        pen.regular(at, 1.4 * size, 3, LOST)
    if colliding:
        for arm in (size * (1 + 1j), size * (1 - 1j)):
            pen.line(at - arm, at + arm, COLLIDING, 4)
    elif in_view:
        pen.circle(at, size, IN_VIEW)
