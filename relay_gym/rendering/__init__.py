"""Drawing snapshots with pygame: frames, windows, the player and video files."""

import importlib
import os

from relay_gym.errors import MissingExtraError

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")


def _require_pygame_ce() -> None:
    """Refuse classic pygame, which installs into the same folder but lacks smooth lines and
    windows."""
    if not getattr(importlib.import_module("pygame"), "IS_CE", False):
        raise MissingExtraError(
            "Drawing needs pygame-ce, but classic pygame has been installed over it. Run: "
            "pip uninstall -y pygame pygame-ce && pip install pygame-ce"
        )


_require_pygame_ce()
