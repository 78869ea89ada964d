"""Reading and writing files so that a fault never costs the user what was there.

Every writer goes through `replacing`, which keeps three rules: a file is replaced whole or not at
all, it keeps its permissions, and it is never one of the inputs of the job that writes it.
"""

import contextlib
import csv
import io
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relay_gym.errors import InputError

PathLike = str | os.PathLike[str]

SIGNATURE = "Made by relay-gym"  # in a picture, so that we know later that it is ours to replace
_SIGNED_BYTES = 4096  # a signature lies this near to one end of its file
_FORMULA = re.compile(r"'*\s*[=+\-@]")  # a spreadsheet would run text that begins so


@dataclass
class _Job:
    """The files that a command or a function reads, and those that it is going to write."""

    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)


_jobs: ContextVar[tuple[_Job, ...]] = ContextVar("jobs", default=())


@contextlib.contextmanager
def keeping_inputs(inputs: Iterable[PathLike] = ()) -> Iterator[set[Path]]:
    """Refuse, inside the block, to replace any of `inputs` or any file that the block reads.

    Yields the set of those files, which grows as they are read.
    """
    job = _Job()
    token = _jobs.set((*_jobs.get(), job))
    try:
        note_inputs(*inputs)
        yield job.inputs
    finally:
        _jobs.reset(token)


def note_inputs(*paths: PathLike) -> None:
    """Tell the jobs that are under way that they depend on these files."""
    for job in _jobs.get():
        job.inputs.update(Path(path).absolute() for path in paths)
        _require_apart(job)


def _require_apart(job: _Job) -> None:
    for output in job.outputs:
        if any(_is_same_file(output, source) for source in job.inputs):
            raise InputError(f"Cannot write {output}: it is one of the inputs. Name another file.")


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)  # under any spelling, or through a link
    except OSError:
        return False


def require_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse an output path now, rather than after the work that would fill it."""
    _require_access(Path(path), folder)
    for job in _jobs.get():
        job.outputs.add(Path(path))
        _require_apart(job)


def _require_access(path: Path, folder: bool) -> None:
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


def require_written_by_us(path: Path, advice: str, signature: str = SIGNATURE) -> None:
    """Refuse to replace a file that the user did not name, unless it holds our `signature`."""
    require_writable(path)
    if not path.exists():
        return
    with path.open("rb") as file:
        head = file.read(_SIGNED_BYTES)
        file.seek(max(path.stat().st_size - _SIGNED_BYTES, 0))
        if signature.encode() not in head + file.read():
            raise InputError(f"{path} is in the way, and relay-gym did not write it. {advice}")


@contextlib.contextmanager
def replacing(*paths: PathLike) -> Iterator[list[Path]]:
    """Yield a scratch path for each of `paths`. They replace those together, once the block has
    written all of them."""
    for path in paths:
        _require_access(Path(path), folder=False)
    for job in _jobs.get():
        _require_apart(_Job(job.inputs, set(map(Path, paths))))
    targets = [Path(path).resolve() for path in paths]
    scratches = [_scratch_for(target) for target in targets]
    try:
        for scratch, target in zip(scratches, targets, strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                _create_like(scratch, target)
        yield scratches
        for scratch in scratches:
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        _rename_together(scratches, targets)
        for job in _jobs.get():  # which may now read what it has written
            job.outputs.difference_update(map(Path, paths))
    except OSError as error:
        if error.errno and error.filename in (None, *map(str, scratches)):
            error.filename = " or ".join(map(str, paths))  # a full disk names no file
        raise
    finally:
        for scratch in scratches:
            scratch.unlink(missing_ok=True)


def _scratch_for(path: Path, label: str = "") -> Path:
    return path.with_name(f".{path.stem}{label}.{os.getpid()}.partial{path.suffix}")


def _create_like(scratch: Path, original: Path) -> None:
    """Make an empty file with the permissions of `original`, before any content is in it."""
    scratch.touch(0o600)
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):  # only some users may give a file away
            os.chown(scratch, original.stat().st_uid, original.stat().st_gid)
    shutil.copymode(original, scratch)


def _rename_together(scratches: list[Path], targets: list[Path]) -> None:
    """Rename each scratch file. If one fails, put back the files that were there before."""
    *earlier, _ = targets
    copies = {path: _scratch_for(path, ".before") for path in earlier if path.exists()}
    renamed = []
    try:
        for path, copy in copies.items():
            _create_like(copy, path)
            shutil.copyfile(path, copy)
        for scratch, target in zip(scratches, targets, strict=True):
            scratch.replace(target)
            renamed.append(target)
    except BaseException:
        if renamed != targets:
            for path in renamed:
                if path in copies:
                    copies[path].replace(path)
                else:
                    path.unlink()
        raise
    finally:
        for copy in copies.values():
            copy.unlink(missing_ok=True)


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written all of it."""
    with replacing(path) as (scratch,):
        yield scratch


def remove_scratch(folder: Path) -> None:
    """Clear what `replacing` had begun when a process was killed. No other may be writing there."""
    for scratch in folder.glob(".*.partial*"):
        if re.fullmatch(r"\..+\.\d+\.partial(\.\w+)?", scratch.name):
            scratch.unlink(missing_ok=True)


def write_texts(texts: Mapping[Any, str]) -> None:
    """Write each text to its path, so that all of the files are replaced or none is."""
    with replacing(*texts) as scratches:
        for scratch, text in zip(scratches, texts.values(), strict=True):
            scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_text(path: PathLike, text: str) -> None:
    write_texts({path: text})


def write_figure(path: PathLike, figure: Any, dpi: int) -> None:
    """Save a Matplotlib figure in the format that the path's suffix names."""
    field = "Software" if Path(path).suffix.lower() == ".png" else "Creator"
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata={field: SIGNATURE})


def copy_file(source: PathLike, path: PathLike) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(Path(source).read_bytes())


def printable(text: str) -> str:
    """Spell out each control character, so that no terminal or chart acts on it."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Return the rows as CSV, with a quote before any text that would be taken for a formula."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return f"'{printable(value)}" if _FORMULA.match(value) else printable(value)

    csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in rows)
    return text.getvalue()


def unquoted(cell: str) -> str:
    """Undo the quote that `csv_text` puts before a formula."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def write_csv(path: PathLike, rows: Iterable[Iterable[Any]]) -> None:
    write_text(path, csv_text(rows))


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    write_text(path, json_text(content))


def read_limited(path: PathLike, kind: str, limit: int) -> bytes:
    """Return the bytes of an input file that may hold `limit` of them at most."""
    note_inputs(path)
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
    """Return a file's text, with plain spaces and line ends. It may be UTF-8, UTF-16 or UTF-32 with
    a byte order mark, or Windows-1252."""
    from bs4 import UnicodeDammit  # which stepping never needs

    text = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\r\n", "\n").replace("\r", "\n")
