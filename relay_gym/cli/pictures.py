"""The picture that a command draws of what it has read."""

import importlib
from pathlib import Path

from relay_gym.errors import InputError, MissingExtraError, require_extra
from relay_gym.files import require_writable, require_written_by_us, write_figure

PICTURES = (".png", ".svg", ".pdf")


def checked_output(named: Path | None, default: Path, flag: str = "--out") -> Path:
    """Return the file that the user has `named`, or else the `default`. That replaces only a
    picture of ours."""
    if named is None:
        require_written_by_us(default, f"Move it, or name the output with {flag}.")
        return default
    require_writable(named)
    return named


def checked_picture(named: Path | None, default: Path, flag: str = "--out") -> Path:
    if named and named.suffix.lower() not in PICTURES:
        raise InputError(f"{flag} {named} must be a .png, an .svg or a .pdf file.")
    return checked_output(named, default, flag)


def draw(module: str, subject: object, path: Path) -> None:
    """Draw `subject` with the `plot` function of `module`, which needs matplotlib."""
    try:
        require_extra("render", "matplotlib")
    except MissingExtraError as error:
        print(f"Nothing was drawn. {error}")
        return
    write_figure(path, importlib.import_module(module).plot(subject), dpi=100)
    print(f"Drew {path}")
