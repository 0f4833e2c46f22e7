import numpy as np
import pytest
from scipy import stats

from kofdp.numerics import saddlepoint


def tail(cumulants, score):
    return stats.norm.sf(saddlepoint.normal_equivalent(cumulants, score))


@pytest.mark.parametrize(
    ("cumulants", "exact"),
    [
        (saddlepoint.bernoulli(np.ones(40), np.full(40, 0.05)), stats.binom(40, 0.05)),
        (saddlepoint.poisson(np.ones(10), np.full(10, 0.2)), stats.poisson(2)),
    ],
)
def test_the_tail_of_a_count_lies_within_its_step(cumulants, exact):
    for count in 6, 9, 12:
        found = tail(cumulants, (count - exact.mean()) / exact.std())
        assert exact.sf(count) < found < exact.sf(count - 1)


def test_a_few_skewed_residuals_have_the_tail_of_a_gamma():
    residuals = stats.expon.ppf((np.arange(100_000) + 0.5) / 100_000)
    found = tail(saddlepoint.resampled(np.r_[np.ones(4), np.zeros(99_996)], residuals), 4.5)
    assert found == pytest.approx(stats.gamma(4).sf(4 + 2 * 4.5), rel=0.15)
    assert found > 100 * stats.norm.sf(4.5)


def test_all_carriers_being_cases_is_no_rarer_than_it_can_be():
    cumulants = saddlepoint.bernoulli(np.ones(3), np.full(3, 0.1))
    assert 0.5 * 0.1**3 <= tail(cumulants, 2.7 / np.sqrt(0.27)) <= 1.01 * 0.1**3
