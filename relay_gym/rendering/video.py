"""Writing frames as a GIF or an MP4."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from relay_gym.errors import InputError, refused
from relay_gym.files import atomic, require_writable

# One small palette for the whole GIF, and no dithering, keep flat colours flat and the file small.
_PALETTE = "split[a][b];[a]palettegen=max_colors=64[p];[b][p]paletteuse=dither=none"
_FORMATS = {".gif": ("gif", "pal8", f",{_PALETTE}"), ".mp4": ("libx264", "yuv420p", "")}


def write_video(path: Path, frames: Iterator[np.ndarray], fps: int, height: int) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise refused("out", str(path), "a .gif or an .mp4 file")
    require_writable(path)
    codec, pixel_format, filters = _FORMATS[path.suffix.lower()]
    first = next(frames)
    with atomic(path) as scratch:
        writer = imageio_ffmpeg.write_frames(
            str(scratch),
            first.shape[1::-1],
            pix_fmt_out=pixel_format,
            fps=fps,
            codec=codec,
            quality=7 if codec == "libx264" else None,
            macro_block_size=1,
            ffmpeg_log_level="error",
            output_params=["-vf", f"scale=-2:{height // 2 * 2}:flags=area{filters}"],
        )
        writer.send(None)
        try:
            for frame in itertools.chain([first], frames):
                writer.send(frame)
        finally:
            writer.close()
        if not scratch.exists() or scratch.stat().st_size == 0:
            raise InputError(f"Cannot write {path}: ffmpeg failed, for the reason above.")
