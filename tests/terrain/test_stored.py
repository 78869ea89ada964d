"""Nothing that a file or a caller says of a map may reach a kernel unchecked."""

import dataclasses
import math
from pathlib import Path

import pytest

from relay_gym import InputError, load_scenario, load_terrain, load_tracks

TRIAL = Path(__file__).parents[1] / "trials" / "stored_settings.py"
FUZZ = f"""
import runpy, sys
sys.argv[1:] = "200", "{{}}"
{{}}
runpy.run_path({str(TRIAL)!r}, run_name="__main__")
"""


@pytest.mark.parametrize(
    "table",
    [
        *({"name": "town", "layer": x, "origin": [0, 0]} for x in (2, -1, 1000, 0.5, "1", None)),
        *({"name": "town", "layer": 0, "origin": x} for x in ([math.nan, 0], [1e300, 0], [0], 3)),
        {"name": "flat", "layer": 1, "origin": [0, 0]},
        {"name": ["town"]},
        {"cell": 1, "heights": "AAAA"},
        {"file": 3, "digest": "0"},
    ],
    ids=str,
)
def test_a_damaged_table_is_refused(table):
    with pytest.raises(InputError, match=r"layer|origin|name|heights|file"):
        load_scenario("town", terrain=table)


def test_a_map_has_only_its_own_layers():
    town, own = load_scenario("town").terrain.under(1, 0j), load_terrain([[0] * 3] * 3, cell=1)
    for terrain, layer in ((town, 2), (own, 1)):
        with pytest.raises(InputError, match=f"layer={layer}"):
            terrain.under(layer, 0j)
        with pytest.raises(InputError, match=f"layer={layer}"):
            terrain.layer = layer
    assert town.layer == 1


def test_tracks_keep_the_end_that_the_kernel_reads_up_to():
    tracks = load_tracks({0: [(t, t, 0) for t in range(9)]})
    with pytest.raises(InputError, match="not whole"):
        dataclasses.replace(tracks, times=tracks.times[:-1], points=tracks.points[:-1])


def test_damaged_policies_play_in_bounds_or_are_refused(python):
    counts = python(FUZZ.format(250, ""), NUMBA_DISABLE_JIT="1").stdout.splitlines()[-1].split()
    assert min(int(counts[0]), int(counts[2])) > 20


def test_that_trial_fails_without_the_check(python):
    unchecked = "import relay_gym.terrain.height_map as m; m.whole_number = lambda *x: 2"
    with pytest.raises(AssertionError, match="out of bounds"):
        python(FUZZ.format(250, unchecked), NUMBA_DISABLE_JIT="1")
