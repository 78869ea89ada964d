"""What an environment's `render` does. pygame loads only when a frame is asked for."""

from typing import Any

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.errors import choice, require_extra

RENDER_MODES = ["human", "rgb_array"]
MAX_RENDERED_WORLDS = 64  # a frame is over a megabyte


class Display:
    def __init__(self, mode: str | None, seconds_per_frame: float) -> None:
        self.mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)
        fps = round(1 / seconds_per_frame, 9)
        self.fps = int(fps) if fps.is_integer() else fps
        self.dismissed = False
        self._painters: dict[int, Any] = {}
        self._window: Any = None

    def frames(self, simulator: Simulator) -> list[np.ndarray]:
        rows = range(min(simulator.count, MAX_RENDERED_WORLDS))
        return [self._painter(row).frame(simulator.snapshot(row)) for row in rows]

    def watch(self, simulator: Simulator) -> bool:
        """In `human` mode, draw the first world. True if the user has just closed the window."""
        if self.mode != "human" or self.dismissed:
            return False
        painter = self._painter(0)
        if self._window is None:
            from relay_gym.rendering.window import Monitor

            self._window = Monitor(self.fps)
        if not self._window.show(painter.paint(simulator.snapshot(0))):
            self.dismissed = True
            self.close()
        return self.dismissed

    def _painter(self, row: int) -> Any:
        if row not in self._painters:
            require_extra("render", "pygame")
            from relay_gym.rendering.painter import Painter

            self._painters[row] = Painter()
        return self._painters[row]

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}
