"""`Samples`: the rows of one source, before they are cleaned and joined with the others'."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from relay_gym.errors import InputError
from relay_gym.tracks.options import SECONDS, Reading, flag_of

MAX_ROWS = 5_000_000
MAX_BYTES = 500_000_000

# What a time counts from.
ELAPSED, CLOCK, LOCAL, UTC = "a count", "a time of day", "a date with no zone", "a date with a zone"
_EPOCH_FROM = 3e8  # s; a larger count is since 1970


@dataclass
class Samples:
    source: str
    names: list[str]
    agents: np.ndarray  # each row's place in `names`, or −1
    seconds: np.ndarray  # NaN where missing, as in `points`
    points: np.ndarray  # x + iy in metres, or longitude + i·latitude in degrees
    timescale: str = ELAPSED
    origin: float = 0.0  # taken off `seconds`, so that dates keep their precision
    geographic: bool = False
    assumed: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)


def flag(name: str, example: str) -> str:
    """How to give an option, on the command line and in Python."""
    return f"{flag_of(name)} {example} ({name}= in Python)"


def require_few_enough(rows: int, source: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has over the limit of {MAX_ROWS:,} rows. Cut it, or thin it.")


def frames_to_seconds(frames: np.ndarray, fps: float | None) -> np.ndarray:
    if fps is None:
        raise InputError(
            f"It counts frames, and states no frame rate. Give {flag('fps', '25')}, or "
            f"{flag('time_unit', 's')} if they are times."
        )
    return frames / fps


def counted_time(counts: np.ndarray, unit: str | None, reading: Reading, samples: Samples) -> None:
    """Set the time of `samples` from plain numbers, whose header states `unit` or none."""
    unit = reading.time_unit or unit
    known = counts[np.isfinite(counts)]
    if unit is None and len(known):
        steps = np.diff(np.unique(known))
        coarse = len(steps) and not (known % 1).any() and np.median(steps) >= 15
        if np.abs(known).max() > 1e11 or (coarse and known.max() < _EPOCH_FROM):
            raise InputError(
                f"Its times, such as {known.max():.0f}, state no unit and may not be seconds. "
                f"Give {flag('time_unit', 'ms')}."
            )
        samples.assumed.append("Times state no unit, and are taken as seconds.")
    first, scale = float(known.min()) if len(known) else 0.0, SECONDS[unit or "s"]
    samples.seconds, samples.origin = (counts - first) * scale, first * scale
    samples.timescale = UTC if samples.origin > _EPOCH_FROM else ELAPSED


def scaled(x: np.ndarray, y: np.ndarray, scale: tuple[float, ...]) -> np.ndarray:
    points = np.empty(len(x), complex)
    points.real, points.imag = x * scale[0], y * scale[-1]
    return points
