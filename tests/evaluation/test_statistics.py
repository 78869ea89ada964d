import numpy as np
import pytest
import score
from coverage_study import coverage, coverage_over_seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import relay_gym
from relay_gym import Scenario
from relay_gym.evaluation.measures import measures_of
from relay_gym.evaluation.statistics import gaffke

MEASURES = measures_of(Scenario())


@pytest.mark.parametrize(("hits", "trials"), [(0, 1000), (81, 263), (5, 5), (1, 100)])
def test_on_a_rate_it_is_clopper_and_pearsons(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="exact")
    found = MEASURES["collided"].estimate(np.arange(trials) < hits)
    assert found == pytest.approx((hits / trials, *expected))


@pytest.mark.parametrize("count", [3, 30, 300])
def test_it_is_the_quantile_that_defines_it(count):
    rng = np.random.default_rng(count)
    values = 1 - (rng.random(count) < 0.6) * rng.random(count) ** 4
    weights = rng.dirichlet(np.ones(count + 1), 40_000)
    low, high = (weights @ np.append(values, extreme) for extreme in (0, 1))
    expected = np.quantile(low, 0.025), np.quantile(high, 0.975)
    assert gaffke(values, 0, 1)[1:] == pytest.approx(expected, abs=0.02 * np.ptp(expected))


@given(
    st.lists(st.sampled_from([300, 300, 299, 0]) | st.integers(0, 300), min_size=1),
    st.integers(0, 200),
    st.integers(1, 300),
)
def test_a_worse_sample_never_earns_a_higher_bound(steps, perfect, lost):
    better = np.array(steps + [300] * perfect) / 300
    for place in (0, -1):
        worse = better.copy()
        worse[place] = max(worse[place] - lost / 300, 0)
        for name, shift in (("fov_retention", 0), ("return", -1)):
            before, after = (MEASURES[name].estimate(x + shift) for x in (better, worse))
            assert after.low <= before.low + 1e-12


def test_one_lost_step_lowers_the_bound():
    perfect = np.ones(100)
    bound = gaffke(perfect, 0, 1).low
    perfect[0] = 299 / 300
    assert bound - 1e-3 < gaffke(perfect, 0, 1).low < bound == pytest.approx(0.025**0.01)


def test_a_paired_difference_of_distances_is_the_paired_t_interval():
    rng = np.random.default_rng(0)
    other = rng.normal(0, 50, 30)
    own = other + rng.normal(1, 1, 30)
    expected = stats.ttest_rel(own, other).confidence_interval()
    assert MEASURES["mean_range"].difference(own, other)[1:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize(("gain", "loss"), [(0.002, 0.01), (0.3, 0.1), (0, 0)])
def test_paired_rates_cover_the_truth(gain, loss):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(500):
        draw = rng.random(300)
        _, low, high = MEASURES["collided"].difference(draw < gain, draw > 1 - loss)
        covered += low < gain - loss < high
        assert high - low < 0.2
    assert covered >= 0.93 * 500


def test_the_intervals_cover_a_relay_with_rare_losses():
    found = coverage(["residual"], pool=20_000, sizes=(100,), repeats=300)["residual"]["100"]
    for name in ("fov_retention", "collided", "return"):
        assert min(found[name], found[f"{name} difference"]) >= 0.93


def test_the_interval_over_seeds_allows_for_the_seeds_and_the_episodes():
    found = coverage_over_seeds(score.TOWN_SEEDS, pool=1_000, sizes=(100,), repeats=300)
    assert len(found) == 6
    assert min(share for shares in found.values() for share in shares.values()) >= 0.93


def test_seeds_with_no_collision_have_one_seeds_interval():
    scores = relay_gym.evaluate({"r": ["retreat"] * 3}, episodes=200)
    assert scores["r"].estimates["collided"] == pytest.approx((0, 0, 1 - 0.025 ** (1 / 200)))
