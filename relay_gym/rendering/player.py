"""The window of `relay-gym play`: keys, mouse, pause and restart."""

from typing import Any, Protocol

import pygame

from relay_gym.errors import whole_number
from relay_gym.rendering.colours import INK, STRIP
from relay_gym.rendering.frame import SIZE, painter_for
from relay_gym.rendering.pen import Pen
from relay_gym.rendering.window import Window, asks_to_close

_FPS = 60
_HELP_HEIGHT = 48
_FULL_SPEED_PIXELS = 40  # from the steered body to the pointer
_DIRECTIONS = {
    1: (pygame.K_RIGHT, pygame.K_d),
    -1: (pygame.K_LEFT, pygame.K_a),
    1j: (pygame.K_UP, pygame.K_w),
    -1j: (pygame.K_DOWN, pygame.K_s),
}
_LIFTS = {pygame.K_x: 1, pygame.K_z: -1, pygame.K_q: 1j, pygame.K_e: -1j}  # up + i·yaw


class Playable(Protocol):
    """What a player needs of the episode that it shows."""

    steered: str | None
    stick: complex
    lift: complex
    seed: int

    @property
    def end(self) -> float: ...

    def at(self, time: float) -> Any: ...

    def restart(self, seed: int) -> None: ...


class Player:
    def __init__(self, replay: Playable, title: str, size: int = SIZE) -> None:
        self.replay, self._scale = replay, whole_number("size", size, 64, 4096) / SIZE
        self.snapshot, highlight = replay.at(0), 0 if replay.steered == "agent" else None
        self.painter = painter_for(self.snapshot.scenario, title, highlight, size)
        self.paused = False
        self._held: set[int] = set()
        self._pointer: complex | None = None  # while the button is down

    def run(self) -> None:
        window, clock = Window(self._scaled(SIZE + _HELP_HEIGHT)), pygame.time.Clock()
        try:
            while not any(map(asks_to_close, events := window.events())):
                for event in events:
                    self.handle(event)
                elapsed = min(clock.tick(_FPS) / 1000, 0.1)  # a stall must not skip the action
                self.advance(0 if self.paused else elapsed)
                window.show(self.painter.paint(self.snapshot), self._help())
        finally:
            window.close()

    def handle(self, event: pygame.Event) -> None:
        if event.type == pygame.KEYDOWN:
            self._held.add(event.key)
            self._press(event.key)
        elif event.type == pygame.KEYUP:
            self._held.discard(event.key)
        elif event.type == pygame.MOUSEBUTTONUP:
            self._pointer = None
        elif event.type == pygame.MOUSEBUTTONDOWN or (
            event.type == pygame.MOUSEMOTION and self._pointer is not None
        ):
            self._pointer = complex(*event.pos) / self._scale

    def _press(self, key: int) -> None:
        if key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key == pygame.K_PERIOD:
            self.paused = True
            dt = self.snapshot.scenario.dt
            self.advance(dt - (self.snapshot.time + 1e-9) % dt + 1e-9)
        elif key in (pygame.K_r, pygame.K_n):
            self.replay.restart(self.replay.seed + (key == pygame.K_n))
            self.snapshot = self.replay.at(0)
            self.painter.paint(self.snapshot)

    def advance(self, seconds: float) -> None:
        self.replay.stick = self.painter.in_world(self._stick())
        self.replay.lift = complex(sum(way for key, way in _LIFTS.items() if key in self._held))
        self.snapshot = self.replay.at(self.snapshot.time + seconds)

    def _stick(self) -> complex:
        stick: complex = sum(way for way, keys in _DIRECTIONS.items() if self._held & set(keys))
        if self._pointer is not None:
            body = (
                self.snapshot.relay if self.replay.steered == "relay" else self.snapshot.agents[0]
            )
            stick = (
                self._pointer - self.painter.camera.pixel(body)
            ).conjugate() / _FULL_SPEED_PIXELS
        return complex(stick / max(1, abs(stick)))

    def _scaled(self, height: int) -> tuple[int, int]:
        return self.painter.size, round(height * self._scale)

    def _help(self) -> pygame.Surface:
        pen = Pen(pygame.Surface(self._scaled(_HELP_HEIGHT)), self._scale)
        pen.surface.fill(INK)
        over = self.snapshot.time >= self.replay.end - 1e-9
        state = "episode over" if over else "paused" if self.paused else "running"
        pen.text(
            "Space: pause     . : step     R: restart     N: next seed     Esc: quit",
            12 + 14j,
            STRIP,
        )
        if self.replay.steered:
            pen.text(self.painter.keys, 12 + 34j, STRIP)
        pen.text(f"seed {self.replay.seed}, {state}", SIZE - 12 + 34j, STRIP, anchor="right")
        return pen.surface
