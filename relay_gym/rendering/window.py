"""Windows. Each has its own events, and closing one never shuts pygame down for another."""

import contextlib
import logging
import os
import weakref

import pygame

from relay_gym.errors import InputError

_open_windows: "weakref.WeakSet[Window]" = weakref.WeakSet()


class NoDisplayError(InputError):
    """There is no screen to open a window on."""


def _start_display() -> None:
    advice = 'Use render_mode="rgb_array" or `relay-gym record` instead.'
    try:
        pygame.display.init()
    except pygame.error as error:
        raise NoDisplayError(
            f"There is no display to open a window on ({error}). {advice}"
        ) from None
    # With no screen SDL falls back on a driver that draws nowhere. Asked for, that is fine.
    driver = pygame.display.get_driver()
    if driver in ("offscreen", "dummy") and os.environ.get("SDL_VIDEODRIVER") != driver:
        raise NoDisplayError(f"There is no display to open a window on. {advice}")


class Window:
    def __init__(self, size: tuple[int, int]) -> None:
        _start_display()
        self._window = pygame.Window("relay-gym", size)
        self._events: list[pygame.Event] = []
        _open_windows.add(self)

    def events(self) -> list[pygame.Event]:
        """Return what has happened to this window since the last call. pygame has one queue for
        all."""
        for event in pygame.event.get():
            for window in _open_windows:
                if getattr(event, "window", None) in (None, window._window):
                    window._events.append(event)
        events, self._events = self._events, []
        return events

    def show(self, *surfaces: pygame.Surface) -> None:
        """Show the surfaces, one under the other."""
        top = 0
        for surface in surfaces:
            top += self._window.get_surface().blit(surface, (0, top)).height
        self._window.flip()

    def close(self) -> None:
        _open_windows.discard(self)
        with contextlib.suppress(pygame.error):
            self._window.destroy()


def asks_to_close(event: pygame.Event) -> bool:
    escape = event.type == pygame.KEYDOWN and event.key == pygame.K_ESCAPE
    return escape or event.type in (pygame.QUIT, pygame.WINDOWCLOSE)


class Monitor:
    """The `human` render mode: a window that shows frames at the pace of simulated time."""

    def __init__(self, fps: float) -> None:
        self._fps, self._clock = fps, pygame.time.Clock()
        self._window: Window | None = None
        self._has_display = True

    def show(self, surface: pygame.Surface) -> bool:
        """Show a frame, and return False once the user has closed the window."""
        if self._has_display and (self._window is None or not pygame.display.get_init()):
            self.close()  # another library's pygame.quit() takes every window with it
            try:
                self._window = Window(surface.get_size())
            except NoDisplayError as error:
                # Not raised, because Gymnasium's check_env tries `human` on servers too.
                logging.getLogger("relay_gym").warning("%s", error)
                self._has_display = False
        if self._window is None:
            return True
        self._clock.tick(self._fps)
        self._window.show(surface)
        return not any(map(asks_to_close, self._window.events()))

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None
