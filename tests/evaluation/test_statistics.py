import numpy as np
import pytest
from scipy import stats

from relay_gym.evaluation.statistics import MEASURES, paired_rates, student, wilson


def test_wilson():
    assert wilson(0, 1000) == pytest.approx((0, 0, 1.959964**2 / (1000 + 1.959964**2)))
    assert wilson(81, 263)[1:] == pytest.approx((0.2553, 0.3662), abs=5e-5)


def test_a_paired_difference_is_the_paired_t_interval():
    rng = np.random.default_rng(0)
    other = rng.normal(0, 50, 30)
    own = other + rng.normal(1, 1, 30)
    expected = stats.ttest_rel(own, other).confidence_interval()
    assert MEASURES["return"].difference(own, other)[1:] == pytest.approx(tuple(expected))


def test_a_perfect_share_is_not_claimed_as_certain():
    assert student(np.ones(1000), 0, 1) == pytest.approx((1, 1 - wilson(0, 1000).high, 1))
    assert student(np.ones(1), 0, 1) == (1, 0, 1)


@pytest.mark.parametrize(("gain", "loss"), [(0.002, 0.01), (0.3, 0.1), (0, 0)])
def test_paired_rates_cover_the_truth(gain, loss):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(500):
        draw = rng.random(300)
        _, low, high = paired_rates(draw < gain, draw > 1 - loss)
        covered += low < gain - loss < high
        assert high - low < 0.2
    assert covered >= 0.93 * 500
