"""Expected values are from closed forms: Friis, and a knife edge as ITU-R P.526 has it."""

import math

import numpy as np
import pytest

from relay_gym import InputError, generate_town, load_scenario, load_terrain

FLAT = load_scenario("town", terrain="flat").terrain


def friis(metres, ghz):
    return 20 * math.log10(4 * math.pi * metres * ghz / 0.299792458)


def added(*losses_db):
    return -10 * math.log10(sum(10 ** (-loss / 10) for loss in losses_db))


@pytest.mark.parametrize(("metres", "ghz"), [(100, 28), (1, 0.1), (3000, 100)])
def test_far_above_the_surface_it_is_free_space_and_what_bounces(metres, ghz):
    loss = FLAT.path_loss_db([0, 0, 500], [0.6 * metres, 0, 500 + 0.8 * metres], ghz)
    assert loss == pytest.approx(friis(metres, ghz) + added(0, 6.5))
    assert (metres, ghz) != (100, 28) or round(float(loss), 2) == 100.51


@pytest.mark.parametrize("cell", [0.25, 1, (0.5, 2), 4])
@pytest.mark.parametrize("over", [-0.3, 0.01, 2, 10])
def test_a_wall_is_a_knife_edge_whatever_the_cell(cell, over):
    east, north = np.broadcast_to(cell, 2)
    heights = np.zeros((round(40 / north), round(400 / east)))
    heights[:, round(200 / east) : round(204 / east)] = 30 + over
    terrain = load_terrain(heights, cell=cell)
    # The sight lines over the wall's two edges meet a little above its middle.
    nu = over * (100 / 98 if over > 0 else 1) * math.sqrt(2 / (0.299792458 / 2.4) * 2 / 100)
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
    bullington = edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * 0.2)
    expected = friis(200, 2.4) + added(bullington, 6.5 + 2.3 * math.sqrt(3.5 * (over > 0)))
    loss = terrain.path_loss_db([-98, 1, 30], [102, 1, 30], 2.4)
    assert loss == pytest.approx(expected, abs=0.4)


def test_it_is_the_same_both_ways_and_never_under_a_clear_lines():
    town, draws = generate_town(1, size=256), np.random.default_rng(0)
    a, b = draws.uniform([-300, -300, 0], [300, 300, 60], (2, 50, 40, 3))
    b[0, :, 2], b[1] = a[0, :, 2], a[1]
    loss = town.path_loss_db(a, b, 5.8)
    assert np.array_equal(loss, town.path_loss_db(b, a, 5.8))
    excess = loss - FLAT.path_loss_db(*np.add([a, b], [0, 0, 1e3]), 5.8)
    assert excess.min() > -1e-6 and np.median(excess[~town.visible(a, b)]) > 15


@pytest.mark.parametrize(
    ("a", "ghz", "said"),
    [
        ([0, 0, 9], 28e9, "GHz: for 2.8e\\+10 Hz, give 28"),
        ([0, 0, 9], 2400, "MHz, give 2.4"),
        ([0, 0, 9], 0, "0.1 to 100"),
        ([0, 0], 28, "shapes"),
        ([0, 0, np.nan], 28, "finite"),
    ],
)
def test_bad_input(a, ghz, said):
    with pytest.raises(InputError, match=said):
        FLAT.path_loss_db(a, [1, 1, 9], ghz)
