"""Each kind of source to its reader. Arrays need no extra."""

import os
from typing import Any

from relay_gym.errors import require_extra
from relay_gym.tracks.options import Reading
from relay_gym.tracks.recording import Tracks


def read_tracks(source: Any, reading: Reading) -> Tracks:
    paths: Any = [source] if isinstance(source, str | os.PathLike) else source
    are_files = isinstance(paths, list | tuple) and all(
        isinstance(path, str | os.PathLike) for path in paths
    )
    from relay_gym.tracks.reading import arrays, assembly

    if are_files or hasattr(source, "columns"):
        require_extra("tracks", "pandas", "pyproj", "defusedxml")
        from relay_gym.tracks.reading import files as from_files

        files = tuple(map(os.fspath, paths)) if are_files else ()
        parts = (
            from_files.read_files(files, reading)
            if are_files
            else from_files.read_frame(source, reading)
        )
        return assembly.assemble(parts, reading, files)
    return assembly.assemble([arrays.read_arrays(source, reading)], reading, ())
