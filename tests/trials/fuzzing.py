"""Damage small samples of each format that we parse: python tests/trials/fuzzing.py SECONDS_EACH

Each input has to end in a result or an InputError, with no warning from NumPy. One that does not is
left in the named folder.
"""

import itertools
import json
import random
import re
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from relay_gym import InputError, load_tracks
from relay_gym.fitting.log import read_log

_ROWS = range(24)
_POINT = '<trkpt lat="45.{0:05}" lon="7.5"><time>2024-05-20T10:00:{0:02}Z</time></trkpt>'
SAMPLES = {
    "delimited": [
        "time,id,x,y\n" + "".join(f"{k // 2},{'ab'[k % 2]},{k / 2},{k % 2}\n" for k in _ROWS),
        "# fps: 25\n" + "".join(f"{k}\t1\t{k / 20}\t3.5\n" for k in _ROWS),
        "t (ms);a_x;a_y;b_x;b_y\n" + "".join(f"{k}00;0,{k:02};1;2;0,{k:02}\n" for k in _ROWS),
    ],
    "dates": [
        "date,time,lat,lon\n"
        + "".join(f"20/05/2024,9:15:{k:02} PM,45.{k:05}N,7.5\n" for k in _ROWS),
        "time,x,y\n" + "".join(f"2024-05-20T10:00:{k:02}.5+02:00,{k},0\n" for k in _ROWS),
    ],
    "json": [
        json.dumps([{"t": k, "pose": {"x": k, "y": 0}} for k in _ROWS]),
        "\n".join(json.dumps({"time": k, "all": [{"id": 1, "x": k, "y": 2}]}) for k in _ROWS),
    ],
    "gpx": [
        f"<gpx><trk><name>a</name><trkseg>{''.join(map(_POINT.format, _ROWS))}</trkseg></trk></gpx>"
    ],
    "log": ["time,cmd_x,cmd_y,x,y\n" + "".join(f"{k / 10},1,0,{k / 10},0\n" for k in _ROWS)],
}
_ODD = [
    *",;\t |\"'#%\n\r\0-.:/[]{}<>&()",
    *(
        "",
        "nan",
        "inf",
        "-inf",
        "null",
        "1e999",
        "1e308",
        "9" * 30,
        "0",
        "-1",
        "²",
        "é",
        "[]",
        "{}",
    ),
    *("time", "x", "y", "id", "lat", "lon", "date", "frame", "ms", "24:61:61", "0000-00-00"),
]
_OPTIONS = [
    *{"as_is": True, "fps": 25, "scale": 0.01, "time_unit": "ms", "dates": "month-first"}.items(),
    *{"timezone": "Asia/Tokyo", "decimal": "comma", "max_speed": 2, "keep": {"1": "*"}}.items(),
    *(("columns", own) for own in ({"id": "none"}, {"x": 3, "y": 2}, {"time": 1}, {"date": 1})),
]


def damaged(kind: str, seed: int) -> bytes:
    rng = random.Random(seed)
    text = rng.choice(SAMPLES[kind])
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        words = list(re.finditer(r"\w+|\W", text or " "))
        word, odd = rng.choice(words[: rng.choice([12, None])]), rng.choice(_ODD)
        before, after = text[: word.start()], text[word.end() :]
        swapped = before + odd + after
        everywhere = text.replace(word[0], odd), re.sub(r"\d+", odd.replace("\\", ""), text)
        text = rng.choice(
            [swapped, swapped, before + word[0] * 9 + after, before, after, *everywhere]
        )
    return text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")


def outcomes(kind: str, path: Path) -> Iterator[bool]:
    """Whether each input was read, without end."""
    path = path.with_suffix(f".{kind}" if kind in ("json", "gpx") else ".txt")
    for seed in itertools.count():
        path.write_bytes(damaged(kind, seed))
        options = dict(random.Random(seed).sample(_OPTIONS, [0, 0, 1, 2][seed % 4]))
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                str(read_log(path) if kind == "log" else load_tracks(path, **options))
        except InputError:
            yield False
        else:
            yield True


if __name__ == "__main__":
    print((file := Path(tempfile.mkdtemp(), "input.txt")).parent)
    for name in SAMPLES:
        times, inputs = [time.perf_counter()], outcomes(name, file)
        while times[-1] < times[0] + float(sys.argv[1]):
            next(inputs)
            times.append(time.perf_counter())
        slowest = max(b - a for a, b in itertools.pairwise(times[1:]))
        print(f"{name}: {len(times) - 1:,} inputs, the slowest in {slowest:.2f} s", flush=True)
