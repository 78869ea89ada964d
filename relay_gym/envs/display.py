"""What an environment's `render` does. pygame loads only when a frame is asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relay_gym.core.simulator import Simulator
from relay_gym.errors import choice, require_extra, whole_number
from relay_gym.scenario import Scenario

RENDER_MODES = ["human", "rgb_array"]
MAX_EAGER_FRAMES = 64  # a frame is over a megabyte


class Display:
    """Draws an environment's frames, and owns its window in `human` mode."""

    def __init__(self, mode: str | None, seconds_per_frame: float, size: int = 640) -> None:
        self._size = whole_number("render_size", size, 64, 4096)
        self.mode = None if mode is None else choice("render_mode", mode, RENDER_MODES)
        fps = round(1 / seconds_per_frame, 9)
        self.fps = int(fps) if fps.is_integer() else fps
        self.dismissed = False
        self._painters: dict[int, Any] = {}
        self._window: Any = None

    def frame(self, scene: Any, row: int = 0) -> np.ndarray:
        return self._painter(scene.scenario, row).frame(scene)

    def frames(self, simulator: Simulator) -> Sequence[np.ndarray]:
        if simulator.count > MAX_EAGER_FRAMES:
            self._painter(simulator.scenario, 0)  # so that a missing extra is refused now
            return _Frames(self, simulator.frozen())
        return tuple(self.frame(simulator.snapshot(row), row) for row in range(simulator.count))

    def watch(self, simulator: Simulator) -> bool:
        """Draw the first world in `human` mode, and return True if the user has just closed the
        window."""
        if self.mode != "human" or self.dismissed:
            return False
        painter = self._painter(simulator.scenario, 0)
        if self._window is None:
            from relay_gym.rendering.window import Monitor

            self._window = Monitor(self.fps)
        if not self._window.show(painter.paint(simulator.snapshot())):
            self.dismissed = True
            self.close()
        return self.dismissed

    def _painter(self, scenario: Scenario, row: int) -> Any:
        if row not in self._painters:
            require_extra("render", "pygame")
            from relay_gym.rendering.frame import painter_for

            self._painters[row] = painter_for(scenario, size=self._size)
        return self._painters[row]

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}


class _Frames(Sequence[np.ndarray]):
    """The frames of a batch at one moment, each drawn when it is read."""

    def __init__(self, display: Display, moment: Simulator) -> None:
        self._display, self._moment = display, moment

    def __len__(self) -> int:
        return self._moment.count

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, range):
            return tuple(self[row] for row in rows)
        return self._display.frame(self._moment.snapshot(rows), rows)
