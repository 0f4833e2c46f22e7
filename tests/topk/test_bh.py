from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kofdp import datasets, topk


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.5])
@pytest.mark.parametrize("m", [1, 2, 30, 5000])
def test_agrees_with_scipy(m, alpha):
    p = np.random.default_rng(m).permutation(datasets.gaussian_location(m, mu=2.5, random_state=m).p)
    np.testing.assert_array_equal(
        topk.benjamini_hochberg(p, alpha), stats.false_discovery_control(p) <= alpha
    )


@given(st.lists(st.integers(0, 30) | st.just(100), max_size=12), st.sampled_from([5, 10, 15, 30]))
def test_agrees_with_exact_arithmetic_on_rounded_pvalues(percents, alpha):
    m = len(percents)
    passing = [x for k, x in enumerate(sorted(percents), 1) if x <= Fraction(alpha * k, m)]
    expected = [x <= max(passing, default=-1) for x in percents]
    assert topk.benjamini_hochberg(np.array(percents) / 100, alpha / 100).tolist() == expected


def test_a_pvalue_on_its_threshold_is_rejected_and_one_just_above_is_not():
    for m in range(1, 40):
        for k in range(1, m + 1):
            for threshold in (0.1 * k / m, k / m * 0.1, float(Fraction(k, 10 * m))):
                p = np.append(np.full(k, threshold), np.ones(m - k))
                assert topk.benjamini_hochberg(p, 0.1).sum() == k
            p[:k] *= 1 + 1e-13
            assert not topk.benjamini_hochberg(p, 0.1).any()


def test_alpha_is_checked():
    with pytest.raises(ValueError, match="alpha"):
        topk.benjamini_hochberg([0.1], 5)
