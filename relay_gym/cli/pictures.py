"""The picture that a command draws of what it has read."""

import importlib
from pathlib import Path

from relay_gym.errors import InputError, MissingExtraError, require_extra
from relay_gym.files import atomic, require_writable

PICTURES = (".png", ".svg", ".pdf")


def require_picture(path: Path, flag: str = "--out") -> None:
    if path.suffix.lower() not in PICTURES:
        raise InputError(f"{flag} {path} must be a .png, an .svg or a .pdf file.")
    require_writable(path)


def draw(module: str, subject: object, path: Path) -> None:
    """With that module's `plot`, which needs matplotlib."""
    try:
        require_extra("render", "matplotlib")
    except MissingExtraError as error:
        print(f"Nothing was drawn. {error}")
        return
    with atomic(path) as scratch:
        importlib.import_module(module).plot(subject).savefig(scratch, dpi=100)
    print(f"Drew {path}")
