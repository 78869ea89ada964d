"""What every picture has: its size, the strip of figures above it, and the legend below."""

import importlib
import math
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pygame

from relay_gym.metrics.metric import number_text
from relay_gym.rendering.colours import (
    AGENT_TRAIL,
    COLLIDING,
    GRID,
    INK,
    MUTED,
    PAPER,
    RELAY_TRAIL,
    STRIP,
)
from relay_gym.rendering.pen import Pen, width_of
from relay_gym.scenario import Scenario

SIZE = 640
TOP, BOTTOM = 36, 48  # the strips above and below the scene
_LINE = 18
_TRAIL_SECONDS, _TRAIL_POINTS = 6.0, 60


class StatusItem(NamedTuple):
    words: str
    colour: str
    widest: str  # that it is given room for, so that it keeps its place


def _flowed(readings: list[StatusItem]) -> list[tuple[str, str, int, int]]:
    """Lay the readings out in rows, and give each one's left end and row."""
    placed, left, row = [], 12, 0
    for words, colour, widest in readings:
        if left > 12 and left + width_of(widest) > SIZE:
            left, row = 12, row + 1
        placed.append((words, colour, left, row))
        left += width_of(widest) + 10
    return placed


def _bodies_of(snapshot: Any) -> np.ndarray:
    return np.concatenate([snapshot.agents, [snapshot.relay]])


def places_of_numbers(agents: list[complex]) -> dict[int, complex]:
    """Return the middle of each agent's number, at a corner where it covers no agent and no other
    number. An agent with no free corner gets no number."""
    numbers: dict[int, complex] = {}
    for k, agent in enumerate(agents):
        for corner in (-13 + 9j, 13 + 9j, -13 - 9j, 13 - 9j):
            if all(abs(agent + corner - other) >= 14 for other in (*agents, *numbers.values())):
                numbers[k] = agent + corner
                break
    return numbers


