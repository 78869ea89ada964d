import numpy as np
import pytest

from relay_gym import load_terrain
from relay_gym.rendering.space.relief import FINE, SIDE, patch_around


def house(slope, turn, cell):
    """A gabled house of 40 by 24 m. For each fine cell of its patch: the metres along and across
    the ridge, the wall's shade and the top's."""

    def in_house(places):
        turned = (places + 1j * places[:, None]) * np.exp(-1j * turn)
        return turned.real, turned.imag

    along, across = in_house(np.arange(-100 + cell / 2, 100, cell))
    inside = (np.abs(along) < 20) & (np.abs(across) < 12)
    terrain = load_terrain((inside * (9 + slope * (12 - np.abs(across))))[::-1], cell)
    patch = patch_around(terrain, np.zeros(3), 42)
    places = patch.corner.real + (np.arange(SIDE * FINE) + 0.5) * patch.cell / FINE
    return *in_house(places), patch.walls, patch.tops


@pytest.mark.parametrize("turn", [0, 0.4, 0.8])
@pytest.mark.parametrize(("slope", "cell"), [(1, 1), (1.7, 1), (0.8, 2), (1.5, 2)])
def test_a_pitched_roof_is_two_slopes_and_no_stair_of_walls(slope, cell, turn):
    along, across, walls, tops = house(slope, turn, cell)
    roof = (np.abs(along) < 16) & (np.abs(across) < 8)
    assert not walls[roof].any()
    assert tops[roof & (across > 2)].mean() > tops[roof & (across < -2)].mean() + 1  # the sun's
    for side in (-12, 12):
        eaves = along[(walls > 0) & (np.abs(across - side) < 1.5 * cell)]
        assert np.histogram(eaves, range(-16, 17))[0].all()
