"""Reading and writing files so that a fault never costs the user what was there."""

import codecs
import contextlib
import csv
import io
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written all of it."""
    path = Path(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def remove_scratch(folder: Path) -> None:
    """Clear what `atomic` had begun when a process was killed. No other may be writing there."""
    for scratch in folder.glob(".*.partial*"):
        if re.fullmatch(r"\..+\.\d+\.partial(\.\w+)?", scratch.name):
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def printable(text: str) -> str:
    """With each control character spelled out, so that no terminal or chart acts on it."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def write_csv(path: PathLike, rows: Iterable[Iterable[Any]]) -> None:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        # A spreadsheet would run text that begins like a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)

    csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in rows)
    write_text(path, text.getvalue())


def copy_file(source: PathLike, path: PathLike) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(Path(source).read_bytes())


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def require_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse an output path now, rather than after the work that would fill it."""
    path = Path(path)
    try:
        if path.exists() and not (path.is_dir() if folder else path.is_file()):
            raise InputError(f"Cannot write {path}: it is not a {'folder' if folder else 'file'}.")
        home = next(place for place in (path, *path.absolute().parents) if place.exists())
        if home == path and not folder:
            path.open("ab").close()
            home = path.parent
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def read_limited(path: PathLike, kind: str, limit: int) -> bytes:
    """The bytes of a file that may hold `limit` of them at most."""
    try:
        too_large = Path(path).stat().st_size > limit
        if not too_large:
            with Path(path).open("rb") as file:
                content = file.read(limit + 1)  # a pipe or a device states no size
            too_large = len(content) > limit
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from None
    if too_large:
        raise InputError(f"The {kind} {path} is larger than the limit of {limit:,} bytes.")
    return content


def decode_text(raw: bytes) -> str:
    """Text with plain spaces and line ends. What is not Unicode is read as Windows-1252, which
    is right for every number, and keeps different names different."""
    head = raw[:4096]
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = raw.decode("utf-32", errors="replace")
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    elif abs(lead := head[::2].count(0) - head[1::2].count(0)) > len(head) // 8:
        order = "be" if lead > 0 else "le"  # a logger's padding has zeros in both places
        text = raw.decode(f"utf-16-{order}", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\r\n", "\n").replace("\r", "\n")


def require_format(version: object, newest: int, source: str) -> None:
    """Refuse a stored format that this release does not know."""
    if type(version) is not int or version < 1:
        raise InputError(f"{source} has format={version!r}, which is not a format version.")
    if version > newest:
        raise InputError(
            f"{source} has format {version}, newer than this relay-gym reads "
            f"(up to {newest}). Upgrade relay-gym."
        )


def read_json(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    """A JSON object that this project wrote, in a format up to `newest`."""
    raw = read_limited(path, kind, 10_000_000)
    try:
        content = json.loads(raw)
        version = content["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"The {kind} {path} is damaged: {error}.") from None
    require_format(version, newest, f"The {kind} {path}")
    return content