class BasePainter(ABC):
    """Paints the snapshots of one world in turn, with a camera that follows them."""

    keys: str  # how `play` steers
    camera: Any
    top = TOP  # where the upper strip ends, which metrics make deeper
    bottom = SIZE - BOTTOM  # and where the legend begins

    def __init__(self, title: str = "", highlight: int | None = None, size: int = SIZE) -> None:
        self.title, self.highlight, self.size = title, highlight, size
        self._trail: deque[tuple[float, Any]] = deque(maxlen=_TRAIL_POINTS)
        self._last: tuple[int, float] | None = None

    @abstractmethod
    def _draw(self, pen: Pen, snapshot: Any, elapsed: float) -> None:
        """Draw the scene. `elapsed` is the time since the last snapshot, or infinity in a new
        episode."""

    @abstractmethod
    def _legend(self, pen: Pen, snapshot: Any) -> None: ...

    def in_world(self, stick: complex) -> complex:
        """Return the level direction of the world that is drawn as right + i·up."""
        return stick

    def frame(self, snapshot: Any) -> np.ndarray:
        """Return the picture as an array of shape (size, size, 3)."""
        pixels = np.empty((self.size, self.size, 3), np.uint8)
        pygame.image.frombuffer(pixels.data, pixels.shape[:2], "RGB").blit(self.paint(snapshot))
        return pixels

    def paint(self, snapshot: Any) -> pygame.Surface:
        last, time = self._last, snapshot.time
        self._last = snapshot.episode_key, time
        goes_on = last and time > 0 and last[0] == snapshot.episode_key and last[1] <= time
        pen = Pen(pygame.Surface((self.size, self.size), depth=32), self.size / SIZE)
        pen.surface.fill(PAPER)
        readings = _flowed(self._readings(snapshot))
        self.top = TOP + max((row + 1 for *_, row in readings), default=0) * _LINE
        self._lengthen_trail(snapshot, bool(goes_on))
        pen.scene = pygame.Rect(2, self.top + 2, SIZE - 4, self.bottom - self.top - 4)
        self._draw(pen, snapshot, time - last[1] if last and goes_on else math.inf)
        self._status(pen, snapshot)
        for words, colour, left, row in readings:
            pen.text(words, complex(left, TOP + 4 + row * _LINE), colour)
        pen.box(STRIP, (0, self.bottom, SIZE, SIZE))
        pen.box(GRID, (0, self.bottom, SIZE, 1))
        self._legend(pen, snapshot)
        if caption := snapshot.caption[:60]:
            pen.label(caption, complex(SIZE - width_of(caption) - 14, self.bottom - 14), MUTED)
        pygame.draw.rect(pen.surface, MUTED, pen.surface.get_rect(), 1)  # parts panels side by side
        return pen.surface

    def _lengthen_trail(self, snapshot: Any, goes_on: bool) -> None:
        if not goes_on:
            self._trail.clear()
        spacing = 0.99 * _TRAIL_SECONDS / _TRAIL_POINTS
        if not self._trail or snapshot.time - self._trail[-1][0] >= spacing:
            self._trail.append((snapshot.time, _bodies_of(snapshot)))
        while snapshot.time - self._trail[0][0] > _TRAIL_SECONDS:
            self._trail.popleft()

    def _draw_trails(self, pen: Pen, snapshot: Any, colour: str = AGENT_TRAIL) -> None:
        now = _bodies_of(snapshot)
        moments = [points for _, points in self._trail][:: 1 + len(now) // 12]  # coarser in a crowd
        trails = np.array([*moments, now]).swapaxes(0, 1)
        seen = zip(self.camera.pixels(trails), self._in_sight(snapshot, trails), strict=True)
        for k, (trail, shown) in enumerate(seen):
            for piece in np.split(trail, np.flatnonzero(~shown)):
                pen.path(piece[1:], colour if k < len(now) - 1 else RELAY_TRAIL)

    def _in_sight(self, snapshot: Any, points: np.ndarray) -> np.ndarray:
        """Return which of the `points` nothing hides from the viewer."""
        return np.ones(points.shape[:2], bool)

    def _number_agents(self, pen: Pen, places: list[complex]) -> None:
        if len(places) <= 12:
            for k, at in places_of_numbers(places).items():
                pen.text(str(k), at - width_of(str(k)) / 2, INK)

    def _readings(self, snapshot: Any, *skipped: str) -> list[StatusItem]:
        """Return what the strip shows under its first line."""
        readings = []
        for metric in (x for x in snapshot.scenario.metrics if x.name not in skipped):
            label, value = (metric.label or metric.name)[:40], snapshot.metrics[metric.name]
            words = f"{label} {number_text(value)} {metric.unit}"
            readings.append(StatusItem(words, INK, f"{label} -0.0000 {metric.unit}"))
        return readings

    def _status(self, pen: Pen, snapshot: Any) -> None:
        pen.box(STRIP, (0, 0, SIZE, self.top))
        middle = 1j * TOP / 2
        title = self.title if len(self.title) <= 18 else "..." + self.title[-15:]
        pen.text(title or "relay-gym", 12 + middle, INK, 24)
        pen.text(f"{snapshot.time:.1f} s", 232 + middle, INK, 21, "right")
        pen.text(f"in view {snapshot.fov_retention:.1%}", 250 + middle, INK, 21)
        pen.text(f"linked {snapshot.link_retention:.1%}", 372 + middle, INK, 21)
        colour = COLLIDING if snapshot.collisions else INK
        pen.text(f"collision steps {snapshot.collisions}", 486 + middle, colour, 21)
        pen.box(GRID, (0, self.top, SIZE, 1))


def legend_slot(pen: Pen, column: int, row: int, label: str) -> complex:
    """Write a label, and give the place of its mark. A deeper legend has a row −1."""
    at = complex(24 + 126 * column, SIZE - BOTTOM + 14 + 21 * row)
    pen.text(label, at + 16, MUTED)
    return at


def painter_for(
    scenario: Scenario, title: str = "", highlight: int | None = None, size: int = SIZE
) -> BasePainter:
    package, name = ("", "Painter") if scenario.dimensions == 2 else (".space", "SpacePainter")
    kind = getattr(importlib.import_module(f"{__package__}{package}.painter"), name)
    return kind(title, highlight, size)
