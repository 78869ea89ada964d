"""From files or arrays to `Tracks`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from relay_gym.errors import require_extra
from relay_gym.files import PathLike
from relay_gym.tracks.options import Reading
from relay_gym.tracks.recording import Tracks

TracksLike = Tracks | PathLike | Sequence[PathLike] | Mapping[Any, Any] | Any


def load_tracks(source: TracksLike, /, **options: Any) -> Tracks:
    """Read recorded agents from one file or several, or from arrays. See docs/tracks.md.

    Args:
        source: Delimited text, GPX or JSON files; a dict from each agent's id to rows of time,
            x and y; an array of shape (frames, agents, 2); rows of frame, id, x and y; or a
            DataFrame.
        **options: What the source does not say, such as `fps`, `scale` or `columns`.
    """
    if isinstance(source, Tracks) and not options:
        return source
    reading = Reading.of(options)
    paths: Any = [source] if isinstance(source, str | os.PathLike) else source
    are_files = isinstance(paths, list | tuple) and all(
        isinstance(path, str | os.PathLike) for path in paths
    )
    from relay_gym.tracks.reading import arrays, assembly

    if are_files or hasattr(source, "columns"):
        require_extra("tracks", "pandas", "pyproj", "defusedxml")
        from relay_gym.tracks.reading import sources

        files = tuple(map(os.fspath, paths)) if are_files else ()
        parts = (
            sources.read_files(files, reading) if are_files else sources.read_frame(source, reading)
        )
        return assembly.assemble(parts, reading, files)
    return assembly.assemble([arrays.read_arrays(source, reading)], reading, ())
