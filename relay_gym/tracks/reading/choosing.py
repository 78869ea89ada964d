"""Which column is which. A name makes a column a candidate, and some rows of it must agree."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from relay_gym.errors import InputError, unknown
from relay_gym.tracks.options import PLACES, Reading, flag
from relay_gym.tracks.reading.names import WEAK_IDS, Column, named, plain
from relay_gym.tracks.reading.numbers import ids_of, numbers

Pair = tuple[Column, Column]  # x and y, or longitude and latitude
_SOURCES = re.compile(
    r"(?i)gps|gnss|odom|raw|filt|smooth|estim|\best\b|truth|\bgt\b|local|global|pred"
)


class Choice(NamedTuple):
    pairs: list[Pair]  # several, if each is an agent's
    geographic: bool
    fields: dict[str, Column]  # of id, frame, date, time and part, those that it has
    slots: list[Column]  # each pair's own id, where agents move from one pair to another


def clock_of(fields: dict[str, Column]) -> Column:
    return fields.get("frame") or fields.get("time") or fields["date"]


def _ambiguous(what: str, found: Iterable[object], example: str) -> InputError:
    listed = "; ".join(map(str, list(found)[:8]))
    cure = flag("columns", example)
    return InputError(f"Several columns may be {what}: {listed}. Choose, as in {cure}.")


def _mismatch(x: Column, y: Column) -> tuple[bool, float]:
    return y.stem != x.stem, abs(y.place - x.place - 0.5) if y.rank == x.rank else np.inf


def _stride(agents: np.ndarray, times: np.ndarray, points: np.ndarray) -> float:
    order = np.lexsort((times, agents))
    steps = np.abs(np.diff(points[order]))[np.diff(agents[order]) == 0]
    return float(np.nanmean(steps)) if np.isfinite(steps).any() else 0.0


def _bend(agents: np.ndarray, times: np.ndarray, points: np.ndarray) -> float:
    """How far a sample usually lies from where its agent's last and next would put it."""
    order = np.lexsort((times, agents))
    agents, at, points = agents[order], times[order], points[order]
    share = (at[1:-1] - at[:-2]) / np.maximum(at[2:] - at[:-2], 1)
    off = np.abs(points[:-2] + share * (points[2:] - points[:-2]) - points[1:-1])
    off = off[(agents[2:] == agents[:-2]) & np.isfinite(off)]
    return float(off.mean()) if len(off) else np.inf


def _alternate(agents: np.ndarray, times: np.ndarray) -> bool:
    turns = np.count_nonzero(np.diff(agents[np.argsort(times, kind="stable")]))
    return bool(turns > 1.5 * agents.max() + 1)


