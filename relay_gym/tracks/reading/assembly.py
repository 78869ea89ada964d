"""Joining the samples of every source into one clean recording."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from relay_gym.errors import InputError, unknown, warn_of
from relay_gym.tracks.options import FIELDS, PLACES, Reading, flag
from relay_gym.tracks.plausibility import implausibility_of, lost_rows, parting
from relay_gym.tracks.reading.samples import CLOCK, LOCAL, NO_ZONE, UTC, Samples, require_few_enough
from relay_gym.tracks.recording import Tracks

_GAP_INTERVALS = 5
_DAY = 86_400.0
_FARTHEST = 1e9  # m
_ALWAYS_USED = {"columns", "exclude", "max_gap", "max_speed", "window"}


class _Rows:
    def __init__(self, parts: Sequence[Samples], ids: list[str]) -> None:
        place, origin = {name: k for k, name in enumerate(ids)}, min(p.origin for p in parts)
        self.agents = np.concatenate(
            [np.array([*(place[name] for name in p.names), -1])[p.agents] for p in parts]
        )
        self.seconds = np.concatenate([p.seconds + (p.origin - origin) for p in parts])
        self.points = np.concatenate([p.points for p in parts])
        self._first = parts[0]
        self.left_out = sum((p.left_out for p in parts), Counter[str]())

    def take(self, rows: np.ndarray) -> None:
        self.agents, self.seconds = self.agents[rows], self.seconds[rows]
        self.points = self.points[rows]

    def drop(self, bad: np.ndarray, reason: str) -> None:
        if bad.any():
            self.left_out[reason] += int(bad.sum())
            self.take(~bad)
        if not len(self.agents):
            lost = self.left_out and f"Left out: {lost_rows(self.left_out, self._first)}"
            raise InputError(f"The tracks have no usable row. {lost or 'They are empty'}.")


def assemble(parts: Sequence[Samples], reading: Reading, files: tuple[str, ...]) -> Tracks:
    _require_alike(parts)
    if not reading.as_is:
        _require_effect(parts, reading)
    require_few_enough(sum(len(part.agents) for part in parts), "The recording")
    spelling = {} if reading.as_is else _commonest_spellings(parts)
    for part in parts:
        part.names = [spelling.get(name.casefold(), name) for name in part.names]
    ids = sorted({name for part in parts for name in part.names}, key=_natural)
    excluded = {spelling.get(name.casefold(), name) for name in reading.exclude}
    rows = _Rows(parts, ids)
    if absent := excluded - set(ids):
        raise unknown("id to exclude", min(absent), map(ascii, ids[:20]))
    rows.drop(np.isin(rows.agents, [ids.index(name) for name in excluded]), "excluded")
    rows.drop(rows.agents < 0, "no id")
    rows.drop(~np.isfinite(rows.seconds), "no time")
    rows.drop(~(np.abs(rows.points) < _FARTHEST), "no position")
    centre = _project(rows) if parts[0].geographic else None
    if parts[0].timescale == CLOCK:
        _unwrap_midnight(rows.seconds)
    rows.seconds = np.round(rows.seconds - rows.seconds.min(), 6)
    _drop_repeats(rows, parts)
    if reading.max_speed is not None:
        jumps = _jumps(rows, reading.max_speed)
        rows.drop(np.append(jumps, False) & np.append(False, jumps), "a jump beyond max_speed")
    kept, agents = np.unique(rows.agents, return_inverse=True)

    breaks = _breaks(agents, rows.seconds, reading.max_gap) | _jumps(rows, reading.max_speed)
    ends = np.flatnonzero(np.append(breaks, True))
    begins, shift = np.append(0, ends[:-1] + 1), np.arange(len(ends))
    tracks = Tracks(
        ids=tuple(ids[k] for k in kept),
        times=np.insert(rows.seconds, ends + 1, np.inf),
        points=np.insert(rows.points, ends + 1, rows.points[ends]),
        runs=np.stack([agents[begins], begins + shift, ends + shift], axis=1),
        left_out=dict(rows.left_out),
        assumed=tuple(sorted({line for part in parts for line in part.assumed})),
        files=files,
        options=reading.stated(),
        columns=_columns_by_number(parts),
        centre=centre,
        sources=tuple(dict.fromkeys(map(_columns_taken, parts))),
        stated=tuple(dict.fromkeys(unit for part in parts for unit in part.units)),
    )
    if not reading.as_is and (doubt := implausibility_of(tracks, parts)):
        warn_of(doubt)
        tracks = dataclasses.replace(tracks, assumed=(*tracks.assumed, doubt))
    return tracks.between(*reading.window) if reading.window else tracks


def _commonest_spellings(parts: Sequence[Samples]) -> dict[str, str]:
    """Return the commonest spelling of each id, since `ANN` is `ann`."""
    rows = Counter[str]()
    for part in parts:
        counts = np.bincount(part.agents + 1, minlength=len(part.names) + 1)[1:]
        rows.update(dict(zip(part.names, counts.tolist(), strict=True)))
    return {name.casefold(): name for name in sorted(rows, key=lambda name: (rows[name], name))}


def _columns_by_number(parts: Sequence[Samples]) -> dict[str, str]:
    """Return the `columns` that read these files again, if one option can say that of them all."""
    each = [
        {field: str(x.place + 1) for field, x in part.columns.items() if field in FIELDS}
        for part in parts
        if part.columns
    ]
    if not each or any(x != each[0] for x in each) or any(part.pairs > 1 for part in parts):
        return {}
    return {"id": "none"} | each[0]


def _columns_taken(part: Samples) -> str:
    taken = ", ".join(f"{field} from {column}" for field, column in part.columns.items())
    if part.pairs > 1:
        taken += f", and {part.pairs - 1} more pairs, one for each agent"
    elif taken and "id" not in part.columns:
        taken += ", and no id"
    if others := part.passed_over:
        taken += f", passing over {', '.join(others[:12])}{', ...' * (len(others) > 12)}"
    if part.unread:
        taken += f", but {len(part.unread):,} cells such as {part.unread[0][:20]!a} are no numbers"
    return taken or ("GPX track points" if part.geographic else "arrays")


def _require_effect(parts: Sequence[Samples], reading: Reading) -> None:
    given = {*reading.stated(), *reading.columns} - _ALWAYS_USED
    if unused := given.difference(*(part.used for part in parts)):
        name = min(unused)
        option = flag("columns", f"{name} ...") if name in reading.columns else flag(name, "...")
        problem = f"{option} has no effect on {_columns_taken(parts[0])}. Leave it out"
        if name == "fps" and "time" in (columns := parts[0].columns):
            frames = flag("columns", f"frame {columns['time'].place + 1}")
            problem += f"; or if that time counts frames, give {frames} in its place"
        raise InputError(f"{problem}.")


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    pieces = re.split(r"([0-9]+)", name)
    return [(len(piece) if k % 2 else 0, piece) for k, piece in enumerate(pieces)], name


def _require_alike(parts: Sequence[Samples]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if part.geographic != first.geographic:
            kinds = "one has latitude and longitude, and the other x and y"
            raise InputError(f"{first.source} and {part.source} cannot be joined: {kinds}.")
        if part.timescale != first.timescale:
            zoned = {part.timescale, first.timescale} == {LOCAL, UTC}
            raise InputError(
                f"{first.source} has {first.timescale} for its time, and {part.source} "
                f"{part.timescale}." + NO_ZONE * zoned
            )


def _project(rows: _Rows) -> tuple[float, float]:
    """Project degrees to metres east and north of the middle of the recording, and return that
    middle."""
    import pyproj

    def middle() -> tuple[float, float]:
        lon, lat = np.quantile([rows.points.real, rows.points.imag], 0.5, axis=1, method="lower")
        return float(lon), float(lat)

    impossible = (np.abs(rows.points.imag) > 90) | (np.abs(rows.points.real) > 360)
    if impossible.mean() > 0.5:
        raise InputError(
            f"Its latitudes and longitudes, such as {rows.points[impossible][0].imag:g}, are not "
            f"degrees. Give {flag('scale', '1e-7')} if they are degrees times 1e7, or "
            f"{flag('columns', PLACES)} if they are metres."
        )
    rows.drop(impossible, "not a place on Earth")
    if abs(complex(*middle())) > 1:
        rows.drop(rows.points == 0, "no fix (0, 0)")
    lon, lat = middle()
    project = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    east, north = project(rows.points.real, rows.points.imag)
    rows.points = np.asarray(east) + 1j * np.asarray(north)
    return lon, lat


def _unwrap_midnight(seconds: np.ndarray) -> None:
    """Make times of day begin after their longest pause, which may be the one across midnight."""
    moments = np.unique(seconds)
    pauses = np.diff(moments, append=moments[0] + _DAY)
    if pauses.argmax() < len(moments) - 1:
        seconds[seconds <= moments[pauses.argmax()]] += _DAY


def _drop_repeats(rows: _Rows, parts: Sequence[Samples]) -> None:
    rows.take(np.lexsort((rows.points.imag, rows.points.real, rows.seconds, rows.agents)))

    def again() -> np.ndarray:
        return np.append(False, (np.diff(rows.agents) == 0) & (np.diff(rows.seconds) == 0))

    rows.drop(again() & np.append(False, np.diff(rows.points) == 0), "repeated")
    # Which of two places is right, nothing says; and the rows' order must not decide.
    clashing = again() | np.roll(again(), -1)
    if clashing.mean() > 0.25:
        stuck = not np.ptp(rows.seconds) or (parts[0].geographic and not parts[0].columns)
        cure = "Its times stand still, so give each point a time" if stuck else parting(parts)
        raise InputError(
            f"{clashing.sum():,} of {len(clashing):,} rows put one agent in two places at once. "
            f"{cure}.{parts[0].spare} Load separate recordings one at a time."
        )
    rows.drop(clashing, "two places at one time")


def _jumps(rows: _Rows, max_speed: float | None) -> np.ndarray:
    """Return whether each row but the last is followed by a move that is too fast."""
    if max_speed is None:
        return np.zeros(len(rows.agents) - 1, bool)
    too_far = np.abs(np.diff(rows.points)) > max_speed * np.diff(rows.seconds)
    return too_far & (np.diff(rows.agents) == 0)


def _breaks(agents: np.ndarray, seconds: np.ndarray, max_gap: float | None) -> np.ndarray:
    """Return whether each row but the last ends a run."""
    intervals, same = np.diff(seconds), np.diff(agents) == 0
    if max_gap is not None or not same.any():
        return ~same | (intervals > (max_gap or 0) + 1e-9)
    owners, gaps = agents[1:][same], intervals[same]
    counts = np.bincount(owners, minlength=agents[-1] + 1)
    middles = np.minimum(np.cumsum(counts) - counts + (counts - 1) // 2, len(gaps) - 1)
    median = np.where(counts >= 10, gaps[np.lexsort((gaps, owners))][middles], np.median(gaps))
    return ~same | (intervals > _GAP_INTERVALS * median[agents[1:]] + 1e-9)
