"""From files or arrays to `Tracks`."""

from collections.abc import Mapping, Sequence
from typing import Any

from relay_gym.files import PathLike
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.source import read_tracks
from relay_gym.tracks.recording import Tracks
from relay_gym.tracks.stored import read_again

TracksLike = Tracks | PathLike | Sequence[PathLike] | Mapping[Any, Any] | Any

_STORED = {"files", "options", "digest", "span", "columns"}  # in the JSON of an environment's spec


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
    if isinstance(source, Mapping) and source.keys() == _STORED and not options:
        return read_again(source["files"], source["options"], source["digest"], source["columns"])
    return read_tracks(source, Reading.of(options))