class Chooser:
    """`rows` are some of the table's, or all if `whole`, as text under each column's place."""

    def __init__(
        self, columns: list[Column], rows: pd.DataFrame, whole: bool, reading: Reading
    ) -> None:
        self._rows, self._whole, self._given = rows, whole, dict[str, list[Column]]()
        self._checks = not reading.as_is  # whether the result may overrule the names
        for field, wanted in reading.columns.items():
            self._given[field] = found = [c._replace(field=field) for c in named(columns, wanted)]
            if len(found) > 1:
                raise _ambiguous(repr(wanted), found, f"{field} {found[0].place + 1}")
            if not found and (field, wanted.lower()) != ("id", "none"):
                raise unknown("column", wanted, [ascii(c.header) for c in columns[:30]])
        taken = {column.place for found in self._given.values() for column in found}
        self._free = [column for column in columns if column.place not in taken]

    def _named(self, field: str) -> list[Column]:
        found = (column for column in self._free if column.field == field)
        return self._given.get(field, sorted(found, key=lambda c: (bool(c.stem), c.rank)))

    def numbers(self, column: Column) -> np.ndarray:
        return numbers(self._rows[column.place].str.replace(",", ".", regex=False), ".")

    def _points(self, pair: Pair) -> np.ndarray:
        return self.numbers(pair[0]) + 1j * np.nan_to_num(self.numbers(pair[1]))

    def choose(self) -> Choice:
        pairs, geographic = self._pairs()
        points, ids = self._points(pairs[0]), [c for c in self._named("id") if self._repeats(c)]
        own = {column.stem: column for column in ids}
        slots = [own[x.stem] for x, _ in pairs if x.stem in own]
        changing = any(self._agents(column).max() > 0 for column in slots)
        slots = slots if self._checks and changing and len(slots) == len(pairs) > 1 else []
        timing = self._timing(ids, points)
        times = self._codes(clock_of(timing))
        if "id" not in self._given:
            ids = [] if slots else self._fitting_ids(ids, times, points)
            if self._checks and len(pairs) == 1:
                ids = self._plainly_better(ids, times, points) or ids
        if len(pairs) > 1:
            stems = [x.stem for x, _ in pairs]
            agents = all(stems) and len(set(stems)) == len(stems) and not ids
            if not agents or any(map(_SOURCES.search, stems)):
                pairs = self._one_of(pairs, ("lon", "lat") if geographic else ("x", "y"))
        return Choice(pairs, geographic, timing | ({"id": ids[0]} if ids else {}), slots)

    def _pairs(self) -> tuple[list[Pair], bool]:
        """The best kind of pair that holds places: degrees before x and y, short names first."""
        kinds = [("lon", "lat"), ("x", "y")][:: -1 if self._given.keys() & {"x", "y"} else 1]
        found: list[tuple[tuple[bool, bool, int], Pair]] = []
        for order, (across, up) in enumerate(kinds):
            ups, chosen = self._named(up), bool(self._given.keys() & {across, up})
            for x in self._named(across):
                if partners := [y for y in ups if y.stem == x.stem or chosen]:
                    y = min(partners, key=functools.partial(_mismatch, x))
                    empty = not np.nan_to_num(self._points((x, y))).any() and not chosen
                    found.append(((empty, bool(x.stem) and not chosen, order), (x, y)))
        if not found:
            raise InputError(f"No column is a position. Give {flag('columns', PLACES)}.")
        best = min(key for key, _ in found)
        pairs = [pair for key, pair in found if key == best]
        (x, first), up = pairs[0], kinds[best[2]][1]
        twins = [y for y in self._named(up) if (y.stem, y.rank) == (first.stem, first.rank)]
        pairs += [(x, y) for y in twins if all(y != own for _, own in pairs)]
        return pairs, up == "lat"

    def _one_of(self, pairs: list[Pair], fields: tuple[str, str]) -> list[Pair]:
        """Of several for one agent: the first, if all that could be places trace one path."""

        def is_place(column: Column) -> bool:
            is_angle = column.unit in ("deg", "rad") and fields[0] != "lon"
            counts = np.diff(self.numbers(column)) == 1
            return not is_angle and counts.sum() < 0.99 * len(counts)

        pairs = [pair for pair in pairs if all(map(is_place, pair))] or pairs
        steps = np.nan_to_num([np.abs(np.diff(self._points(pair))) for pair in pairs])
        shapes = steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300)
        twice = len({(x.stem, x.rank) for x, _ in pairs}) < len(pairs)
        same = np.nan_to_num(list(map(self._points, pairs))) if twice and self._checks else steps
        exact = twice or pairs[0][0].stem
        alike = np.allclose(same, same[0]) if exact else (shapes @ shapes[0] > 0.99).all()
        if len(pairs) == 1 or alike:
            return pairs[:1]
        widths = [np.ptp(np.nan_to_num(self.numbers(x))) for x, _ in pairs]
        x, y = self.level(pairs[int(np.argmax(widths))])
        listed = (f"{x} and {y}, over {w:.3g}" for (x, y), w in zip(pairs, widths, strict=True))
        example = f"{fields[0]} {x.place + 1} {fields[1]} {y.place + 1}"
        raise _ambiguous("the position", listed, example)

    def third(self, pair: Pair) -> Column | None:
        """The z that goes with a pair."""
        beside = (z for z in self._named("z") if z.stem == pair[0].stem and z.place > pair[0].place)
        return min(beside, key=lambda z: z.place, default=None)

    def level(self, pair: Pair) -> Pair:
        """The pair, or its x with its z where y hardly moves, and so looks like the height."""
        if (z := self.third(pair)) is None:
            return pair
        values = map(self.numbers, (*pair, z))
        across, up, deep = (np.ptp(np.nan_to_num(v, nan=np.nanmax(v, initial=0))) for v in values)
        return (pair[0], z) if up < 0.2 * min(across, deep) else pair

    def _codes(self, column: Column) -> np.ndarray:
        """The order of a column's values: as numbers if they are, and otherwise as text."""
        values = self.numbers(column)
        is_numbers = np.isfinite(values).mean() > 0.5
        return pd.factorize(values if is_numbers else self._rows[column.place], sort=True)[0]

    def _pace(self, column: Column) -> np.ndarray:
        """The intervals of a time, in no unit."""
        if np.isfinite(values := self.numbers(column)).any():
            steps = np.nan_to_num(np.diff(values))
        else:
            dates = pd.to_datetime(self._rows[column.place], "coerce", utc=True, format="ISO8601")
            steps = np.nan_to_num(dates.diff().dt.total_seconds()[1:])
        return steps / (np.linalg.norm(steps) or 1)

    def _agents(self, column: Column) -> np.ndarray:
        return ids_of(self._rows[column.place])[1]

    def _repeats(self, column: Column) -> bool:
        """An id is in most rows, and is no row number or measurement."""
        if "id" in self._given or len(self._rows) < 3:
            return True
        agents = self._agents(column)
        unique = agents.max() + 1 > 0.9 * np.sum(agents >= 0)
        counts_rows = unique and (self._whole or (np.diff(self._codes(column)) > 0).mean() > 0.99)
        return bool(np.mean(agents >= 0) > 0.5 and not counts_rows)

    def _clashes(self, agents: np.ndarray, times: np.ndarray) -> float:
        return float(pd.Series(agents * (times.max() + 2) + times).duplicated().mean())

    def _timing(self, ids: list[Column], points: np.ndarray) -> dict[str, Column]:
        """The likeliest time of those that best tell one agent's rows apart."""
        given = [f for f in ("frame", "time") if f in self._given]
        parts = self._named("part")
        counts = [c._replace(field="time") for c in parts if (np.diff(self.numbers(c)) >= 0).all()]
        times = [c for f in given[:1] or ("time", "frame") for c in self._named(f)]
        dates = self._named("date")[:1]
        times = dates if "date" in self._given and not given and not self._named("time") else times
        times += [] if given else [*dates, *counts]
        if not times:
            raise InputError(f"It has no time or frame. Give {flag('columns', 'time NAME')}.")
        teams = [np.zeros(len(points), int), *map(self._agents, ids)]
        filled = [np.mean(self._rows[c.place].str.contains(r"\d")) > 0.5 for c in times]
        clashes = [
            min(self._clashes(a, self._codes(c)) for a in teams) + (not f)
            for c, f in zip(times, filled, strict=True)
        ]
        in_second = {"ms": 1e3, "us": 1e6}
        small = (c for c in parts if c.unit and self.numbers(c).max() < in_second.get(c.unit, 1e9))
        part, in_seconds = next(small, None), times[0].field != "frame" and clashes[0] < 1
        whole_seconds = not self._rows[times[0].place].str.contains(r"[.,]\d*[1-9]\d*\D*$").any()
        if part and in_seconds and whole_seconds and times[0].place != part.place:
            best, extra = times[0], {"part": part}
        else:
            apt = [c for c, x in zip(times, clashes, strict=True) if x <= min(clashes) + 0.05]
            bends = [min(_bend(a, self._codes(c), points) for a in teams) for c in apt]
            suspect = bends[0] > 0.3 * _stride(teams[-1], self._codes(apt[0]), points)
            overruled = self._checks and suspect and min(bends) < bends[0] / 3
            best, extra = apt[int(np.argmin(bends)) if overruled else 0], {}
            rivals = [c for c in apt if c.stem and c.field == best.field and not overruled]
            paces = [self._pace(c) for c in rivals] if best.stem and self._checks else []
            if any(pace @ paces[0] < 0.9 for pace in paces if pace.any()):
                raise _ambiguous("the time", rivals, f"{best.field} {best.place + 1}")
        twins = [c for c in times if plain(c.header) == plain(best.header)]
        if any(not self._rows[c.place].equals(self._rows[best.place]) for c in twins):
            raise _ambiguous("the time", twins, f"{best.field} {best.place + 1}")
        extra |= {"date": dates[0]} if dates and best.field == "time" else {}
        return {str(best.field): best} | extra

    def _fitting_ids(
        self, ids: list[Column], times: np.ndarray, points: np.ndarray
    ) -> list[Column]:
        """An id fits if it keeps each agent in one place, and does not chop up one steady path."""
        stride = functools.partial(_stride, times=times, points=points)
        teams = {column: self._agents(column) for column in ids}
        alone = np.zeros(len(times), int)
        for column, agents in list(teams.items()):
            weak = column.stem or plain(column.header) in WEAK_IDS
            chops = not self._clashes(alone, times) and stride(alone) < stride(agents)
            if weak and _alternate(agents, times) and chops:
                del teams[column]
        least = min((self._clashes(agents, times) for agents in teams.values()), default=0)
        fits = [c for c, agents in teams.items() if self._clashes(agents, times) <= least + 0.05]
        shortest = min((stride(teams[c]) for c in fits), default=0)
        fits = [c for c in fits if stride(teams[c]) <= 2 * shortest]
        needed = self._clashes(alone, times) > least + 0.05 or stride(alone) > 2 * shortest
        bare = [c for c in fits if not c.stem]
        strong = [c for c in bare if plain(c.header) not in WEAK_IDS]
        return self._agreed(strong or bare or (fits if needed else []))

    def _plainly_better(
        self, ids: list[Column], times: np.ndarray, points: np.ndarray
    ) -> list[Column]:
        """Where `ids` leave an agent zigzagging: the columns, of any name, that end it."""
        taken = self._agents(ids[0]) if ids else np.zeros(len(times), int)
        bend, bends = _bend(taken, times, points), {}
        suspect = bend > 0.3 * _stride(taken, times, points)
        for column in (c for c in self._free[:100] if suspect and c.field in (None, "id")):
            agents = self._agents(column)
            lasting = np.mean(agents >= 0) > 0.9 and len(agents) >= 8 * (agents.max() + 1)
            if lasting and _alternate(agents, times) and self._clashes(agents, times) < 0.05:
                bends[column] = _bend(agents, times, points)
        return self._agreed([column for column, own in bends.items() if own < bend / 3])

    def _agreed(self, ids: list[Column]) -> list[Column]:
        if any(not np.array_equal(self._agents(c), self._agents(ids[0])) for c in ids):
            raise _ambiguous("the id", ids, f"id {ids[0].place + 1}")
        return ids
