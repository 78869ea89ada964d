"""Tracks that are already numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relay_gym.errors import InputError, number_array
from relay_gym.tracks.options import Reading
from relay_gym.tracks.reading.samples import (
    Samples,
    counted_time,
    frames_to_seconds,
    require_few_enough,
    scaled,
)

_SHAPES = (
    "Give files; a dict from each id to rows of (time, x, y), or of (x, y) with fps; an array of "
    "shape (frames, agents, 2) with fps; or rows of (frame, id, x, y) with fps or time_unit."
)


def read_arrays(source: Any, reading: Reading) -> Samples:
    if not isinstance(source, Mapping | np.ndarray | list | tuple):
        raise InputError(
            f"Cannot read tracks from a {type(source).__name__} with options. {_SHAPES}"
        )
    if not isinstance(source, Mapping):
        array = number_array("tracks", source)
        if array.ndim == 2 and array.shape[1] == 4:
            ids, agents = np.unique(array[:, 1], return_inverse=True)
            agents = np.where(np.isfinite(array[:, 1]), agents, -1)
            names = [f"{name:.15g}" for name in ids]
            return _samples(names, agents, array[:, [0, 2, 3]], not reading.time_unit, reading)
        if array.ndim != 3:
            raise InputError(f"Cannot read tracks of shape {array.shape}. {_SHAPES}")
        source = dict(enumerate(array.swapaxes(0, 1)))
    arrays = [number_array(f"tracks[{name!r}]", rows) for name, rows in source.items()]
    widths = {rows.shape[1] if rows.ndim == 2 else 0 for rows in arrays}
    if widths not in ({2}, {3}):
        raise InputError(
            f"Cannot read tracks of shapes {[rows.shape for rows in arrays][:4]}. {_SHAPES}"
        )
    if widths == {2}:
        arrays = [np.column_stack([np.arange(len(rows)), rows]) for rows in arrays]
    agents = np.repeat(np.arange(len(arrays)), [len(rows) for rows in arrays])
    return _samples(list(map(str, source)), agents, np.concatenate(arrays), widths == {2}, reading)


def _samples(
    names: list[str], agents: np.ndarray, rows: np.ndarray, frames: bool, reading: Reading
) -> Samples:
    require_few_enough(len(rows), "The array")
    counts, x, y = rows.astype(float).T
    samples = Samples("the arrays", names, agents, counts, scaled(x, y, reading.scale or (1.0,)))
    samples.units.append("positions scaled as given" if reading.scale else "positions in m")
    samples.used |= {"scale", "fps"} if frames else {"scale"}
    if frames:
        samples.units.append(f"{reading.fps} frames a second")
        samples.seconds = frames_to_seconds(counts, reading.fps)
    else:
        counted_time(counts, "s", reading, samples)
    return samples
