"""The scripted behaviours. To add one, add a row to `BEHAVIOURS`: every kind of world reads it."""

from typing import NamedTuple

# What an agent can aim for: nothing, its heading, the relay, the nearest way out of the sensor's
# view, or the nearest cover. Aims from WEAVE on are formulas, in core/model/manoeuvres.py.
STAY, HEADING, RELAY, WAY_OUT, COVER, WEAVE, PINCER, ACTION = range(8)


class Behaviour(NamedTuple):
    aim: int
    near_aim: int | None = None  # in its place, close to the relay
    seconds: tuple[float, float] = (2.0, 6.0)  # the least and the most between two decisions
    corners: int = 0  # of the polygon that its heading goes round; with none, it draws each one
    mixed: bool = False  # whether `mixed` draws it


BEHAVIOURS = {
    "still": Behaviour(STAY),
    "wander": Behaviour(HEADING, mixed=True),
    "escape": Behaviour(WAY_OUT, mixed=True),
    "ram": Behaviour(RELAY, mixed=True),
    "dart": Behaviour(RELAY, near_aim=WAY_OUT, mixed=True),
    "weave": Behaviour(WEAVE),
    "patrol": Behaviour(HEADING, seconds=(10.0, 10.0), corners=3),
    "pincer": Behaviour(PINCER),
    "mixed": Behaviour(STAY),  # at each decision it takes another row's place
    "hide": Behaviour(COVER),
}
WITHOUT_TERRAIN = tuple(name for name, row in BEHAVIOURS.items() if COVER not in row[:2])
