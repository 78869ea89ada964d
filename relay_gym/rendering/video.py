"""Writing frames as a GIF or an MP4, in memory that does not grow with their number."""

import contextlib
import itertools
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from relay_gym.errors import InputError, refused
from relay_gym.files import SIGNATURE, atomic, require_writable

Words = list[str]


def write_video(
    path: Path, frames: Iterator[np.ndarray], fps: int, height: int, colours: np.ndarray
) -> None:
    """Write frames as a GIF or an MP4. `colours` is a GIF's palette, which is fixed in advance so
    that each frame can be written as it comes."""
    if path.suffix.lower() not in (".gif", ".mp4"):
        raise refused("out", str(path), "a .gif or an .mp4 file")
    require_writable(path)
    first = next(frames)
    scaling = f"scale=-2:{height // 2 * 2}:flags=area"
    with atomic(path) as scratch, tempfile.TemporaryDirectory() as folder:
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-xerror", "-loglevel", "error"]
        command += [*_raw(first.shape[1], first.shape[0]), "-r", str(fps), "-i", "-"]
        if path.suffix.lower() == ".gif":
            palette = Path(folder, "palette")
            palette.write_bytes(np.resize(colours.astype(np.uint8), (256, 3)).tobytes())
            command += [*_raw(16, 16), "-i", str(palette), "-filter_complex"]
            command += [f"[0]{scaling}[v];[v][1]paletteuse=dither=none", "-f", "gif"]
        else:
            command += ["-vf", scaling, "-c:v", "libx264", "-crf", "16", "-pix_fmt", "yuv420p"]
        complaint = _encode([*command, f"file:{scratch}"], itertools.chain([first], frames))
        if complaint is not None:
            raise InputError(f"Cannot write {path}, which is as it was. ffmpeg says: {complaint}")
        if path.suffix.lower() == ".gif":
            _sign(scratch)


def _sign(gif: Path) -> None:
    """Put a comment block before the GIF's last byte, which is its trailer."""
    with gif.open("rb+") as file:
        file.seek(-1, os.SEEK_END)
        file.write(b"\x21\xfe" + bytes([len(SIGNATURE)]) + SIGNATURE.encode() + b"\x00\x3b")


def _raw(width: int, height: int) -> Words:
    return ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}"]


def _encode(command: Words, frames: Iterable[np.ndarray]) -> str | None:
    """Run ffmpeg on the frames, and return what went wrong, if anything. Some versions report a
    full disk, and still exit with 0."""
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    assert process.stdin is not None
    try:
        with contextlib.suppress(BrokenPipeError):
            for frame in frames:
                process.stdin.write(np.ascontiguousarray(frame).data)
    except BaseException:
        process.kill()
        raise
    finally:
        errors = process.communicate()[1].decode(errors="replace").strip()
    if process.returncode == 0 and not errors:
        return None
    return errors.splitlines()[-1] if errors else f"exit status {process.returncode}"
