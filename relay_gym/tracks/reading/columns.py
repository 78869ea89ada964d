"""Which column is which. Only its name, or the option `columns`, decides."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from relay_gym.errors import InputError
from relay_gym.tracks.options import flag
from relay_gym.tracks.reading.names import Column, listing, named, words_of

Pair = tuple[Column, Column]  # x and y, or longitude and latitude

AXES = ("lon", "lat"), ("x", "y")  # degrees come first, since those names mean nothing else
# With one of these in their names, several pairs of columns are not several agents.
_NO_AGENT = re.compile(
    r"(?i)\b(raw|filt\w*|smooth\w*|est\w*|pred\w*|true|truth|gt|meas\w*|gps|gnss|odom\w*|local|"
    r"global|world|utm|pixel|image|start|end|origin|dest\w*|prev\w*|next|min|max|top|bottom)\b"
)


class Choice(NamedTuple):
    axes: tuple[str, str]
    pairs: list[Pair]  # one, or one for each agent
    fields: dict[str, Column]  # any of time, part, date, frame and id


def column_for(field: str, columns: list[Column], given: Mapping[str, str]) -> Column | None:
    """Return the one column that is given for `field` or is named like it. Refuse two."""
    if field in given:
        if given[field].lower() == "none":
            return None
        if not (found := named(columns, given[field])):
            raise InputError(f"It has no column {given[field]!r}, only {listing(columns)}.")
    else:
        taken = {column for name in given.values() for column in named(columns, name)[:1]}
        found = [column for column in columns if column.field == field and column not in taken]
        found = [column for column in found if not column.owner] or found
    if len(found) > 1:
        cure = flag("columns", f"{field} {found[0].place + 1}")
        raise InputError(
            f"Several columns may be the {field}: {listing(found)}. Choose, as in {cure}."
        )
    return found[0] if found else None


def choose(columns: list[Column], given: Mapping[str, str]) -> Choice:
    axes, pairs = _positions(columns, given)
    fields = _clock(columns, given)
    if (id_column := column_for("id", columns, given)) and len(pairs) > 1:
        raise _several_pairs(axes, pairs)
    # With `p/0/id` beside `p/0/x`, a pair of columns is a slot that agents may swap.
    slots = {" ".join(words_of(x.header)[:-1]) for x in columns if x.header.lower().endswith("id")}
    if len(pairs) > 1 and any(first.owner in slots for first, _ in pairs):
        raise InputError(
            "Each pair of its columns has an id of its own. Write a row for each agent and moment, "
            "with the columns time, id, x and y."
        )
    return Choice(axes, pairs, fields | ({"id": id_column} if id_column else {}))


def _positions(
    columns: list[Column], given: Mapping[str, str]
) -> tuple[tuple[str, str], list[Pair]]:
    for axes in AXES:
        if given.keys() & axes:
            first, second = (column_for(axis, columns, given) for axis in axes)
            if first is None or second is None:
                cure = flag("columns", f"{axes[0]} NAME {axes[1]} NAME")
                raise InputError(f"A position needs two columns. Give {cure}.")
            return axes, [(first, second)]
    for axes in AXES:
        if not (pairs := pairs_among(columns, axes)):
            continue
        pairs = [pair for pair in pairs if not pair[0].owner] or pairs
        owners = [first.owner for first, _ in pairs]
        if len(pairs) > 1 and (
            len(set(owners)) < len(owners) or any(map(_NO_AGENT.search, owners))
        ):
            raise _several_pairs(axes, pairs)
        return axes, pairs
    known = {*given, *(column.field for column in columns)}
    lacking = ["time"] if known.isdisjoint(("time", "date", "frame")) else []
    lacking += ["x", "y"] if "id" in known else ["id", "x", "y"]
    raise InputError(
        f"No columns are named x and y, or latitude and longitude, among {listing(columns)}. Give "
        f"{flag('columns', ' '.join(f'{field} NAME' for field in lacking))}."
        + ("" if "id" in known else " The id may be none.")
    )


def pairs_among(columns: list[Column], axes: tuple[str, str]) -> list[Pair]:
    """Pair each first axis with a second of the same owner."""
    seconds: dict[str, list[Column]] = {}
    for column in columns:
        if column.field == axes[1]:
            seconds.setdefault(column.owner, []).append(column)
    firsts = [column for column in columns if column.field == axes[0]]
    pairs = [(first, second) for first in firsts for second in seconds.get(first.owner, ())]
    return sorted(pairs, key=lambda pair: abs(pair[0].place - pair[1].place))


def _several_pairs(axes: tuple[str, str], pairs: list[Pair]) -> InputError:
    listed = "; ".join(f"{first} and {second}" for first, second in pairs[:8])
    first, second = pairs[0]
    cure = flag("columns", f"{axes[0]} {first.place + 1} {axes[1]} {second.place + 1}")
    return InputError(f"Several columns may be the position: {listed}. Choose, as in {cure}.")


def _clock(columns: list[Column], given: Mapping[str, str]) -> dict[str, Column]:
    """Choose the column of time. A time is preferred to a frame, unless the user gave the frame."""
    if "frame" not in given or "time" in given:
        found = {x: column_for(x, columns, given) for x in ("time", "date", "part")}
        if not found["time"]:  # a date may hold the time too, and `millis` may be all of it
            found = {"time": found["date"] or found["part"]}
        if found["time"]:
            return {field: column for field, column in found.items() if column}
    if frame := column_for("frame", columns, given):
        return {"frame": frame}
    cure = flag("columns", "time NAME")
    raise InputError(f"It has no time or frame among {listing(columns)}. Give {cure}.")
